package settop

import (
	"math"

	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// boxesTried bounds the search for an idle box, so that a saturated pool costs no more for each miss.
const boxesTried = 64

// index is a neighbourhood's record of which box holds what, and of the streams under way.
type index struct {
	topology.Pool
	boxes  []box
	copies map[model.ItemID][]piece
	// emptiest orders the boxes by the bytes that they hold, and then by whose turn it is.
	emptiest heap.Heap
	places   heap.Places
	turns    uint64
	passed   []heap.Entry // scratch
}

type box struct {
	used int64
	ends []int64 // when each stream that it sends or receives is over
}

type piece struct {
	box  int32
	size int64
}

func newIndex(pool topology.Pool) *index {
	x := &index{Pool: pool, boxes: make([]box, pool.Boxes), copies: map[model.ItemID][]piece{}}
	for id := range x.boxes {
		x.load(int32(id), 0)
	}
	return x
}

func (x *index) load(id int32, bytes int64) {
	x.boxes[id].used += bytes
	x.turns++
	x.emptiest.Set(&x.places, heap.Entry{Key: float64(x.boxes[id].used), Tie: x.turns, ID: id})
}

func (x *index) busy(id int32, now int64) bool {
	b := &x.boxes[id]
	open := b.ends[:0]
	for _, end := range b.ends {
		if end > now {
			open = append(open, end)
		}
	}
	b.ends = open
	return len(open) >= x.Streams
}

// read takes a stream on each box that holds a piece of the item, unless one of them is busy.
func (x *index) read(item model.ItemID, now, end int64) bool {
	for _, p := range x.copies[item] {
		if x.busy(p.box, now) {
			return false
		}
	}
	for _, p := range x.copies[item] {
		x.boxes[p.box].ends = append(x.boxes[p.box].ends, end)
	}
	return true
}

// store gives an item to the emptiest idle box, and what does not fit there to the next. Receiving takes
// one of a box's streams. It returns false if a busy box had to take a piece, beyond its limit.
func (x *index) store(item model.ItemID, size, now, end int64) (idle bool) {
	idle = true
	for size > 0 {
		id := x.choose(size, now)
		bytes := min(size, x.room(id))
		if x.busy(id, now) {
			idle = false
		} else {
			x.boxes[id].ends = append(x.boxes[id].ends, end)
		}
		x.load(id, bytes)
		x.copies[item] = append(x.copies[item], piece{id, bytes})
		size -= bytes
	}
	return idle
}

// room is unlimited for the emptiest box of a full pool, whose site may hold a few bytes more than its
// boxes when a capacity does not divide evenly.
func (x *index) room(id int32) int64 {
	if free := x.Storage - x.boxes[id].used; free > 0 {
		return free
	}
	return math.MaxInt64
}

// choose prefers an idle box that has room for all that is left, and otherwise takes the emptiest.
func (x *index) choose(size, now int64) int32 {
	chosen := x.emptiest[0].ID
	x.passed = x.passed[:0]
	for len(x.emptiest) > 0 && len(x.passed) < boxesTried {
		top := x.emptiest[0]
		if x.Storage-x.boxes[top.ID].used < min(size, x.Storage) {
			break
		}
		if !x.busy(top.ID, now) {
			chosen = top.ID
			break
		}
		x.passed = append(x.passed, top)
		x.emptiest.Remove(x.places, top.ID)
	}
	for _, entry := range x.passed {
		x.emptiest.Set(&x.places, entry)
	}
	return chosen
}

func (x *index) drop(item model.ItemID) {
	for _, p := range x.copies[item] {
		x.load(p.box, -p.size)
	}
	delete(x.copies, item)
}
