package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// leases keeps copies in exact order of a worth that changes with age, at little cost. A copy is
// ranked by the least that it will be worth until its lease ends, and one that is far from eviction
// gets a long lease. It is looked at again only then, or if it comes to the top.
type leases struct {
	*place.Ranking
	clock *learn.Clock
	// awaited reports whether a viewer is on the way to a segment.
	awaited func(slot place.Slot, segment int32) bool
	state   struct {
		Copies []lease // by slot
		Ends   heap.Heap
		Places heap.Places
		// Margin is the recent worth of the lowest copy.
		Margin float32
	}
}

type lease struct {
	Curve learn.Curve
	// Weight scales the curve. Since is when it was made.
	Weight float32
	Since  float64
	// The lease promises a worth of at least Floor until the time Until.
	Until float64
	Floor float32
	// Spared is set while the promise rests on a viewer who is on the way, and not on the curve.
	Spared  bool
	Segment int32
}

// A copy that a viewer is on the way to counts as worth this many times the lowest, for this long in days.
const (
	sparedWorth = 3
	sparedTime  = 0.01
)

func (l *lease) step(now float64) (step int) {
	for now-l.Since >= learn.StepEnds[step] {
		step++
	}
	return step
}

// renew starts a lease that lasts while the copy is worth more than safe.
func (l *leases) renew(slot place.Slot, safe float32) {
	held := &l.state.Copies[slot]
	last := held.step(l.clock.Now)
	least := held.Weight * held.Curve.At(last)
	// A step between two spans is worth no less than both, so only the even ones need a look.
	for next := last + 2 - last%2; next < learn.Steps && least > safe; next += 2 {
		worth := held.Weight * held.Curve.At(next)
		if worth <= safe {
			break
		}
		last = next
		if worth < least {
			least = worth
		}
	}
	if least > safe && safe > 0 { // promising less leaves room for the next forecast to be a little lower
		least = min(2*safe, (least+safe)/2)
	}
	held.Spared = false
	l.promise(slot, least, held.Since+learn.StepEnds[last])
}

func (l *leases) promise(slot place.Slot, floor float32, until float64) {
	l.state.Copies[slot].Floor, l.state.Copies[slot].Until = floor, until
	l.Set(slot, float64(floor))
	l.state.Ends.Set(&l.state.Places, heap.Entry{Key: until, Tie: uint64(slot), ID: int32(slot)})
}

// stands reports whether the promise holds for a curve that has changed.
func (l *lease) stands() bool {
	for step := 0; step < learn.Steps; step += 2 {
		if l.Weight*l.Curve.At(step) <= l.Floor {
			return false
		}
		if l.Since+learn.StepEnds[step] >= l.Until {
			break
		}
	}
	return true
}

// update follows a change to a copy's curve or weight.
func (l *leases) update(slot place.Slot) {
	if held := &l.state.Copies[slot]; held.Until <= l.clock.Now || held.Spared || !held.stands() {
		l.rank(slot)
	}
}

func (l *leases) lease(slot place.Slot) *lease { return model.At(&l.state.Copies, slot) }

func (l *leases) rank(slot place.Slot) { l.renew(slot, 1.25*l.state.Margin) }

// expire renews the leases that have run out. It must come before Lowest.
func (l *leases) expire() {
	for len(l.state.Ends) > 0 && l.state.Ends[0].Key < l.clock.Now-1e-9 {
		l.rank(place.Slot(l.state.Ends[0].ID))
	}
}

// Lowest implements place.Order.
func (l *leases) Lowest() (place.Slot, float64) {
	for {
		slot, worth := l.Ranking.Lowest()
		if slot == 0 {
			return 0, 0
		}
		switch held := &l.state.Copies[slot]; {
		case held.Floor < held.Weight*held.Curve.At(held.step(l.clock.Now)):
			l.renew(slot, 1.25*float32(worth))
		case held.Segment > 1 && !held.Spared && l.awaited(slot, held.Segment):
			held.Spared = true
			l.promise(slot, sparedWorth*max(held.Floor, l.state.Margin), l.clock.Now+sparedTime)
		default:
			return slot, worth
		}
	}
}

func (l *leases) drop(slot place.Slot) {
	l.Removed(slot)
	l.state.Ends.Remove(l.state.Places, int32(slot))
	l.state.Copies[slot] = lease{}
}

func (l *leases) Persist(c *persist.Codec) {
	l.Ranking.Persist(c)
	persist.Value(c, &l.state)
}
