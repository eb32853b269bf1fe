package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// A copy is outgrown when a request shows its item to be larger: the file was replaced, or the copy
// came from a probe of its first bytes. Such a copy serves only the bytes that it holds.

// serveOutgrown replaces the site's copy, unless viewers are reading it.
func (p *Placer) serveOutgrown(cache *Cache, slot Slot, e *model.Event) {
	held := cache.Copy(slot)
	if !cache.watched(slot) {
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
