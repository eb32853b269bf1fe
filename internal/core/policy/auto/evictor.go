package auto

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// evictor stores a miss if what it will save, beyond what its victims would, pays for the bytes
// that this viewer would not have pulled.
type evictor struct {
	planner      *planner
	cache        *place.Cache
	ranking      lazyRanking
	writes       writeBudget
	displacement place.Displacement
}

const (
	// caution is how many times its overhead a fill must be expected to save. The items that look best
	// are the likeliest to be overrated, and one that is streamed now can still be stored later.
	caution = 2.5
	// marginMemory is the number of misses over which the rent is averaged.
	marginMemory = 100
	// A viewer who pulls all but this share of an item makes storing it free.
	negligibleOverhead = 0.002
	// regret is what it costs, in requests, to lose a copy worth far more than the usual victim. It comes back
	// only with a miss, so a newcomer that is better for just a few minutes should not displace it.
	regret = 0.25
)

// overhead is what storing a byte costs beyond streaming it.
func (s *evictor) overhead(f *learn.Forecast) float32 { return 1 - f.Watched() + s.writes.Price }

// follow starts a copy on a new forecast.
func (s *evictor) follow(slot place.Slot, f *learn.Forecast) {
	held := s.ranking.copy(slot)
	f.Curve(s.overhead(f), &held.Curve)
	held.Since, held.Weight = s.planner.clock.Now-f.Age(), 1
	if f.Age() > 0 { // the old floor counted its steps from another moment
		held.Until = 0
	}
	if !s.planner.Links {
		s.ranking.update(slot)
	}
}

func (s *evictor) reweigh(slot place.Slot) {
	s.ranking.copy(slot).Weight, _ = s.planner.weigh(s.cache.Copy(slot).Item, s.cache.Site)
	s.ranking.update(slot)
}

func (s *evictor) Wants(e *model.Event) bool {
	offer := s.planner.offer
	if offer == nil || offer.item != e.Item || offer.site != e.Site {
		return false
	}
	return s.pays(e.Item, e.Size, &offer.forecast, s.overhead(&offer.forecast))
}

// pays reports whether storing an item is worth its victims and the given overhead a byte.
func (s *evictor) pays(item model.ItemID, size int64, f *learn.Forecast, overhead float32) bool {
	s.ranking.expire()
	crowded := size > s.cache.Free()
	s.cache.Considering(item)
	if limit := s.planner.WriteBudget * float64(s.cache.Capacity()); !s.writes.allows(s.planner.second, size, limit, crowded) {
		return s.cache.Tested(testBudget, limit-float64(s.writes.Spent), float64(size), false)
	}
	var curve learn.Curve
	f.Curve(s.overhead(f), &curve)
	weight, fetch := float32(1), float32(1)
	if s.planner.Links {
		weight, fetch = s.planner.weigh(item, s.cache.Site)
	}
	worth := weight * curve.At(0)
	var rent float32
	if crowded || s.cache.Free() < s.cache.Capacity()/100 {
		slot, lowest := s.ranking.Lowest()
		s.cache.Rival(slot, lowest)
		rent = float32(lowest)
		s.ranking.state.Margin += (rent - s.ranking.state.Margin) / marginMemory
	}
	margin := s.ranking.state.Margin
	worthwhile := func(rent float32) bool {
		if overhead > negligibleOverhead {
			return s.exceeds(testSaving, weight*f.Surplus(max(rent, margin)/weight), caution*overhead*fetch)
		}
		return rent <= margin || s.exceeds(testRegret, weight*f.Surplus(margin/weight), regret*fetch*(rent-margin)/rent)
	}
	if !crowded {
		return worthwhile(rent)
	}
	if !s.exceeds(testWorth, worth, rent) || !worthwhile(rent) {
		return false
	}
	total, below := s.displacement.Costs(s.cache, &s.ranking, size, float64(worth)*float64(size)*2)
	var bytes int64
	for _, slot := range s.displacement.Victims {
		bytes += s.cache.Copy(slot).Size
	}
	if !below {
		return s.cache.Tested(testWorth, float64(worth), s.displacement.Least/float64(size), false)
	}
	rent = float32(total / float64(max(1, bytes)))
	return s.exceeds(testWorth, worth, rent) && worthwhile(rent)
}

func (s *evictor) awaited(slot place.Slot, segment int32) bool {
	return s.planner.viewers.approach(s.cache.Copy(slot).Title, s.cache.Site, segment, s.planner.clock.Second)
}

func (s *evictor) Victim(*model.Event) place.Slot {
	s.ranking.expire()
	slot, _ := s.ranking.Lowest()
	return slot
}

func (s *evictor) Stored(slot place.Slot, e *model.Event) {
	if offer := s.planner.offer; offer != nil && offer.item == e.Item {
		s.follow(slot, &offer.forecast)
	} else { // a copy that a node turned out to hold is worth nothing until it is asked for
		*s.ranking.copy(slot) = rankedCopy{Since: s.planner.clock.Now}
		s.ranking.rank(slot)
	}
	s.ranking.copy(slot).Segment = e.Segment
	if s.planner.WriteBudget > 0 {
		s.writes.spend(e.Size)
	}
}

// Hit restarts the copy's forecast if none came with the request, which means that it still holds.
func (s *evictor) Hit(slot place.Slot, _ *model.Event) {
	if held := s.ranking.copy(slot); held.Since != s.planner.clock.Now {
		held.Since = s.planner.clock.Now
		s.ranking.update(slot)
	}
}

// Preload implements place.Preloader.
func (s *evictor) Preload(slots []place.Slot) { cpucache.Load(s.ranking.state.Copies, slots) }

func (s *evictor) Mark(func(model.ItemID))  {}
func (s *evictor) Missed(*model.Event)      {}
func (s *evictor) Removed(slot place.Slot)  { s.ranking.drop(slot) }
func (s *evictor) Unlocked(slot place.Slot) { s.ranking.Unlocked(slot) }

func (s *evictor) Persist(c *persist.Codec) {
	s.ranking.Persist(c)
	persist.Value(c, &s.writes)
}
