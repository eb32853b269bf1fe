package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildARC(*settings) evictorFor {
	return func(r space) place.Evictor { return &arc{queues: newQueues(r, 2)} }
}

// The queues of arc: T1 and T2 in Megiddo and Modha's paper.
const (
	seenOnce = iota
	seenAgain
)

// arc is the Adaptive Replacement Cache, counted in bytes.
type arc struct {
	queues
	dropped [2]evicted // by queue
	// target is the bytes that copies seen once should have.
	target float64
}

// Wants adapts the target here rather than in Missed, so that a miss which is not admitted, and
// leaves its ghost in place, does not count again and again.
func (a *arc) Wants(e *model.Event) bool {
	for of, direction := range [2]float64{seenOnce: +1, seenAgain: -1} {
		if _, known := a.dropped[of].find(e.Key); known {
			step := max(1, float64(a.dropped[1-of].bytes())/float64(max(1, a.dropped[of].bytes())))
			a.target = min(max(a.target+float64(direction*step*float64(e.Size)), 0), float64(a.capacity()))
		}
	}
	return true
}

func (a *arc) Hit(slot place.Slot, _ *model.Event) { a.push(seenAgain, slot) }

func (a *arc) Stored(slot place.Slot, e *model.Event) {
	to := seenOnce
	for of := range a.dropped {
		if _, known := a.dropped[of].take(e.Key); known {
			to = seenAgain
		}
	}
	a.push(to, slot)
	size := a.capacity()
	a.dropped[seenOnce].keepBytes(size - a.bytes(seenOnce))
	a.dropped[seenAgain].keepBytes(size - a.bytes(seenOnce) - a.dropped[seenOnce].bytes() + size - a.bytes(seenAgain))
}

func (a *arc) Victim(e *model.Event) place.Slot {
	once := float64(a.bytes(seenOnce))
	_, frequent := a.dropped[seenAgain].find(e.Key)
	first := seenAgain
	if once > a.target || (frequent && once == a.target) {
		first = seenOnce
	}
	slot := a.evictable(first, 1-first)
	if slot != 0 {
		a.dropped[a.queueOf(slot)].add(a.Copy(slot).Key, a.Copy(slot).Size, true)
	}
	return slot
}

func (a *arc) Persist(c *persist.Codec) {
	a.queues.Persist(c)
	a.dropped[seenOnce].Persist(c)
	a.dropped[seenAgain].Persist(c)
	persist.Value(c, &a.target)
}
