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
	split     *split    // the evictor, if the site has a local share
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

// Down reports whether the site's node has said so, or has fallen silent.
func (c *Cache) Down() bool { return c.state.Down }

// Drained reports whether an operator has taken the site out of service.
func (c *Cache) Drained() bool { return c.state.Draining }

// Len is the number of copies held.
func (c *Cache) Len() int { return c.state.Copies.Len() }

// Copy returns the copy in a slot. The pointer is valid until the next store.
func (c *Cache) Copy(slot Slot) *Copy { return &c.state.Copies.Entries[slot] }

// Size is that of the copy in a slot. It is quicker than Copy, since the placer has often just read it.
func (c *Cache) Size(slot Slot) int64 { return c.locks.all[slot].size }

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

// fits reports whether evictions could make room for an item in the share of the site that it belongs in.
func (c *Cache) fits(e *model.Event) bool {
	return c.split == nil || c.split.fits(e)
}

func (c *Cache) hasUnlocked() bool { return c.state.Used > c.state.Locked }

// add makes a copy, which its evictor has yet to hear of.
func (c *Cache) add(e *model.Event) Slot {
	c.state.Used += e.Size
	slot := c.state.Copies.Add(Copy{
		Item: e.Item, Title: e.Title, Key: e.Key, Size: e.Size, Category: e.Category, Command: c.state.Commands,
	})
	c.newLock(slot)
	return slot
}

// remove drops a copy, locked or not.
func (c *Cache) remove(slot Slot) {
	c.evictor.Removed(slot)
	l := &c.locks.all[slot]
	if l.holds > 0 {
		l.holds, c.state.Locked = 0, c.state.Locked-l.size
	}
	c.state.Used -= l.size
	c.state.Copies.Remove(slot)
}

func (c *Cache) mark(keep func(model.ItemID)) {
	for i := range c.state.Copies.Entries {
		keep(c.state.Copies.Entries[i].Item)
		keep(c.state.Copies.Entries[i].Title)
	}
}
