package place

import (
	"cmp"
	"iter"
	"maps"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// orders are an operator's standing instructions. Each names an item, a title with all its parts, or a
// folder with everything under it.
type orders struct {
	pins        map[pinning]bool
	withdrawals map[model.ItemID]bool

	names func() []string // by item, or nil if the driver has none
	// scopes holds the same orders by itemname.Scope. It is nil after a change, until it is needed.
	scopes map[scopedOrder]bool
}

type pinning struct {
	Site topology.SiteID // the origin stands for every site
	Item model.ItemID
}

type scopedOrder struct {
	kind  model.Kind
	site  topology.SiteID
	scope string
}

func newOrders() orders {
	return orders{pins: map[pinning]bool{}, withdrawals: map[model.ItemID]bool{}, names: func() []string { return nil }}
}

// SetNames lets orders cover folders. The function returns the names by item, and must know every item
// that the placer has been given.
func (p *Placer) SetNames(names func() []string) { p.orders.names = names }

// Names is by item, or nil if the driver has given none.
func (p *Placer) Names() []string { return p.orders.names() }

func (o *orders) withdrawn(item, title model.ItemID) bool {
	return len(o.withdrawals) > 0 && (o.withdrawals[item] || o.withdrawals[title] || o.inScope(model.Withdraw, topology.Origin, item))
}

func (o *orders) pinned(site topology.SiteID, item, title model.ItemID) bool {
	return len(o.pins) > 0 && !o.withdrawn(item, title) && (o.pinnedAt(site, item, title) || o.pinnedAt(topology.Origin, item, title))
}

func (o *orders) pinnedAt(site topology.SiteID, item, title model.ItemID) bool {
	return o.pins[pinning{site, item}] || o.pins[pinning{site, title}] || o.inScope(model.Pin, site, item)
}

func (o *orders) inScope(kind model.Kind, site topology.SiteID, item model.ItemID) bool {
	names := o.names()
	if names == nil {
		return false
	}
	if o.scopes == nil {
		o.scopes = map[scopedOrder]bool{}
		for pin := range o.pins {
			o.scopes[scopedOrder{model.Pin, pin.Site, itemname.Scope(names[pin.Item])}] = true
		}
		for order := range o.withdrawals {
			o.scopes[scopedOrder{model.Withdraw, topology.Origin, itemname.Scope(names[order])}] = true
		}
	}
	for scope := range itemname.Scopes(names[item]) {
		if o.scopes[scopedOrder{kind, site, scope}] {
			return true
		}
	}
	return false
}

// same reports whether two orders name one scope, as /film and /film/ do.
func (o *orders) same(a, b model.ItemID) bool {
	names := o.names()
	return a == b || (names != nil && itemname.Scope(names[a]) == itemname.Scope(names[b]))
}

// covered yields the copies that an order covers. The loop may evict.
func (p *Placer) covered(cache *Cache, order model.ItemID) iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		names, scope := p.orders.names(), ""
		if names != nil {
			scope = itemname.Scope(names[order])
		}
		for slot := range cache.Slots() {
			held := cache.Copy(slot)
			covers := held.Item == order || held.Title == order || (names != nil && itemname.Covers(scope, names[held.Item]))
			if covers && !yield(slot) {
				return
			}
		}
	}
}

func (o *orders) mark(keep func(model.ItemID)) {
	for pin := range o.pins {
		keep(pin.Item)
	}
	for item := range o.withdrawals {
		keep(item)
	}
}

func (p *Placer) pin(e *model.Event) {
	if e.On {
		p.orders.pins[pinning{e.Site, e.Item}] = true
	} else {
		maps.DeleteFunc(p.orders.pins, func(pin pinning, _ bool) bool {
			return (e.Site == topology.Origin || e.Site == pin.Site) && p.orders.same(pin.Item, e.Item)
		})
	}
	p.enforceOrders(e.Item)
	if e.On {
		p.fetchPinned(*e)
		for _, part := range p.heldParts(e.Item) {
			p.fetchPinned(part)
		}
	}
}

// heldParts lists the copies of a title's parts. Parts that no site holds are not known by name.
func (p *Placer) heldParts(title model.ItemID) (parts []model.Event) {
	for _, cache := range p.caches[1:] {
		for slot := range p.covered(cache, title) {
			if held := cache.Copy(slot); held.Item != title {
				parts = append(parts, model.Event{Item: held.Item, Title: held.Title, Key: held.Key, Size: held.Size, Category: held.Category})
			}
		}
	}
	return parts
}

// fetchPinned brings a pinned item to its sites at once, if its size is known. Otherwise the first
// request stores it.
func (p *Placer) fetchPinned(item model.Event) {
	for holding := range p.directory.Holders(item.Item) {
		item.Size = cmp.Or(item.Size, p.caches[holding.Site].Copy(Slot(holding.Slot)).Size)
	}
	for _, site := range p.Topology().CacheSites() {
		cache := p.caches[site]
		if item.Size > 0 && p.orders.pinned(site, item.Item, item.Title) && p.Find(site, item.Item) == 0 && p.MayStore(cache, &item) {
			source := p.Source(&item, site)
			if p.observer != nil {
				p.observer.Judged(cache, &item, Pinned)
			}
			p.Prefetch(cache, &item, source.Site, 0)
		}
	}
}

func (p *Placer) withdraw(e *model.Event) {
	if e.On {
		p.orders.withdrawals[e.Item] = true
	} else {
		maps.DeleteFunc(p.orders.withdrawals, func(order model.ItemID, _ bool) bool { return p.orders.same(order, e.Item) })
	}
	p.enforceOrders(e.Item)
}

// purge waits for no viewer: a node lets those who have begun finish, and gives the next ones a new copy.
func (p *Placer) purge(e *model.Event) {
	for _, cache := range p.caches[1:] {
		for slot := range p.covered(cache, e.Item) {
			p.Evict(cache, slot, Purged)
		}
	}
}

// enforceOrders brings every copy of a title in line. One that is being watched goes when it is released.
func (p *Placer) enforceOrders(title model.ItemID) {
	p.orders.scopes = nil
	for _, cache := range p.caches[1:] {
		for slot := range p.covered(cache, title) {
			held := cache.Copy(slot)
			cache.setKept(slot, p.orders.pinned(cache.Site, held.Item, held.Title))
			p.evictWithdrawn(cache, slot)
		}
		p.trim(cache)
	}
}

func (p *Placer) evictWithdrawn(cache *Cache, slot Slot) {
	if held := cache.Copy(slot); p.orders.withdrawn(held.Item, held.Title) && !cache.Locked(slot) {
		p.Evict(cache, slot, Withdrawn)
	}
}

// setService follows a site going down or up, or into or out of draining. A closed site keeps its
// copies and serves its own viewers, but stores nothing new and is nobody's source.
func (p *Placer) setService(e *model.Event) {
	cache := p.caches[e.Site]
	if cache == nil {
		return
	}
	was := cache.state.Down || cache.state.Draining
	if e.Kind == model.Health {
		cache.state.Down = !e.On
	} else {
		cache.state.Draining = e.On
	}
	closed := cache.state.Down || cache.state.Draining
	p.directory.SetClosed(e.Site, closed)
	switch {
	case closed && !was:
		p.decide(model.Close, cache, 0, 0, nil)
	case was && !closed:
		p.decide(model.Open, cache, 0, 0, nil)
	}
}
