package policy

import (
	"math"

	"example.com/foresite/internal/core/topology"
)

// buildBelady keeps what is needed soonest, and may decline to store. That is optimal for equal sizes only.
func buildBelady(*settings) builders {
	return lookahead{future: newFuture(), worth: func(s *lookahead, key uint64, audience []topology.SiteID) (float64, bool) {
		soonest := uint32(math.MaxUint32)
		for _, site := range audience {
			if coming := s.from(s.next, key, site); len(coming) > 0 {
				soonest = min(soonest, coming[0])
			}
		}
		return -float64(soonest), soonest != math.MaxUint32
	}}.builders()
}
