package policy

import (
	"maps"
	"slices"
	"strings"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

type acdcSettings struct {
	// largest and relative say which ghost list marks the division that gives up room.
	largest, relative       bool
	probation, least, ghost float64
	fixedProbation          bool
	ghostSeconds            int64
	divisions               int
	onProbation, inRest     evictorFor
	byCategory              map[uint16]evictorFor
}

func buildACDC(s *settings) builders {
	strategy := s.choice("strategy", "which division gives up room: that with the smallest or largest ghost list, relative to its size or not", "rsgl", "sgl", "lgl", "rlgl")
	given := &acdcSettings{
		largest: strings.HasSuffix(strategy, "lgl"), relative: strings.HasPrefix(strategy, "r"),
		probation:      s.number("probation", 0.1, 0.001, 0.999, "the probationary division's share of the cache at first"),
		least:          s.number("min", 0.01, 0, 1, "share of the cache below which no division shrinks"),
		ghostSeconds:   s.seconds("ttl", "24h", time.Second, "how long a ghost list remembers an evicted item"),
		ghost:          s.number("ghost", 8, 0, 1000, "most bytes that a ghost list names, as a multiple of the cache"),
		fixedProbation: s.choice("probation-size", "whether the probationary division takes part in the adaptation", "fixed", "adaptive") == "fixed",
		divisions:      s.count("divisions", 32, 1, 255, "most category divisions; later categories share the last"),
		onProbation:    readDivisionPolicy(s, "probation-evict", "lru", "eviction in the probationary division"),
		inRest:         readDivisionPolicy(s, "evict", "lfuda", "eviction in each category's division"),
		byCategory:     read(s, "categories", "none", "other eviction for some categories, such as Music/arc+News/lru", "a list such as Music/arc+News/lru", parseCategoryPolicies),
	}
	return perSite(func(cache *place.Cache) place.Evictor {
		a := &acdc{acdcSettings: given, cache: cache}
		a.state.Shares = []float64{given.probation}
		a.state.Bytes, a.state.Categories = []int64{0}, []uint16{0}
		a.open()
		return a
	})
}

func divisionPolicies() map[string]func(*settings) evictorFor {
	return map[string]func(*settings) evictorFor{
		"lru": buildLRU, "fifo": buildFIFO, "lfu": buildLFU, "lfuda": buildLFUDA, "slru": buildSLRU,
		"arc": buildARC, "sieve": buildSIEVE, "s3fifo": buildS3FIFO, "gdsf": buildGDSF,
	}
}

func divisionPolicy(name string) (evictorFor, bool) {
	if build, known := divisionPolicies()[name]; known {
		return build(parseSettings("")), true
	}
	return nil, false
}

func readDivisionPolicy(s *settings, name, fallback, help string) evictorFor {
	names := strings.Join(slices.Sorted(maps.Keys(divisionPolicies())), ", ")
	return read(s, name, fallback, help+" ("+names+")", "one of "+names, divisionPolicy)
}

func parseCategoryPolicies(text string) (map[uint16]evictorFor, bool) {
	if text == "none" {
		return nil, true
	}
	byCategory := map[uint16]evictorFor{}
	for entry := range strings.SplitSeq(text, "+") {
		slash := strings.LastIndex(entry, "/")
		build, known := divisionPolicy(entry[slash+1:])
		if slash < 1 || !known {
			return nil, false
		}
		byCategory[model.CategoryKey(entry[:slash])] = build
	}
	return byCategory, true
}
