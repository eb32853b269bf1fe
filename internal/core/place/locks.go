package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// locks say, by slot, which copies must not be evicted. They are all that most events need of a copy,
// so they are kept apart from the rest, where four share a cache line.
type locks struct {
	all []lock
	// noticed is set where an evictor has found the copy locked, and so must hear when that ends.
	noticed []bool
}

type lock struct {
	size int64
	// holds counts the open sessions that read the copy, at its site or by a stream from it, and a pin.
	holds int32
	// serial tells the copy from earlier ones in its slot. No session outlasts four billion stores.
	serial uint32
}

// watch is the copy that a session has locked.
type watch struct {
	Site   topology.SiteID
	Slot   Slot
	Serial uint64
}

// Locked reports whether the copy in a slot must not be evicted now. If so, the site's Evictor will be
// told when it is Unlocked.
func (c *Cache) Locked(slot Slot) bool {
	if c.locks.all[slot].holds == 0 {
		return false
	}
	c.locks.noticed[slot] = true
	return true
}

func (c *Cache) newLock(slot Slot) {
	c.state.Serial++
	*model.At(&c.locks.all, slot) = lock{size: c.Copy(slot).Size, serial: uint32(c.state.Serial)}
	*model.At(&c.locks.noticed, slot) = false
}

// stillHolds is false if the node has lost the copy since it was locked.
func (c *Cache) stillHolds(w watch) bool {
	l := &c.locks.all[w.Slot]
	return l.serial == uint32(w.Serial) && l.holds > 0
}

// hold and letGo keep the count of locked bytes in step without a branch, which would be a coin toss.
func (c *Cache) hold(l *lock) {
	newlyLocked := l.size
	l.holds++
	if l.holds != 1 {
		newlyLocked = 0
	}
	c.state.Locked += newlyLocked
}

func (c *Cache) releaseLock(l *lock) {
	freed := l.size
	l.holds--
	if l.holds != 0 {
		freed = 0
	}
	c.state.Locked -= freed
}

func (c *Cache) tellUnlocked(slot Slot) {
	if c.locks.all[slot].holds == 0 {
		c.locks.noticed[slot] = false
		c.evictor.Unlocked(slot)
	}
}

func (c *Cache) setKept(slot Slot, kept bool) {
	held := c.Copy(slot)
	if held.Kept == kept {
		return
	}
	held.Kept = kept
	if kept {
		c.hold(&c.locks.all[slot])
	} else {
		c.releaseLock(&c.locks.all[slot])
		c.tellUnlocked(slot)
	}
	c.mirrorLock(slot)
}

func (c *Cache) mirrorLock(slot Slot) {
	if c.split != nil {
		c.split.mirrorLock(slot)
	}
}

// watched reports whether a session, and not just a pin, has locked a copy.
func (c *Cache) watched(slot Slot) bool { return c.locks.all[slot].holds > c.Copy(slot).pins() }

func (p *Placer) lock(session model.SessionID, cache *Cache, slot Slot) {
	if session != 0 {
		l, w := &cache.locks.all[slot], model.At(&p.sessions, session)
		w.Site, w.Slot, w.Serial = cache.Site, slot, uint64(l.serial)
		cache.hold(l)
		cache.mirrorLock(slot)
	}
}

func (p *Placer) release(session model.SessionID) {
	w := *model.At(&p.sessions, session)
	p.sessions[session].Slot = 0
	if w.Slot == 0 || !p.caches[w.Site].stillHolds(w) {
		return
	}
	cache, slot := p.caches[w.Site], w.Slot
	cache.releaseLock(&cache.locks.all[slot])
	cache.mirrorLock(slot)
	if cache.locks.noticed[slot] {
		cache.tellUnlocked(slot)
	}
	if len(p.orders.withdrawals) > 0 {
		p.evictWithdrawn(cache, slot)
	}
	if cache.Free() < 0 {
		p.trim(cache)
	}
}

func (c *Copy) pins() int32 {
	if c.Kept {
		return 1
	}
	return 0
}
