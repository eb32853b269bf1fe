package place

import (
	"iter"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Slot numbers a copy within its site, from 1. Numbers stay small, and are used again.
type Slot int32

// Copy is an item that a site holds. Policies only read it.
type Copy struct {
	Item, Title model.ItemID
	Key         uint64
	Size        int64
	Category    model.CategoryID
	// Kept is set while an operator has pinned the title.
	Kept bool
	// Listed is set once the node's inventory under way has named it.
	Listed bool
	// Watchers is the saved form of a lock's holds. It is up to date only in a checkpoint.
	Watchers int32
	// Serial tells this copy from earlier ones in its slot.
	Serial uint64
	// Command is the sequence number of the command that stored it.
	Command uint64
}

// Cache is the placer's view of one site.
type Cache struct {
	Site      topology.SiteID
	state     cacheState
	locks     locks
	evictor   Evictor
	preloader Preloader // the evictor, if it is one
	observer  Observer
}

type cacheState struct {
	Capacity, Used, Locked int64
	Copies                 model.Pool[Slot, Copy]
	Serial, Commands       uint64
	Evictions              []eviction
	Down, Draining         bool
	HasViewers             bool
}

// Capacity is the site's size in bytes. It changes when the site is resized.
func (c *Cache) Capacity() int64 { return c.state.Capacity }

// Used is the bytes held.
func (c *Cache) Used() int64 { return c.state.Used }

// Free is the bytes that can be stored without an eviction. It is negative after a site has shrunk.
func (c *Cache) Free() int64 { return c.state.Capacity - c.state.Used }

// Len is the number of copies held.
func (c *Cache) Len() int { return c.state.Copies.Len() }

// Copy returns the copy in a slot. The pointer is valid until the next store.
func (c *Cache) Copy(slot Slot) *Copy { return &c.state.Copies.Entries[slot] }

// Slots yields every slot in use. The loop may evict.
func (c *Cache) Slots() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for slot := range c.state.Copies.Entries {
			if c.state.Copies.Entries[slot].Item != 0 && !yield(Slot(slot)) {
				return
			}
		}
	}
}

// CanStore reports whether the site takes new copies, and evictions could make room for this many bytes.
func (c *Cache) CanStore(size int64) bool {
	return size <= c.state.Capacity-c.state.Locked && !c.state.Draining && !c.state.Down
}
