package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildLFUDA(s *settings) evictorFor {
	hit := s.choice("hit", "a hit adds the cache's age to a rank, as in libCacheSim, or sets it to the age plus the count, as in Squid", "add", "set")
	return func(r space) place.Evictor {
		ranked := &aging{Ranking: place.NewRanking(r.Cache), cache: r.Cache, weight: func(int64) float64 { return 1 }}
		if hit == "add" {
			return compounding{ranked}
		}
		return ranked
	}
}

// compounding makes a hit worth more as the cache grows older, so the last hits outweigh earlier ones.
type compounding struct{ *aging }

func (c compounding) Hit(slot place.Slot, _ *model.Event) {
	c.Set(slot, c.Worth(slot)+max(1, c.counts.Age))
}

// aging ranks a copy by its weighted requests plus the cache's age at the last of them. The age is the
// rank of the last victim, so a copy that was once popular is overtaken in the end.
type aging struct {
	*place.Ranking
	cache  *place.Cache
	weight func(size int64) float64
	counts struct {
		Requests []float64 // by slot
		Age      float64
	}
}

func (a *aging) Stored(slot place.Slot, e *model.Event) {
	*model.At(&a.counts.Requests, slot) = 0
	a.Hit(slot, e)
}

func (a *aging) Hit(slot place.Slot, _ *model.Event) {
	a.counts.Requests[slot]++
	a.Set(slot, a.counts.Age+float64(a.counts.Requests[slot]*a.weight(a.cache.Copy(slot).Size)))
}

func (a *aging) Victim(*model.Event) place.Slot {
	slot, worth := a.Lowest()
	a.counts.Age = max(a.counts.Age, worth) // a copy that was locked may be older than the last victim
	return slot
}

func (a *aging) Persist(c *persist.Codec) {
	a.Ranking.Persist(c)
	persist.Value(c, &a.counts)
}
