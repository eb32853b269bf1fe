package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// A copy is outgrown when a request shows its item to be larger: the file was replaced, or the copy
// came from a probe of its first bytes. Such a copy serves only the bytes that it holds.

// holdsAll reports whether a holder can supply an item of some size.
func (p *Placer) holdsAll(holder route.Holding, size int64) bool {
	return holder.Site == topology.Origin || p.caches[holder.Site].locks.all[holder.Slot].size >= size
}

// Source is the nearest holder of all of an item.
func (p *Placer) Source(item *model.Event, to topology.SiteID) route.Holding {
	source, _ := p.directory.Nearest(item.Item, to, item.Key)
	if !p.holdsAll(source, item.Size) {
		source = p.directory.NearestAmong(item.Item, to, item.Key, func(h route.Holding) bool { return p.holdsAll(h, item.Size) })
	}
	return source
}

// serveOutgrown replaces the site's copy, unless viewers are reading it.
func (p *Placer) serveOutgrown(cache *Cache, slot Slot, e *model.Event) {
	held := cache.Copy(slot)
	if cache.locks.all[slot].holds == held.pins() {
		p.Evict(cache, slot, Outgrown)
		p.miss(cache, e)
		return
	}
	cache.evictor.Hit(slot, e)
	if e.Session == 0 && e.Bytes <= held.Size {
		p.decide(model.Hit, cache, e.Item, e.Size, nil)
		return
	}
	if p.observer != nil {
		p.observer.Judged(cache, e, OutgrownInUse)
	}
	// A session may stop within the copy, which only its end will tell. So it locks the copy, and takes
	// the rest from the origin, which needs no lock.
	p.decide(model.Stream, cache, e.Item, held.Size, p.directory.Path(topology.Origin, cache.Site))
	p.lock(e.Session, cache, slot)
}
