package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

type wholeID int32

// wholeRanking keeps the copies that have a forecast of their own in exact order of a worth that changes with age,
// at little cost. A copy is ranked by the least that it will be worth until some time, which is far off for one
// that is far from eviction. It is looked at again only then, or if it comes to the top.
type wholeRanking struct {
	cache  *place.Cache
	clock  *learn.Clock
	copies model.Pool[wholeID, rankedCopy]
	state  struct {
		// Floors lacks the copies that have been found locked.
		Floors, Ends           heap.Heap
		FloorPlaces, EndPlaces heap.Places
		Ticks                  uint64
		// Margin is the recent worth of the site's lowest copy.
		Margin float32
	}
}

type rankedCopy struct {
	Curve learn.Curve
	// Weight scales the curve. Since is when it was made.
	Weight float32
	Since  float64
	// The copy is worth at least Floor until the time Until. Among equals, the one with the lowest Tick goes first.
	Until float64
	Tick  uint64
	Floor float32
	Slot  place.Slot
}

func (r *wholeRanking) copy(id wholeID) *rankedCopy { return &r.copies.Entries[id] }

// renew sets a floor that holds while the copy is worth more than safe.
func (r *wholeRanking) renew(id wholeID, safe float32) {
	held := r.copy(id)
	last := learn.StepAt(r.clock.Now - held.Since)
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
	r.setFloor(id, least, held.Since+learn.StepEnds[last])
}

func (r *wholeRanking) setFloor(id wholeID, floor float32, until float64) {
	r.state.Ticks++
	held := r.copy(id)
	held.Floor, held.Until, held.Tick = floor, until, r.state.Ticks
	r.putBack(id)
	r.state.Ends.Set(&r.state.EndPlaces, heap.Entry{Key: until, Tie: uint64(held.Slot), ID: int32(id)})
}

func (r *wholeRanking) putBack(id wholeID) {
	held := r.copy(id)
	r.state.Floors.Set(&r.state.FloorPlaces, heap.Entry{Key: float64(held.Floor), Tie: held.Tick, ID: int32(id)})
}

func (r *wholeRanking) setAside(id wholeID) { r.state.Floors.Remove(r.state.FloorPlaces, int32(id)) }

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
func (r *wholeRanking) update(id wholeID) {
	if held := r.copy(id); held.Until <= r.clock.Now || !held.floorHolds() {
		r.rank(id)
	}
}

func (r *wholeRanking) rank(id wholeID) { r.renew(id, 1.25*r.state.Margin) }

// expire renews the floors that have run out. It must come before lowest.
func (r *wholeRanking) expire() {
	for len(r.state.Ends) > 0 && r.state.Ends[0].Key < r.clock.Now-1e-9 {
		r.rank(wholeID(r.state.Ends[0].ID))
	}
}

// lowest returns the unlocked copy to evict first and its worth, or a zero slot.
func (r *wholeRanking) lowest() (place.Slot, float32) {
	for len(r.state.Floors) > 0 {
		id := wholeID(r.state.Floors[0].ID)
		switch held := r.copy(id); {
		case r.cache.Locked(held.Slot):
			r.setAside(id)
		case held.Floor < held.Weight*held.Curve.At(learn.StepAt(r.clock.Now-held.Since)):
			r.renew(id, 1.25*held.Floor)
		default:
			return held.Slot, held.Floor
		}
	}
	return 0, 0
}

func (r *wholeRanking) drop(id wholeID) {
	r.setAside(id)
	r.state.Ends.Remove(r.state.EndPlaces, int32(id))
	r.copies.Remove(id)
}

func (r *wholeRanking) persist(c *persist.Codec) {
	r.copies.Persist(c)
	persist.Value(c, &r.state)
}
