package place

import (
	"errors"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/route"
)

// Persist saves the placer, or restores it into a new one with the same policy. The saved topology
// replaces the one that it was built with. The directory's holders and the locks follow from the rest.
func (p *Placer) Persist(c *persist.Codec) {
	c.Part("placer")
	p.directory.Persist(c)
	if c.Loading() {
		p.caches = p.caches[:1]
		p.fitTopology()
	}
	for _, cache := range p.caches[1:] {
		cache.persist(c)
	}
	p.persistSessions(c)
	if c.Loading() {
		for _, cache := range p.caches[1:] {
			for slot := range cache.Slots() {
				p.directory.Add(cache.Copy(slot).Item, route.Holding{Site: cache.Site, Slot: int32(slot)})
			}
		}
	}
	persist.Value(c, &p.groups)
	persist.Map(c, &p.orders.pins)
	persist.Map(c, &p.orders.withdrawals)
	for _, part := range p.parts() {
		c.Part("policy")
		part.Persist(c)
	}
}

func (c *Cache) persist(codec *persist.Codec) {
	if codec.Version < 2 {
		c.loadVersion1(codec)
	} else {
		rest := c.state
		rest.Copies = model.Pool[Slot, Copy]{}
		persist.Value(codec, &rest)
		if codec.Loading() {
			c.state = rest
			c.locks = locks{}
		}
		c.state.Copies.Persist(codec)
	}
	if !codec.Loading() {
		return
	}
	copies := c.state.Copies.Entries
	if c.locks.all == nil {
		c.locks.all = make([]lock, len(copies))
	}
	c.locks.noticed = make([]bool, len(copies))
	for slot := range copies {
		c.locks.all[slot].size, c.locks.all[slot].holds = copies[slot].Size, copies[slot].pins()
		c.locks.noticed[slot] = copies[slot].Kept
	}
}

var errStrayWatch = errors.New("a session has locked a copy that no site holds")

// persistSessions saves only the watches whose copies are still there, and so needs no serial numbers.
func (p *Placer) persistSessions(c *persist.Codec) {
	saved := make([]watch, len(p.sessions))
	for session, w := range p.sessions {
		if w.Slot != 0 && p.caches[w.Site].stillHolds(w) {
			saved[session] = watch{Site: w.Site, Slot: w.Slot}
		}
	}
	persist.Value(c, &saved)
	if !c.Loading() {
		return
	}
	p.sessions = saved
	for session, w := range saved {
		if w.Slot == 0 {
			continue
		}
		if w.Site == 0 || int(w.Site) >= len(p.caches) || int(w.Slot) >= len(p.caches[w.Site].locks.all) {
			c.Fail(errStrayWatch)
			return
		}
		cache := p.caches[w.Site]
		if cache.Copy(w.Slot).Item == 0 || cache.locks.all[w.Slot].serial != uint32(w.Serial) {
			saved[session] = watch{}
			continue
		}
		cache.locks.all[w.Slot].holds++
		cache.locks.noticed[w.Slot] = true
	}
}

// loadVersion1 reads a cache whose copies each had their serial number.
func (c *Cache) loadVersion1(codec *persist.Codec) {
	var old struct {
		Capacity, Used, Locked int64
		Copies                 model.Pool[Slot, struct {
			Item, Title          model.ItemID
			Size                 int64
			Category             model.CategoryID
			Kept, Listed         bool
			Key, Serial, Command uint64
		}]
		Serial, Commands           uint64
		Evictions                  []eviction
		Down, Draining, HasViewers bool
	}
	persist.Value(codec, &old)
	c.state = cacheState{
		Capacity: old.Capacity, Used: old.Used, Locked: old.Locked, Serial: old.Serial, Commands: old.Commands,
		Evictions: old.Evictions, Down: old.Down, Draining: old.Draining, HasViewers: old.HasViewers,
	}
	c.state.Copies.Free, c.locks = old.Copies.Free, locks{}
	for _, held := range old.Copies.Entries {
		c.state.Copies.Entries = append(c.state.Copies.Entries, Copy{
			Item: held.Item, Title: held.Title, Key: held.Key, Size: held.Size, Category: held.Category,
			Kept: held.Kept, Listed: held.Listed, Command: held.Command,
		})
		c.locks.all = append(c.locks.all, lock{serial: uint32(held.Serial)})
	}
}
