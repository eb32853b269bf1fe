package policy

import (
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// groupedRanking orders a site's copies by their own score times a weight that a whole group of them
// shares. Among equals, the one set longest ago goes first. Each group has a heap, and another heap
// holds their lowest copies, so a new weight costs the same however many copies have it.
//
// Embedded in an Evictor it supplies every method but Stored.
type groupedRanking struct {
	place.Defaults
	cache *place.Cache
	// weigh returns the weight of a copy's group.
	weigh  func(place.Slot) float64
	copies []groupedCopy // by slot
	ticks  uint64

	// The rest follows from the copies. A locked copy leaves its heap when it comes to the top, as in
	// place.Ranking, and a group lasts while its heap is not empty.
	groups       model.Pool[int32, copyGroup]
	groupByKey   map[uint64]int32
	copyPlaces   heap.Places
	lowest       heap.Heap
	lowestPlaces heap.Places
	// stale is set when any weight may have changed.
	stale bool
}

type groupedCopy struct {
	Group uint64
	Score float64
	Tick  uint64
}

type copyGroup struct {
	weight float64
	copies heap.Heap
}

func newGroupedRanking(cache *place.Cache, weigh func(place.Slot) float64) *groupedRanking {
	return &groupedRanking{cache: cache, weigh: weigh, groupByKey: map[uint64]int32{}}
}

// set gives a copy its group and its score.
func (r *groupedRanking) set(slot place.Slot, group uint64, score float64) {
	held := model.At(&r.copies, slot)
	if held.Group != group {
		r.Removed(slot)
	}
	r.ticks++
	*held = groupedCopy{Group: group, Score: score, Tick: r.ticks}
	r.Unlocked(slot)
}

// reweigh follows a change to the weight of one group.
func (r *groupedRanking) reweigh(group uint64) {
	if id := r.groupByKey[group]; id != 0 {
		r.weighAgain(id)
	}
}

// reweighAll follows a change to any weights. They are read when the order is next needed.
func (r *groupedRanking) reweighAll() { r.stale = true }

func (r *groupedRanking) weighAgain(id int32) {
	group := &r.groups.Entries[id]
	group.weight = r.weigh(place.Slot(group.copies[0].ID))
	r.rankGroup(id)
}

func (r *groupedRanking) rankGroup(id int32) {
	group := &r.groups.Entries[id]
	top := group.copies[0]
	r.lowest.Set(&r.lowestPlaces, heap.Entry{Key: top.Key * group.weight, Tie: top.Tie, ID: id})
}

// Worth is a copy's score times its group's weight.
func (r *groupedRanking) Worth(slot place.Slot) float64 { return r.copies[slot].Score * r.weigh(slot) }

// Lowest implements place.Order.
func (r *groupedRanking) Lowest() (place.Slot, float64) {
	if r.stale {
		r.stale = false
		for id := range r.groups.All() {
			r.weighAgain(id)
		}
	}
	for len(r.lowest) > 0 {
		top := r.lowest[0]
		slot := place.Slot(r.groups.Entries[top.ID].copies[0].ID)
		if !r.cache.Locked(slot) {
			return slot, top.Key
		}
		r.Removed(slot)
	}
	return 0, 0
}

func (r *groupedRanking) Victim(*model.Event) place.Slot {
	slot, _ := r.Lowest()
	return slot
}

// Removed implements place.Order.
func (r *groupedRanking) Removed(slot place.Slot) {
	if !r.copyPlaces.Has(int32(slot)) {
		return
	}
	key := r.copies[slot].Group
	id := r.groupByKey[key]
	group := &r.groups.Entries[id]
	group.copies.Remove(r.copyPlaces, int32(slot))
	if len(group.copies) > 0 {
		r.rankGroup(id)
		return
	}
	r.lowest.Remove(r.lowestPlaces, id)
	r.groups.Remove(id)
	delete(r.groupByKey, key)
}

// Unlocked implements place.Order.
func (r *groupedRanking) Unlocked(slot place.Slot) {
	held := r.copies[slot]
	id := r.groupByKey[held.Group]
	if id == 0 {
		id = r.groups.Add(copyGroup{weight: r.weigh(slot)})
		r.groupByKey[held.Group] = id
	}
	r.groups.Entries[id].copies.Set(&r.copyPlaces, heap.Entry{Key: held.Score, Tie: held.Tick, ID: int32(slot)})
	r.rankGroup(id)
}

func (r *groupedRanking) Persist(c *persist.Codec) {
	persist.Slice(c, &r.copies)
	persist.Value(c, &r.ticks)
	if c.Loading() {
		r.rebuild()
	}
}

// rebuild fills the heaps of a new ranking from its copies. What the weights follow from may be loaded later.
func (r *groupedRanking) rebuild() {
	for slot := range r.cache.Slots() {
		r.Unlocked(slot)
	}
	r.reweighAll()
}

// groupedLayout is the first layout in which nac and window-lfu have a groupedRanking.
const groupedLayout = 3

// loadPlainRanking reads the place.Ranking that earlier layouts have in its place.
func loadPlainRanking(c *persist.Codec) (bySlot []heap.Entry, ticks uint64) {
	var old struct {
		Entries []heap.Entry
		Heap    heap.Heap
		Places  heap.Places
		Ticks   uint64
	}
	persist.Value(c, &old)
	return old.Entries, old.Ticks
}
