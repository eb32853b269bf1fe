package auto

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// evictor ranks a cache's copies by their forecasts, and stores the misses that pay.
type evictor struct {
	planner      *planner
	cache        *place.Cache
	order        order
	writes       writeBudget
	displacement place.Displacement
	upcoming     []wholeID // scratch of Preload
}

func newEvictor(p *planner, cache *place.Cache) *evictor {
	s := &evictor{planner: p, cache: cache}
	s.order = order{
		second: &p.second,
		wholes: wholeRanking{cache: cache, clock: &p.clock},
		runs:   runRanking{cache: cache, members: &s.order.members, demand: &p.demand, value: s.valueRun, byKey: map[runKey]runID{}},
	}
	return s
}

func (s *evictor) valueRun(r *run, exact bool) (worth float32) {
	p := s.planner
	at := p.demand.shelf(r.Key.Shelf)
	if exact {
		worth = p.demand.worth(at, r.Key.segments(), p.second)
	} else {
		worth = p.demand.floor(at, r.Key.segments())
	}
	if p.Links { // a run's segments mostly have the same holders
		weight, _ := p.weigh(s.cache.Copy(r.Head).Item, p.demand.titleOf(at).Item, s.cache.Site)
		worth *= weight
	}
	return worth
}

// follow starts a whole item's copy on a new forecast.
func (s *evictor) follow(slot place.Slot, f *learn.Forecast) {
	id := s.order.members.at(slot).whole()
	if id == 0 { // its title's viewers have stopped playing it in order
		s.order.drop(slot)
		id = s.order.addWhole(slot)
	}
	held := s.order.wholes.copy(id)
	f.Curve(s.overhead(f.Watched()), &held.Curve)
	held.Since, held.Weight = s.planner.clock.Now-f.Age(), 1
	if f.Age() > 0 { // the old floor counted its steps from another moment
		held.Until = 0
	}
	if !s.planner.Links {
		s.order.wholes.update(id)
	}
}

// reweigh follows a change in an item's holders or in its demand elsewhere.
func (s *evictor) reweigh(slot place.Slot) {
	m := s.order.members.at(slot)
	if id, item := m.whole(), s.cache.Copy(slot).Item; id != 0 {
		s.order.wholes.copy(id).Weight, _ = s.planner.weigh(item, item, s.cache.Site)
		s.order.wholes.update(id)
	} else if s.order.runs.run(m.Run).Head == slot {
		s.order.runs.lower(m.Run)
	}
}

func (s *evictor) Wants(e *model.Event) bool {
	if e.IsSegment() {
		return s.wantsSegment(e, s.planner.shelfOf(e), s.overhead)
	}
	offer := s.planner.offer
	if offer == nil || offer.item != e.Item || offer.site != e.Site {
		return false
	}
	return s.wantsWhole(e.Item, e.Size, &offer.forecast, s.overhead(offer.forecast.Watched()))
}

func (s *evictor) Victim(*model.Event) place.Slot {
	s.order.wholes.expire()
	slot, _ := s.order.Lowest()
	return slot
}

func (s *evictor) Stored(slot place.Slot, e *model.Event) {
	s.order.members.use(slot)
	switch offer := s.planner.offer; {
	case e.IsSegment():
		s.order.runs.add(slot, runKeyOf(s.planner.shelfOf(e), e))
	case offer != nil && offer.item == e.Item:
		s.order.addWhole(slot)
		s.follow(slot, &offer.forecast)
	default: // a copy that a node turned out to hold is worth nothing until it is asked for
		id := s.order.addWhole(slot)
		s.order.wholes.copy(id).Since = s.planner.clock.Now
		s.order.wholes.rank(id)
	}
	if s.planner.WriteBudget > 0 {
		s.writes.spend(e.Size)
	}
}

// Hit restarts a whole item's forecast if none came with the request, which means that it still holds.
func (s *evictor) Hit(slot place.Slot, e *model.Event) {
	m := s.order.members.use(slot)
	if e.IsSegment() {
		s.hitSegment(slot, m, e)
	} else if id := m.whole(); id != 0 && s.order.wholes.copy(id).Since != s.planner.clock.Now {
		s.order.wholes.copy(id).Since = s.planner.clock.Now
		s.order.wholes.update(id)
	}
}

func (s *evictor) hitSegment(slot place.Slot, m *member, e *model.Event) {
	runs, key := &s.order.runs, runKeyOf(s.planner.shelfOf(e), e)
	if m.whole() != 0 || runs.run(m.Run).Key != key { // its place was not known as well when it was stored
		s.order.drop(slot)
		runs.add(slot, key)
	}
	runs.review()
}

func (s *evictor) Missed(*model.Event) { s.order.runs.review() }

// Preload implements place.Preloader.
func (s *evictor) Preload(slots []place.Slot) {
	all := s.order.members.all
	cpucache.Load(all, slots)
	s.upcoming = s.upcoming[:0]
	for _, slot := range slots {
		if int(slot) < len(all) && all[slot].Run < 0 {
			s.upcoming = append(s.upcoming, all[slot].whole())
		}
	}
	cpucache.Load(s.order.wholes.copies.Entries, s.upcoming)
}

func (s *evictor) Mark(func(model.ItemID))  {}
func (s *evictor) Removed(slot place.Slot)  { s.order.drop(slot) }
func (s *evictor) Unlocked(slot place.Slot) { s.order.Unlocked(slot) }

func (s *evictor) Persist(c *persist.Codec) {
	c.Part("ranking", learn.Ages)
	if c.Version < 2 {
		s.order.loadVersion1(c, s.cache)
	} else {
		s.order.persist(c)
	}
	persist.Value(c, &s.writes)
}
