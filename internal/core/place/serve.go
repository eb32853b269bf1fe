package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// serve answers a request with a hit, a fill or a stream.
func (p *Placer) serve(e *model.Event) {
	cache := p.caches[e.Site]
	cache.state.HasViewers = true
	switch slot := p.Find(e.Site, e.Item); {
	case slot == 0:
		p.miss(cache, e)
	case cache.locks.all[slot].size < e.Size:
		p.serveOutgrown(cache, slot, e)
	default:
		cache.evictor.Hit(slot, e)
		p.decide(model.Hit, cache, e.Item, e.Size, nil)
		p.lock(e.Session, cache, slot)
		if p.pooled {
			p.tellHome(e)
		}
	}
}

func (p *Placer) miss(cache *Cache, e *model.Event) {
	if p.pooled {
		p.missInPool(cache, e)
		return
	}
	first := p.Source(e, e.Site)
	source, depth := first, 0
	if p.relays != nil {
		source, depth = p.passRelays(e, first)
	}
	stored := p.accepts(cache, e, depth)
	p.deliver(cache, e, source, p.directory.Path(source.Site, e.Site), stored)
	if p.rules.Admission != nil && (stored || source != first) {
		p.giveUp(first)
	}
}

// deliver answers a miss with a fill or a stream, and locks the copy that the viewer reads.
func (p *Placer) deliver(cache *Cache, e *model.Event, source route.Holding, path *topology.Path, stored bool) {
	if stored {
		p.lock(e.Session, cache, p.store(cache, e, model.Fill, path))
		return
	}
	p.decide(model.Stream, cache, e.Item, e.Size, path)
	if source.Site != topology.Origin {
		p.lock(e.Session, p.caches[source.Site], Slot(source.Slot))
	}
}

// accepts tells a cache of a miss, and reports whether it will store the item.
func (p *Placer) accepts(cache *Cache, e *model.Event, depth int) bool {
	cache.evictor.Missed(e)
	admitted := p.rules.Admission == nil || p.rules.Admission.Admits(e, cache.Site, depth)
	cache.Considering(e.Item)
	stored := p.MayStore(cache, e) && (p.orders.pinned(cache.Site, e.Item, e.Title) || (admitted && cache.fits(e) && cache.evictor.Wants(e)))
	if p.observer != nil {
		p.observer.Judged(cache, e, p.missCause(cache, e, admitted, stored))
	}
	return stored
}

// MayStore reports whether a site that lacks the item could legally store it now.
func (p *Placer) MayStore(cache *Cache, item *model.Event) bool {
	return cache.CanStore(item.Size) && !p.orders.withdrawn(item.Item, item.Title)
}

// NewGroup returns the number of a new multicast.
func (p *Placer) NewGroup() uint32 {
	p.groups = max(1, p.groups+1)
	return p.groups
}

// Prefetch stores an item at a site that lacks it, evicting what the site's Evictor names. A Planner
// calls it from Plan, after MayStore. The event only describes the item, and group may be zero.
func (p *Placer) Prefetch(cache *Cache, item *model.Event, source topology.SiteID, group uint32) {
	p.store(cache, item, model.Prefetch, p.directory.Path(source, cache.Site))
	p.out[len(p.out)-1].Group = group
}

// Evict drops a copy that is not locked.
func (p *Placer) Evict(cache *Cache, slot Slot, cause Cause) {
	if p.observer != nil {
		p.observer.Evicting(cache, slot, cause)
	}
	key := cache.Copy(slot).Key
	p.remove(cache, slot, model.Evict)
	cache.noteEviction(key)
}

func (p *Placer) store(cache *Cache, e *model.Event, op model.Op, path *topology.Path) Slot {
	if p.observer != nil {
		p.observer.Storing(cache, e)
	}
	if cache.split != nil {
		cache.split.makeRoom(e)
	}
	for cache.Free() < e.Size {
		p.Evict(cache, cache.evictor.Victim(e), Displaced)
	}
	return p.add(cache, e, op, path)
}

func (p *Placer) add(cache *Cache, e *model.Event, op model.Op, path *topology.Path) Slot {
	p.decide(op, cache, e.Item, e.Size, path)
	slot := cache.add(e)
	if p.counter != nil {
		p.counter.Count(cache.Site, cache.Copy(slot), 1)
	}
	p.directory.Add(e.Item, route.Holding{Site: cache.Site, Slot: int32(slot)})
	cache.evictor.Stored(slot, e)
	if p.orders.pinned(cache.Site, e.Item, e.Title) {
		cache.setKept(slot, true)
	}
	p.moved(e.Item)
	return slot
}

func (p *Placer) remove(cache *Cache, slot Slot, op model.Op) {
	item, size := cache.Copy(slot).Item, cache.Copy(slot).Size
	if p.counter != nil {
		p.counter.Count(cache.Site, cache.Copy(slot), -1)
	}
	cache.remove(slot)
	p.directory.Remove(item, cache.Site)
	p.decide(op, cache, item, size, nil)
	p.moved(item)
}

// trim evicts what a site holds beyond its capacity, as far as locks allow.
func (p *Placer) trim(cache *Cache) {
	for cache.Free() < 0 && cache.hasUnlocked() {
		p.Evict(cache, cache.evictor.Victim(&model.Event{Time: p.event.Time, Site: cache.Site}), Overfull)
	}
}

func (p *Placer) moved(item model.ItemID) {
	if p.rules.Planner != nil {
		p.rules.Planner.Moved(item)
	}
}

func (p *Placer) decide(op model.Op, cache *Cache, item model.ItemID, size int64, path *topology.Path) {
	p.out = append(p.out, model.Decision{})
	d := &p.out[len(p.out)-1] // filled in place, since the copy of a fresh struct stalls
	d.Offset, d.Time, d.Op, d.Site, d.Item, d.Size, d.Path = p.event.Offset, p.event.Time, op, cache.Site, item, size, path
	if op.Commands() {
		cache.state.Commands++
		d.Sequence = cache.state.Commands
	}
	if p.observer != nil {
		p.observer.Decided(*d)
	}
}
