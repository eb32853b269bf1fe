package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildS3FIFO(s *settings) evictorFor {
	small := s.number("small", 0.1, 0.001, 0.999, "share of the cache for the queue that new copies enter")
	ghost := s.number("ghost", 0.9, 0, 100, "bytes of evicted items to remember, as a share of the cache")
	promote := s.count("promote", 2, 1, s3fifoMostUses, "hits in the small queue that earn a place in the main one")
	return func(r space) place.Evictor {
		return &s3fifo{queues: newQueues(r, 2), small: small, ghost: ghost, promote: uint8(promote)}
	}
}

const (
	smallQueue = iota
	mainQueue
)

const s3fifoMostUses = 3

// s3fifo tries new copies in a small queue. Those that are hit there, or are asked for again soon
// after leaving it, enter the main queue, where each hit buys another round.
type s3fifo struct {
	queues
	small, ghost float64
	promote      uint8

	dropped evicted
	warm    bool // set by the first eviction
}

func (s *s3fifo) Hit(slot place.Slot, _ *model.Event) {
	m := s.member(slot)
	m.Uses = min(m.Uses+1, s3fifoMostUses)
}

func (s *s3fifo) Stored(slot place.Slot, e *model.Event) {
	to := smallQueue
	if _, known := s.dropped.take(e.Key); known || (!s.warm && s.bytes(smallQueue) >= s.share(s.small)) {
		to = mainQueue
	}
	s.push(to, slot)
	s.dropped.keepBytes(s.share(s.ghost))
}

func (s *s3fifo) Victim(*model.Event) place.Slot {
	s.warm = true
	for {
		from := smallQueue
		if s.front(smallQueue) == 0 || (s.front(mainQueue) != 0 && s.bytes(mainQueue) > s.capacity()-s.share(s.small)) {
			from = mainQueue
		}
		slot := s.front(from)
		if slot == 0 {
			return 0
		}
		switch m := s.member(slot); {
		case from == smallQueue && m.Uses >= s.promote:
			m.Uses = 0
			s.push(mainQueue, slot)
		case from == mainQueue && m.Uses > 0:
			m.Uses--
			s.push(mainQueue, slot)
		case s.Locked(slot):
			s.stepAside(slot)
		case from == smallQueue:
			s.dropped.add(s.Copy(slot).Key, s.Copy(slot).Size, true)
			return slot
		default:
			return slot
		}
	}
}

func (s *s3fifo) Persist(c *persist.Codec) {
	s.queues.Persist(c)
	s.dropped.Persist(c)
	persist.Value(c, &s.warm)
}
