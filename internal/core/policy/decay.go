package policy

import (
	"math"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

const secondsPerDay = 24 * 60 * 60

func buildDecay(s *settings) builders {
	rate := s.number("b", 0.5, 0, 1e5, "rate of decay, a day; a large one tends to LRU, and 0 is LFU") / secondsPerDay
	margin := s.number("margin", 0, 0, 1e6, "decayed requests by which a newcomer must lead its victims")
	history := s.count("history", 200_000, 1, 100_000_000, "items not held whose counts a site remembers")
	return perSite(func(cache *place.Cache) place.Evictor {
		return &decay{admittingRanking: newAdmittingRanking(cache), rate: rate, margin: margin, history: history}
	})
}

// decay ranks by exponentially decayed request counts. A score is the logarithm of a count plus
// rate × time, which stays the same as the count decays, so only a request changes it.
type decay struct {
	admittingRanking
	rate, margin float64
	history      int
	absent       ghosts[float64]
}

func (d *decay) fresh(e *model.Event) float64 { return float64(d.rate * float64(e.Time)) }

func (d *decay) raised(score float64, e *model.Event) float64 {
	return d.fresh(e) + math.Log1p(math.Exp(score-d.fresh(e)))
}

func (d *decay) Hit(slot place.Slot, e *model.Event) { d.Set(slot, d.raised(d.Worth(slot), e)) }

func (d *decay) Missed(e *model.Event) {
	score := d.fresh(e)
	if earlier, known := d.absent.find(e.Key); known {
		score = d.raised(earlier, e)
	}
	d.absent.add(e.Key, 0, score)
	d.absent.keepCount(d.history)
}

func (d *decay) Wants(e *model.Event) bool {
	score, _ := d.absent.find(e.Key)
	if d.margin > 0 {
		score = d.fresh(e) + math.Log(max(0, math.Exp(score-d.fresh(e))-d.margin))
	}
	return d.admits(e.Size, score)
}

func (d *decay) Stored(slot place.Slot, e *model.Event) {
	score, known := d.absent.take(e.Key)
	if !known {
		score = d.fresh(e)
	}
	d.Set(slot, score)
	d.absent.keepCount(d.history)
}

func (d *decay) Removed(slot place.Slot) {
	d.absent.add(d.cache.Copy(slot).Key, 0, d.Worth(slot))
	d.Ranking.Removed(slot)
}

func (d *decay) Persist(c *persist.Codec) {
	d.Ranking.Persist(c)
	d.absent.Persist(c)
}
