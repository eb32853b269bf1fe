package place

import (
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
)

// Order is an order of eviction that can be tried out and put back.
type Order interface {
	// Lowest returns the unlocked copy to evict first and its worth per byte, or a zero slot.
	Lowest() (Slot, float64)
	// Removed takes a copy out of the order, and Unlocked puts it back as it was.
	Removed(Slot)
	Unlocked(Slot)
}

// Displacement finds out what storing an item would displace. It is scratch space, and holds no state.
type Displacement struct {
	// Victims are the copies that the last call of Costs looked at, in order.
	Victims []Slot
	// Least is the figure that it last held against the limit: the victims cost at least this.
	Least float64
}

// Costs picks victims greedily, lowest worth per byte first, until they and the free space make room
// for size bytes. It returns their worth, or gives up with false once that must reach limit.
func (t *Displacement) Costs(cache *Cache, order Order, size int64, limit float64) (total float64, below bool) {
	t.Victims, t.Least = t.Victims[:0], 0
	need := size - cache.Free()
	below = true
	taken := 0
	for need > 0 && below {
		slot, worth := order.Lowest()
		if slot == 0 {
			below = false
			break
		}
		t.Victims = append(t.Victims, slot)
		cache.Rival(slot, worth)
		bytes := cache.Copy(slot).Size
		// No later victim is cheaper by the byte, so all that is still needed costs at least this rate.
		t.Least = total + worth*float64(max(need, bytes))
		below = t.Least < limit
		total += worth * float64(bytes)
		need -= bytes
		if need > 0 && below {
			order.Removed(slot)
			taken++
		}
	}
	for _, slot := range t.Victims[:taken] {
		order.Unlocked(slot)
	}
	return total, below
}

// Ranking orders a site's copies by a worth that the policy sets; among equals, the one set longest
// ago goes first. Embedded in an Evictor it supplies every method but Stored.
//
// A locked copy leaves the heap when it comes to the top, and returns when it is unlocked. So
// the work for a miss does not grow with the number of viewers.
type Ranking struct {
	cache *Cache
	state struct {
		Entries []heap.Entry // by slot
		Heap    heap.Heap
		Places  heap.Places
		Ticks   uint64
	}
}

// NewRanking returns an empty ranking of a cache's copies.
func NewRanking(cache *Cache) *Ranking { return &Ranking{cache: cache} }

// Set gives a copy its worth.
func (r *Ranking) Set(slot Slot, worth float64) {
	r.state.Ticks++
	entry := heap.Entry{Key: worth, Tie: r.state.Ticks, ID: int32(slot)}
	*model.At(&r.state.Entries, slot) = entry
	r.state.Heap.Set(&r.state.Places, entry)
}

// Worth is what Set last gave a copy.
func (r *Ranking) Worth(slot Slot) float64 { return r.state.Entries[slot].Key }

// Lowest implements Order.
func (r *Ranking) Lowest() (Slot, float64) {
	for len(r.state.Heap) > 0 {
		top := r.state.Heap[0]
		if !r.cache.Locked(Slot(top.ID)) {
			return Slot(top.ID), top.Key
		}
		r.Removed(Slot(top.ID))
	}
	return 0, 0
}

// Victim is the lowest copy.
func (r *Ranking) Victim(*model.Event) Slot {
	slot, _ := r.Lowest()
	return slot
}

// Removed implements Order.
func (r *Ranking) Removed(slot Slot) { r.state.Heap.Remove(r.state.Places, int32(slot)) }

// Unlocked implements Order.
func (r *Ranking) Unlocked(slot Slot) {
	if !r.state.Places.Has(int32(slot)) {
		r.state.Heap.Set(&r.state.Places, r.state.Entries[slot])
	}
}

// Hit does nothing.
func (r *Ranking) Hit(Slot, *model.Event) {}

// Missed does nothing.
func (r *Ranking) Missed(*model.Event) {}

// Wants is always true.
func (r *Ranking) Wants(*model.Event) bool { return true }

// Mark keeps nothing: the placer marks the items that are held.
func (r *Ranking) Mark(func(model.ItemID)) {}

// Persist saves or restores the ranking.
func (r *Ranking) Persist(c *persist.Codec) { persist.Value(c, &r.state) }
