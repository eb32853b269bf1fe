package auto

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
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

func (s *evictor) cooperates() bool { return s.planner.cooperation.state.On }

func (s *evictor) valueRun(r *run, exact bool) float32 {
	p := s.planner
	switch {
	case s.cooperates():
		return s.runSaving(r, exact)
	case exact:
		return p.demand.worth(p.demand.shelf(r.Key.Shelf), r.Key.segments(), p.second)
	}
	return p.demand.floor(p.demand.shelf(r.Key.Shelf), r.Key.segments())
}

// runKey is that of a segment which the site holds, but for its company.
func (s *evictor) runKey(e *model.Event) runKey {
	p := s.planner
	first, _ := profile.Run(e.Segment)
	key := runKey{Rendition: e.Rendition, First: first}
	if s.cooperates() && e.Site != s.cache.Site { // its worth does not depend on whose miss brought it
		key.Shelf = p.demand.open(e.Title, s.cache.Site, p.second)
	} else {
		key.Shelf = p.shelfOf(e)
	}
	return key
}

// asWhole ranks a copy as a whole item, if it was not: its title's viewers have stopped playing it in order.
func (s *evictor) asWhole(slot place.Slot) wholeID {
	if id := s.order.members.at(slot).whole(); id != 0 {
		return id
	}
	s.order.drop(slot)
	return s.order.addWhole(slot)
}

// follow starts a whole item's copy on a new forecast.
func (s *evictor) follow(slot place.Slot, f *learn.Forecast) {
	id := s.asWhole(slot)
	held := s.order.wholes.copy(id)
	f.Curve(s.overhead(f.Watched()), &held.Curve)
	held.Since, held.Weight = s.planner.clock.Now-f.Age(), 1
	if f.Age() > 0 { // the old floor counted its steps from another moment
		held.Until = 0
	}
	s.order.wholes.update(id)
}

func (s *evictor) Wants(e *model.Event) bool {
	if s.cooperates() { // the sites on the way have had their turn
		return e.Site == s.cache.Site && s.wantsMiss(e)
	}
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
		s.addSegment(slot, s.runKey(e))
	case s.cooperates() && s.planner.cooperation.outlooks.find(e.Item) != nil:
		s.order.addWhole(slot)
		s.followOutlook(slot, s.planner.cooperation.outlooks.find(e.Item), s.planner.cooperation.supplyOf(e.Item, s.cache.Size(slot)))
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
	} else {
		s.restart(m)
	}
}

// restart has a whole item's forecast begin again now.
func (s *evictor) restart(m *member) {
	if id := m.whole(); id != 0 && s.order.wholes.copy(id).Since != s.planner.clock.Now {
		s.order.wholes.copy(id).Since = s.planner.clock.Now
		s.order.wholes.update(id)
	}
}

func (s *evictor) hitSegment(slot place.Slot, m *member, e *model.Event) {
	runs, key := &s.order.runs, s.runKey(e)
	if m.whole() == 0 {
		key.Company = runs.run(m.Run).Key.Company
	}
	if m.whole() != 0 || runs.run(m.Run).Key != key { // its place was not known as well when it was stored
		s.order.drop(slot)
		s.addSegment(slot, key)
	}
	s.review()
}

func (s *evictor) addSegment(slot place.Slot, key runKey) {
	held := s.cache.Copy(slot)
	key.Company = s.planner.cooperation.companyAt(s.cache.Site, held.Item, held.Size)
	s.order.runs.add(slot, key)
}

func (s *evictor) Missed(*model.Event) { s.review() }

// review does a request's share of the round. Sites that act as one cache take turns, since their copies serve
// the others' viewers too.
func (s *evictor) review() {
	p := s.planner
	if state := &p.cooperation.state; state.On {
		state.Turn = state.Turn%(len(p.sites)-1) + 1
		s = p.sites[state.Turn].evictor
	}
	s.order.runs.review()
}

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
