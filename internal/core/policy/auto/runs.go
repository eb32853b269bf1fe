package auto

import (
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

const (
	// While a site gets as many requests as it has copies, every run's floor is renewed reviews times, and a spared
	// run's sparedReviews times. So the work for a request does not grow with the cache.
	reviews       = 1.5
	sparedReviews = 60
	// tolerance is the share by which a floor may be out. It saves most of the moves in the heap.
	tolerance = 0.05
)

type runID int32

// runRanking orders a site's segments. Neighbours in a rendition have nearly one worth, so it ranks them as runs.
//
// A worth changes with every forecast, viewer and hour, far too often to follow. So a run is ranked by a floor,
// which a steady round renews. Only when it comes to the top is it valued exactly. If that spares it, it soon
// goes back to its floor, since the viewer who spared it will have passed.
type runRanking struct {
	cache   *place.Cache
	members *members
	demand  *titleDemand
	// value is a run's worth now, or its floor.
	value func(r *run, exact bool) float32

	runs   model.Pool[runID, run]
	heap   heap.Heap
	places heap.Places
	state  struct {
		// Turn is the run that the round has got to, and Credit how many are due.
		Turn   runID
		Credit float32
		Copies int32
		// Spared lists the runs that are ranked by their exact worth, in the order in which they were valued.
		Spared       []runID
		SparedCredit float32
	}
	byKey map[runKey]runID
}

type runKey struct {
	// Company is zero unless the sites act as one cache.
	Company   company
	Shelf     shelfID
	Rendition uint32
	First     int32
}

type run struct {
	Key runKey
	// Head leads the list of its copies that may be evicted. Copies counts the others too.
	Head   place.Slot
	Copies int32
	Worth  float32
	// Valued is the low half of the second in which it was last valued exactly, and Exact says that Worth is from then.
	Valued        int32
	Exact, Spared bool
}

func (k runKey) segments() segments {
	_, length := profile.Run(k.First)
	return segments{k.Rendition, k.First, k.First + length - 1}
}

func (r *runRanking) run(id runID) *run { return &r.runs.Entries[id] }

// add puts a copy that is in no run into one.
func (r *runRanking) add(slot place.Slot, key runKey) {
	id := r.byKey[key]
	isNew := id == 0
	if isNew {
		id = r.runs.Add(run{Key: key})
		r.byKey[key] = id
		r.demand.addRun(key.Shelf)
	}
	r.run(id).Copies++
	r.state.Copies++
	r.members.at(slot).Run = id
	r.link(slot)
	if isNew {
		r.lower(id)
	}
}

// drop takes a copy out for good.
func (r *runRanking) drop(slot place.Slot) {
	r.unlink(slot)
	m := r.members.at(slot)
	found := r.run(m.Run)
	found.Copies--
	r.state.Copies--
	if found.Copies == 0 {
		delete(r.byKey, found.Key)
		r.demand.removeRun(found.Key.Shelf)
		r.runs.Remove(m.Run)
	}
	m.Run = 0
}

// move puts a copy into another run.
func (r *runRanking) move(slot place.Slot, key runKey) {
	r.drop(slot)
	r.add(slot, key)
}

// link lets a copy be evicted, if it could not.
func (r *runRanking) link(slot place.Slot) {
	m := r.members.at(slot)
	found := r.run(m.Run)
	if m.Before != 0 || found.Head == slot {
		return
	}
	m.After, found.Head = found.Head, slot
	if m.After != 0 {
		r.members.at(m.After).Before = slot
	} else {
		r.rank(m.Run)
	}
}

func (r *runRanking) unlink(slot place.Slot) {
	m := r.members.at(slot)
	switch found := r.run(m.Run); {
	case m.Before != 0:
		r.members.at(m.Before).After = m.After
	case found.Head != slot:
		return
	default:
		found.Head = m.After
		if found.Head == 0 {
			r.heap.Remove(r.places, int32(m.Run))
		}
	}
	if m.After != 0 {
		r.members.at(m.After).Before = m.Before
	}
	m.Before, m.After = 0, 0
}

func (r *runRanking) rank(id runID) {
	r.heap.Set(&r.places, heap.Entry{Key: float64(r.run(id).Worth), Tie: uint64(id), ID: int32(id)})
}

// lower ranks a run by its floor.
func (r *runRanking) lower(id runID) {
	found := r.run(id)
	found.Exact = false
	if found.Head == 0 {
		return
	}
	floor := r.value(found, false)
	if change := floor - found.Worth; max(change, -change) > tolerance*found.Worth {
		found.Worth = floor
		r.rank(id)
	}
}

// raise ranks a run by its exact worth.
func (r *runRanking) raise(id runID, second int64) {
	found := r.run(id)
	floor := found.Worth
	found.Worth, found.Valued, found.Exact = r.value(found, true), int32(second), true
	r.rank(id)
	if !found.Spared && found.Worth > (1+2*tolerance)*floor {
		found.Spared = true
		r.state.Spared = append(r.state.Spared, id)
	}
}

// review does a request's share of the round, and of the spared runs.
func (r *runRanking) review() {
	s := &r.state
	if s.Copies == 0 {
		return
	}
	places := runID(len(r.runs.Entries))
	for s.Credit += min(reviews, reviews*float32(places)/float32(s.Copies)); s.Credit >= 1; s.Credit-- {
		s.Turn = (s.Turn + 1) % places
		r.lower(s.Turn)
	}
	s.SparedCredit += min(sparedReviews, sparedReviews*float32(len(s.Spared))/float32(s.Copies))
	for ; s.SparedCredit >= 1 && len(s.Spared) > 0; s.Spared = s.Spared[1:] {
		if found := r.run(s.Spared[0]); found.Spared { // or else it is gone
			found.Spared = false
			r.lower(s.Spared[0])
		}
		s.SparedCredit--
	}
	s.SparedCredit = min(s.SparedCredit, 1)
}

// lowest returns the unlocked copy to evict first and its worth, or a zero slot.
func (r *runRanking) lowest(second int64) (place.Slot, float32) {
	for len(r.heap) > 0 {
		id := runID(r.heap[0].ID)
		switch found := r.run(id); {
		case r.cache.Locked(found.Head):
			r.unlink(found.Head)
		case !found.Exact || found.Valued != int32(second):
			r.raise(id, second)
		default:
			return found.Head, found.Worth
		}
	}
	return 0, 0
}

// persist leaves out the heap, whose order follows from the runs.
func (r *runRanking) persist(c *persist.Codec) {
	r.runs.Persist(c)
	persist.Value(c, &r.state)
	if !c.Loading() {
		return
	}
	for id, found := range r.runs.All() {
		r.byKey[found.Key] = id
		if found.Head != 0 {
			r.rank(id)
		}
	}
}
