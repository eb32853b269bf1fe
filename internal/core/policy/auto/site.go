package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// site is a cache's evictor. It keeps the forecasts' order at all times, and while a rival leads the contest
// it lets that rival choose what is stored and evicted.
type site struct {
	*evictor
	// rival is nil while the forecasts lead. Admission may be nil even with one.
	rival     place.Evictor
	admission place.Admission
	admitted  bool // the miss at hand
}

// followLeader hands the site's copies to the leader, as if it had stored them in the order of their last use.
func (s *site) followLeader() {
	s.buildRival()
	if s.rival == nil {
		return
	}
	for _, slot := range s.order.members.byLastUse(s.cache) {
		held := s.cache.Copy(slot)
		s.rival.Stored(slot, &model.Event{Time: s.planner.second, Site: s.cache.Site, Item: held.Item, Key: held.Key, Size: held.Size})
	}
}

func (s *site) buildRival() {
	s.rival, s.admission = nil, nil
	if leader := s.planner.contest.rival(); leader != nil {
		s.rival, s.admission = leader.Evictor(s.cache), leader.Admission(siteTracked)
	}
}

func (s *site) Hit(slot place.Slot, e *model.Event) {
	s.evictor.Hit(slot, e)
	if s.rival != nil {
		s.rival.Hit(slot, e)
	}
}

func (s *site) Missed(e *model.Event) {
	s.evictor.Missed(e)
	if s.rival != nil {
		s.rival.Missed(e)
		s.admitted = s.admission == nil || s.admission.Admits(e, s.cache.Site, 0)
	}
}

func (s *site) Wants(e *model.Event) bool {
	switch c := s.planner.contest; {
	case s.rival != nil:
		return s.followsRival(s.admitted && s.rival.Wants(e))
	case c.scores.Leader == wary && !s.cooperates() && !c.familiar:
		return s.cache.Tested(testFamiliar, 0, 0, false)
	}
	return s.evictor.Wants(e)
}

func (s *site) Victim(e *model.Event) place.Slot {
	if s.rival != nil {
		return s.rival.Victim(e)
	}
	return s.evictor.Victim(e)
}

func (s *site) Stored(slot place.Slot, e *model.Event) {
	s.evictor.Stored(slot, e)
	if s.rival != nil {
		s.rival.Stored(slot, e)
	}
}

func (s *site) Removed(slot place.Slot) {
	s.evictor.Removed(slot)
	if s.rival != nil {
		s.rival.Removed(slot)
	}
}

func (s *site) Unlocked(slot place.Slot) {
	s.evictor.Unlocked(slot)
	if s.rival != nil {
		s.rival.Unlocked(slot)
	}
}

// persistRival comes after the contest, which says who the rival is.
func (s *site) persistRival(c *persist.Codec) {
	if c.Loading() {
		s.buildRival()
	}
	if s.rival != nil {
		s.rival.Persist(c)
	}
	if s.admission != nil {
		s.admission.Persist(c)
	}
}
