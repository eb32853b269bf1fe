package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildSIEVE(*settings) evictorFor {
	return func(r space) place.Evictor { return &sieve{queues: newQueues(r, 2)} }
}

// sieve moves a hand from the oldest copy to the newest, sparing those that were hit since it last
// passed. One queue holds the copies ahead of the hand, and the other those behind it.
type sieve struct {
	queues
	ahead int
}

func (s *sieve) Stored(slot place.Slot, _ *model.Event) {
	s.wrap()
	s.push(s.ahead, slot)
}

func (s *sieve) Hit(slot place.Slot, _ *model.Event) { s.member(slot).Uses = 1 }

// wrap returns a hand that has passed the newest copy to the oldest.
func (s *sieve) wrap() {
	if s.front(s.ahead) == 0 {
		s.ahead = 1 - s.ahead
	}
}

func (s *sieve) Victim(*model.Event) place.Slot {
	for {
		s.wrap()
		slot := s.front(s.ahead)
		switch {
		case slot == 0:
			return 0
		case s.member(slot).Uses > 0:
			s.member(slot).Uses = 0
			s.push(1-s.ahead, slot)
		case s.Locked(slot):
			s.stepAside(slot)
		default:
			return slot
		}
	}
}

func (s *sieve) Persist(c *persist.Codec) {
	s.queues.Persist(c)
	persist.Value(c, &s.ahead)
}
