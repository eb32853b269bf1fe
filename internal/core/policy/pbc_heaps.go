package policy

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// seenHeaps keeps pbc's copies in exact order although their popularity moves every minute. Copies with
// the same number of requests seen never overtake each other, so each such number has a heap, and
// the lowest copy is at the top of one of the first few.
type seenHeaps struct {
	cache *place.Cache
	beta  *float64
	state struct {
		Shelves []seenHeap // by Seen, ascending; checkpoints have this name
		Copies  []pbcCopy
		Places  heap.Places
		Ticks   uint64
	}
}

type seenHeap struct {
	Seen float32
	Heap heap.Heap
}

type pbcCopy struct {
	Popularity popularity
	Tick       uint64
}

func (s *seenHeaps) find(slot place.Slot) (int, bool) {
	return slices.BinarySearchFunc(s.state.Shelves, s.state.Copies[slot].Popularity.Seen,
		func(sh seenHeap, seen float32) int { return cmp.Compare(sh.Seen, seen) })
}

func (s *seenHeaps) set(slot place.Slot, value popularity) {
	s.Removed(slot)
	s.state.Ticks++
	*model.At(&s.state.Copies, slot) = pbcCopy{value, s.state.Ticks}
	s.Unlocked(slot)
}

func (s *seenHeaps) Unlocked(slot place.Slot) {
	held := s.state.Copies[slot]
	at, found := s.find(slot)
	if !found {
		s.state.Shelves = slices.Insert(s.state.Shelves, at, seenHeap{Seen: held.Popularity.Seen})
	}
	entry := heap.Entry{Key: float64(held.Popularity.Predicted), Tie: held.Tick, ID: int32(slot)}
	s.state.Shelves[at].Heap.Set(&s.state.Places, entry)
}

func (s *seenHeaps) Removed(slot place.Slot) {
	if !s.state.Places.Has(int32(slot)) {
		return
	}
	at, _ := s.find(slot)
	s.state.Shelves[at].Heap.Remove(s.state.Places, int32(slot))
	if len(s.state.Shelves[at].Heap) == 0 {
		s.state.Shelves = slices.Delete(s.state.Shelves, at, at+1)
	}
}

func (s *seenHeaps) Lowest() (lowest place.Slot, worth float64) {
	for at := 0; at < len(s.state.Shelves); {
		sh := &s.state.Shelves[at]
		if lowest != 0 && *s.beta*float64(sh.Seen) >= worth {
			break
		}
		slot := place.Slot(sh.Heap[0].ID)
		if s.cache.Locked(slot) {
			s.Removed(slot)
			continue
		}
		if value := s.state.Copies[slot].Popularity.at(*s.beta); lowest == 0 || value < worth {
			lowest, worth = slot, value
		}
		at++
	}
	return lowest, worth
}

func (s *seenHeaps) Worth(slot place.Slot) float64 {
	return s.state.Copies[slot].Popularity.at(*s.beta)
}

func (s *seenHeaps) Persist(c *persist.Codec) { persist.Value(c, &s.state) }
