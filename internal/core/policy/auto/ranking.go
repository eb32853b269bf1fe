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

func (r *rankedCopy) step(now float64) (step int) {
	for now-r.Since >= learn.StepEnds[step] {
		step++
	}
	return step
}

// renew sets a floor that holds while the copy is worth more than safe.
func (r *lazyRanking) renew(slot place.Slot, safe float32) {
	held := &r.state.Copies[slot]
	last := held.step(r.clock.Now)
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
	r.setFloor(slot, least, held.Since+learn.StepEnds[last])
}

func (r *lazyRanking) setFloor(slot place.Slot, floor float32, until float64) {
	r.state.Copies[slot].Floor, r.state.Copies[slot].Until = floor, until
	r.Set(slot, float64(floor))
	r.state.Ends.Set(&r.state.Places, heap.Entry{Key: until, Tie: uint64(slot), ID: int32(slot)})
}

// floorHolds reports whether the floor holds for a curve that has changed.
func (r *rankedCopy) floorHolds() bool {
	for step := 0; step < learn.Steps; step += 2 {
		if r.Weight*r.Curve.At(step) <= r.Floor {
			return false
		}
		if r.Since+learn.StepEnds[step] >= r.Until {
			break
		}
	}
	return true
}

// update follows a change to a copy's curve or weight.
func (r *lazyRanking) update(slot place.Slot) {
	if held := &r.state.Copies[slot]; held.Until <= r.clock.Now || held.Spared || !held.floorHolds() {
		r.rank(slot)
	}
}

func (r *lazyRanking) copy(slot place.Slot) *rankedCopy { return model.At(&r.state.Copies, slot) }

func (r *lazyRanking) rank(slot place.Slot) { r.renew(slot, 1.25*r.state.Margin) }

// expire renews the floors that have run out. It must come before Lowest.
func (r *lazyRanking) expire() {
	for len(r.state.Ends) > 0 && r.state.Ends[0].Key < r.clock.Now-1e-9 {
		r.rank(place.Slot(r.state.Ends[0].ID))
	}
}

// Lowest implements place.Order.
func (r *lazyRanking) Lowest() (place.Slot, float64) {
	for {
		slot, worth := r.Ranking.Lowest()
		if slot == 0 {
			return 0, 0
		}
		switch held := &r.state.Copies[slot]; {
		case held.Floor < held.Weight*held.Curve.At(held.step(r.clock.Now)):
			r.renew(slot, 1.25*float32(worth))
		case held.Segment > 1 && !held.Spared && r.awaited(slot, held.Segment):
			held.Spared = true
			r.setFloor(slot, sparedWorth*max(held.Floor, r.state.Margin), r.clock.Now+sparedTime)
		default:
			return slot, worth
		}
	}
}

func (r *lazyRanking) drop(slot place.Slot) {
	r.Removed(slot)
	r.state.Ends.Remove(r.state.Places, int32(slot))
	r.state.Copies[slot] = rankedCopy{}
}

func (r *lazyRanking) Persist(c *persist.Codec) {
	r.Ranking.Persist(c)
	persist.Value(c, &r.state)
}
