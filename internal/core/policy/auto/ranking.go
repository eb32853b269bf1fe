package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// lazyRanking keeps copies in exact order of a worth that changes with age, at little cost. A copy is
// ranked by the least that it will be worth until some time, which is far off for one that is far from
// eviction. It is looked at again only then, or if it comes to the top.
type lazyRanking struct {
	*place.Ranking
	clock *learn.Clock
	// awaited reports whether a viewer is on the way to a segment.
	awaited func(slot place.Slot, segment int32) bool
	state   struct {
		Copies []rankedCopy // by slot
		Ends   heap.Heap
		Places heap.Places
		// Margin is the recent worth of the lowest copy.
		Margin float32
	}
}

type rankedCopy struct {
	Curve learn.Curve
	// Weight scales the curve. Since is when it was made.
	Weight float32
	Since  float64
	// The copy is worth at least Floor until the time Until.
	Until float64
	Floor float32
	// Spared is set while the floor rests on a viewer who is on the way, and not on the curve.
	Spared  bool
	Segment int32
}

// A copy that a viewer is on the way to counts as worth this many times the lowest, for this long in days.
const (
	sparedWorth = 3
	sparedTime  = 0.01
)

func (l *rankedCopy) step(now float64) (step int) {
	for now-l.Since >= learn.StepEnds[step] {
		step++
	}
	return step
}

// renew sets a floor that holds while the copy is worth more than safe.
func (l *lazyRanking) renew(slot place.Slot, safe float32) {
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
	if least > safe && safe > 0 { // a lower floor leaves room for the next forecast to be a little lower
		least = min(2*safe, (least+safe)/2)
	}
	held.Spared = false
	l.setFloor(slot, least, held.Since+learn.StepEnds[last])
}

func (l *lazyRanking) setFloor(slot place.Slot, floor float32, until float64) {
	l.state.Copies[slot].Floor, l.state.Copies[slot].Until = floor, until
	l.Set(slot, float64(floor))
	l.state.Ends.Set(&l.state.Places, heap.Entry{Key: until, Tie: uint64(slot), ID: int32(slot)})
}

// floorHolds reports whether the floor holds for a curve that has changed.
func (l *rankedCopy) floorHolds() bool {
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
func (l *lazyRanking) update(slot place.Slot) {
	if held := &l.state.Copies[slot]; held.Until <= l.clock.Now || held.Spared || !held.floorHolds() {
		l.rank(slot)
	}
}

func (l *lazyRanking) copy(slot place.Slot) *rankedCopy { return model.At(&l.state.Copies, slot) }

func (l *lazyRanking) rank(slot place.Slot) { l.renew(slot, 1.25*l.state.Margin) }

// expire renews the floors that have run out. It must come before Lowest.
func (l *lazyRanking) expire() {
	for len(l.state.Ends) > 0 && l.state.Ends[0].Key < l.clock.Now-1e-9 {
		l.rank(place.Slot(l.state.Ends[0].ID))
	}
}

// Lowest implements place.Order.
func (l *lazyRanking) Lowest() (place.Slot, float64) {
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
			l.setFloor(slot, sparedWorth*max(held.Floor, l.state.Margin), l.clock.Now+sparedTime)
		default:
			return slot, worth
		}
	}
}

func (l *lazyRanking) drop(slot place.Slot) {
	l.Removed(slot)
	l.state.Ends.Remove(l.state.Places, int32(slot))
	l.state.Copies[slot] = rankedCopy{}
}

func (l *lazyRanking) Persist(c *persist.Codec) {
	l.Ranking.Persist(c)
	persist.Value(c, &l.state)
}
