package policy

import "example.com/foresite/internal/core/place"

// buildGDSF is Greedy-Dual-Size-Frequency with the same cost for every miss, which favours small items.
func buildGDSF(*settings) evictorFor {
	perByte := func(size int64) float64 { return 1 / float64(max(1, size)) }
	return func(r space) place.Evictor {
		return &aging{Ranking: place.NewRanking(r.Cache), cache: r.Cache, weight: perByte}
	}
}
