package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

func buildSLRU(s *settings) evictorFor {
	levels := make([]int, s.count("segments", 4, 2, 16, "equal parts of the cache; with 2, they are the probationary and the protected part"))
	for i := range levels {
		levels[i] = i
	}
	return func(r space) place.Evictor { return &slru{newQueues(r, len(levels)), levels} }
}

// slru moves a copy up a level on each hit. What overflows a level drops to the one below.
type slru struct {
	queues
	levels []int
}

func (s *slru) limit() int64 { return s.capacity() / int64(len(s.levels)) }

// Stored uses the lowest level that has room, so that a cold cache fills all of them.
func (s *slru) Stored(slot place.Slot, _ *model.Event) {
	for _, level := range s.levels {
		if s.bytes(level)+s.Copy(slot).Size <= s.limit() {
			s.push(level, slot)
			return
		}
	}
	s.push(0, slot)
}

func (s *slru) Hit(slot place.Slot, _ *model.Event) {
	level := min(s.queueOf(slot)+1, len(s.levels)-1)
	s.push(level, slot)
	// A copy that is larger than a level still rises, and has the level to itself.
	limit := max(s.limit(), s.Copy(slot).Size)
	for ; level > 0; level-- {
		s.spill(level, level-1, limit)
	}
}

func (s *slru) Victim(*model.Event) place.Slot { return s.evictable(s.levels...) }
