// Package place decides what each site stores, streams and evicts.
package place

import (
	"example.com/foresite/internal/core"
	"example.com/foresite/internal/persist"
	"example.com/foresite/internal/route"
	"example.com/foresite/internal/topology"
)

// Placer is the state machine of one region. It keeps a directory of its own, because a stream locks
// the copy that it reads from, so the choice of source is part of what may be evicted.
type Placer struct {
	rules     Rules
	directory *route.Directory
	slots     core.SiteIndex[Slot]
	caches    []*Cache // by site; the origin's is nil
	relays    []relay  // by site
	sessions  []watch  // by session
	orders    orders
	groups    uint32
	witness   Witness // nil unless decisions are being explained

	// warmed keeps the compiler from dropping the reads of Warm.
	warmed int

	event *core.Event
	out   []core.Decision
}

// watch is the copy that a session has locked.
type watch struct {
	Site   topology.SiteID
	Slot   Slot
	Serial uint64
}

// New returns a placer with empty caches. The placer that build gets is not usable until New returns.
func New(topo *topology.Topology, build func(*Placer) Rules) *Placer {
	p := &Placer{caches: []*Cache{nil}, orders: newOrders()}
	p.rules = build(p)
	p.directory = route.NewDirectory(topo, p.rules.Metric)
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
func (p *Placer) Find(site topology.SiteID, item core.ItemID) Slot {
	return p.slots.Get(item, site)
}

// Price applies a row of a penalty update. Give it the rows of an offset before that offset's events.
func (p *Placer) Price(row *core.Penalty) {
	switch {
	case row.Item == 0:
		p.directory.SetPrice(row.Link, row.Value)
	case p.rules.Planner != nil && row.Site != topology.Origin && int(row.Site) < len(p.caches) && !p.Topology().Sites[row.Site].Retired:
		if p.witness != nil {
			p.witness.Priced(row)
		}
		p.rules.Planner.Price(row)
	}
}

// Apply handles an event and appends the decisions that follow from it.
func (p *Placer) Apply(e *core.Event, out []core.Decision) []core.Decision {
	if e.Kind == core.Flow {
		return out
	}
	p.event, p.out = e, out
	// An ended session frees its copy before any plan is made, as it has by the rules at that second.
	if e.Kind == core.End {
		p.release(e.Session)
	}
	if p.rules.Planner != nil {
		p.rules.Planner.Plan(e)
	}
	switch e.Kind {
	case core.Start:
		p.serve(e)
	case core.Health, core.Drain:
		p.setService(e)
	case core.Lost, core.InventoryBegin, core.InventoryItem, core.InventoryEnd:
		p.reconcile(e)
	case core.Pin:
		p.pin(e)
	case core.Withdraw:
		p.withdraw(e)
	case core.Reshape:
		p.reshape(e.Topology)
	case core.Tick, core.End, core.Flow, core.Announce:
	}
	out, p.event, p.out = p.out, nil, nil
	return out
}

func (p *Placer) lock(session core.SessionID, cache *Cache, slot Slot) {
	if session != 0 {
		held := cache.Copy(slot)
		*core.At(&p.sessions, session) = watch{cache.Site, slot, held.Serial}
		cache.relock(slot, +1, held.Kept)
	}
}

func (p *Placer) release(session core.SessionID) {
	entry := core.At(&p.sessions, session)
	w := *entry
	if *entry = (watch{}); w.Slot == 0 {
		return
	}
	cache := p.caches[w.Site]
	held := cache.Copy(w.Slot)
	if held.Serial != w.Serial { // the node lost the copy meanwhile
		return
	}
	cache.relock(w.Slot, -1, held.Kept)
	if !held.Locked() && p.orders.withdrawn(held.Item, held.Title) {
		p.Evict(cache, w.Slot, Withdrawn)
	}
	p.trim(cache)
}

func (p *Placer) fitTopology() {
	topo := p.Topology()
	for id := 1; id < len(topo.Sites); id++ {
		if id < len(p.caches) {
			p.caches[id].state.Capacity = topo.Sites[id].Capacity
			continue
		}
		cache := &Cache{Site: topology.SiteID(id), state: cacheState{Capacity: topo.Sites[id].Capacity}, witness: p.witness}
		p.caches = append(p.caches, cache)
		cache.evictor = p.rules.Evictor(cache)
	}
	p.relays = findRelays(topo, p.rules.Admission != nil)
}

func (p *Placer) reshape(topo *topology.Topology) {
	p.directory.Reshape(topo)
	p.fitTopology()
	for _, cache := range p.caches[1:] {
		if topo.Sites[cache.Site].Retired {
			for slot := range cache.Slots() {
				p.remove(cache, slot, core.Forget)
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

// Mark implements core.Holder.
func (p *Placer) Mark(keep func(core.ItemID)) {
	p.orders.mark(keep)
	for _, cache := range p.caches[1:] {
		for slot := range cache.Slots() {
			keep(cache.Copy(slot).Item)
			keep(cache.Copy(slot).Title)
		}
	}
	for _, part := range p.parts() {
		part.Mark(keep)
	}
}

// Persist saves the placer, or restores it into a new one with the same policy. The saved topology
// replaces the one that it was built with.
func (p *Placer) Persist(c *persist.Codec) {
	p.directory.Persist(c)
	if c.Loading() {
		p.caches = p.caches[:1]
		p.fitTopology()
	}
	for _, cache := range p.caches[1:] {
		if persist.Value(c, &cache.state); c.Loading() {
			for slot := range cache.Slots() {
				p.slots.Set(cache.Copy(slot).Item, cache.Site, slot)
			}
		}
	}
	persist.Value(c, &p.sessions)
	persist.Value(c, &p.groups)
	persist.Map(c, &p.orders.pins)
	persist.Map(c, &p.orders.withdrawals)
	for _, part := range p.parts() {
		part.Persist(c)
	}
}
