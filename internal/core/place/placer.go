// Package place decides what each site stores, streams and evicts.
package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Placer is the state machine of one region. It keeps a directory of its own, because a stream locks
// the copy that it reads from, so the choice of source is part of what may be evicted.
type Placer struct {
	rules     Rules
	directory *route.Directory
	caches    []*Cache // by site; the origin's is nil
	relays    []relay  // by site
	sessions  []watch  // by session
	orders    orders
	groups    uint32
	pooled    bool
	observer  Observer // nil unless decisions are being explained
	counter   Counter  // may be nil

	upcoming upcoming

	event *model.Event
	out   []model.Decision
}

// New returns a placer with empty caches. The placer that build gets is not usable until New returns.
func New(topo *topology.Topology, build func(*Placer) Rules) *Placer {
	p := &Placer{caches: []*Cache{nil}, orders: newOrders()}
	p.rules = build(p)
	p.directory = route.NewDirectory(topo, p.rules.Metric)
	p.directory.SetCopies(suppliers{p})
	p.fitTopology()
	return p
}

// Topology is the one in force.
func (p *Placer) Topology() *topology.Topology { return p.directory.Topology() }

// Directory is the placer's list of holders. Others only read it.
func (p *Placer) Directory() *route.Directory { return p.directory }

// Cache is the view of a site other than the origin.
func (p *Placer) Cache(site topology.SiteID) *Cache { return p.caches[site] }

// Find returns the slot of a site's copy of an item, or zero.
func (p *Placer) Find(site topology.SiteID, item model.ItemID) Slot {
	slot, _ := p.directory.Find(item, site)
	return Slot(slot)
}

// Price applies a row of a penalty update. Give it the rows of an offset before that offset's events.
func (p *Placer) Price(row *model.Penalty) {
	switch {
	case row.Item == 0:
		p.directory.SetPrice(row.Link, row.Value)
		if follower, ok := p.rules.Planner.(LinkFollower); ok {
			follower.PriceLink(row)
		}
	case p.rules.Planner != nil && row.Site != topology.Origin && int(row.Site) < len(p.caches) && !p.Topology().Sites[row.Site].Retired:
		if p.observer != nil {
			p.observer.Priced(row)
		}
		p.rules.Planner.Price(row)
	}
}

// Apply handles an event and appends the decisions that follow from it.
func (p *Placer) Apply(e *model.Event, out []model.Decision) []model.Decision {
	p.out = out
	p.apply(e)
	out, p.event, p.out = p.out, nil, nil
	return out
}

func (p *Placer) apply(e *model.Event) {
	p.event = e
	if e.Kind == model.Flow {
		return
	}
	// An ended session frees its copy before any plan is made, as it has by the rules at that second.
	if e.Kind == model.End {
		p.release(e.Session)
		if p.rules.Planner != nil {
			p.rules.Planner.Plan(e)
		}
		return
	}
	if p.rules.Planner != nil {
		p.rules.Planner.Plan(e)
	}
	if e.Kind == model.Start {
		p.serve(e)
		return
	}
	switch e.Kind {
	case model.Health, model.Drain:
		p.setService(e)
	case model.Lost, model.InventoryBegin, model.InventoryItem, model.InventoryEnd:
		p.reconcile(e)
	case model.Pin:
		p.pin(e)
	case model.Withdraw:
		p.withdraw(e)
	case model.Purge:
		p.purge(e)
	case model.Reshape:
		p.reshape(e.Topology)
	case model.Tick, model.Start, model.End, model.Flow, model.Announce:
	}
}

func (p *Placer) fitTopology() {
	topo := p.Topology()
	for id := 1; id < len(topo.Sites); id++ {
		if id < len(p.caches) {
			p.caches[id].state.Capacity = topo.Sites[id].Capacity
			if split := p.caches[id].split; split != nil {
				split.fit()
			}
			continue
		}
		cache := &Cache{Site: topology.SiteID(id), state: cacheState{Capacity: topo.Sites[id].Capacity}, observer: p.observer}
		p.caches = append(p.caches, cache)
		cache.evictor = p.rules.Evictor(cache)
		cache.preloader, _ = cache.evictor.(Preloader)
	}
	p.relays = findRelays(topo, p.rules.Admission != nil)
}

func (p *Placer) reshape(topo *topology.Topology) {
	p.directory.Reshape(topo)
	p.fitTopology()
	for _, cache := range p.caches[1:] {
		if topo.Sites[cache.Site].Retired {
			for slot := range cache.Slots() {
				p.remove(cache, slot, model.Forget)
			}
		}
		p.trim(cache)
	}
}

func (p *Placer) parts() []Part {
	var parts []Part
	for _, cache := range p.caches[1:] {
		parts = append(parts, cache.evictor)
	}
	if p.rules.Planner != nil {
		parts = append(parts, p.rules.Planner)
	}
	if p.rules.Admission != nil {
		parts = append(parts, p.rules.Admission)
	}
	return parts
}

// Mark implements model.Holder.
func (p *Placer) Mark(keep func(model.ItemID)) {
	p.orders.mark(keep)
	for _, cache := range p.caches[1:] {
		cache.mark(keep)
	}
	for _, part := range p.parts() {
		part.Mark(keep)
	}
}
