package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// NewPool is New for sites that act as one cache, in which each item has a home. Each site keeps the
// share local of its capacity for items that are at home elsewhere. The rules are then built twice, once for
// each share, and their Planner must neither prefetch nor evict.
func NewPool(topo *topology.Topology, local float64, build func(*Placer) Rules) *Placer {
	rules := build
	if local > 0 {
		rules = func(p *Placer) Rules { return splitRules(p, topo, local, build) }
	}
	p := New(topo, rules)
	p.pooled = true
	p.directory.SetPooled()
	return p
}

// missInPool answers a request that its own site cannot. Mid-tier caches keep only what is at home there.
func (p *Placer) missInPool(cache *Cache, e *model.Event) {
	home, source := p.directory.Choose(p.request(e, e.Site))
	var stored bool
	switch home {
	case topology.Origin, e.Site:
		stored = p.accepts(cache, e, 0)
	default:
		depth := 0
		if source.Site != home {
			depth = 1
		}
		source = p.askHome(p.caches[home], e, source)
		stored = p.acceptsAwayFromHome(cache, e, depth)
	}
	p.deliver(cache, e, source, p.directory.PathVia(source.Site, home, e.Site), stored)
}

// askHome shows another site's request to the item's home, and returns the holder that then serves it.
func (p *Placer) askHome(home *Cache, e *model.Event, source route.Holding) route.Holding {
	if slot := p.Find(home.Site, e.Item); slot != 0 {
		if home.Copy(slot).Size >= e.Size || home.watched(slot) {
			home.evictor.Hit(slot, e)
			return source
		}
		p.Evict(home, slot, Outgrown)
	}
	if !p.accepts(home, e, 0) {
		return source
	}
	slot := p.store(home, e, model.Prefetch, p.directory.Path(source.Site, home.Site))
	return route.Holding{Site: home.Site, Slot: int32(slot)}
}

// acceptsAwayFromHome is accepts at a site that is not the item's home. Without a local share it stores only pins.
func (p *Placer) acceptsAwayFromHome(cache *Cache, e *model.Event, depth int) bool {
	if cache.split != nil || p.orders.pinned(cache.Site, e.Item, e.Title) {
		return p.accepts(cache, e, depth)
	}
	if p.observer != nil {
		cache.Considering(e.Item)
		p.observer.Judged(cache, e, NotHome)
	}
	return false
}

// tellHome lets the home count a request that another site's own copy has served. It would otherwise take the
// hottest items for cold ones, and lack them for the sites that have no copy.
func (p *Placer) tellHome(e *model.Event) {
	home := p.directory.Home(e.Key)
	if home == topology.Origin || home == e.Site {
		return
	}
	if slot := p.Find(home, e.Item); slot != 0 {
		p.caches[home].evictor.Hit(slot, e)
	} else {
		p.caches[home].evictor.Missed(e)
	}
}
