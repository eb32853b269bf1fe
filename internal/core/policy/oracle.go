package policy

import (
	"slices"
	"time"

	"example.com/foresite/internal/core/topology"
)

func buildOracle(s *settings) builders {
	horizon := s.seconds("horizon", "72h", time.Second, "how far ahead requests count")
	return lookahead{future: newFuture(), horizon: horizon, worth: func(s *lookahead, key uint64, audience []topology.SiteID) (float64, bool) {
		requests := 0
		for _, site := range audience {
			inSight, _ := slices.BinarySearch(s.from(s.next, key, site), s.unseen)
			requests += inSight
		}
		return float64(requests), true
	}}.builders()
}
