package place

import (
	"cmp"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// orders are an operator's standing instructions. Each names an item, or a title with all its parts.
type orders struct {
	pins        map[pinning]bool
	withdrawals map[model.ItemID]bool
}

type pinning struct {
	Site topology.SiteID // the origin stands for every site
	Item model.ItemID
}

func newOrders() orders {
	return orders{pins: map[pinning]bool{}, withdrawals: map[model.ItemID]bool{}}
}

func (o *orders) withdrawn(item, title model.ItemID) bool {
	return len(o.withdrawals) > 0 && (o.withdrawals[item] || o.withdrawals[title])
}

func (o *orders) pinned(site topology.SiteID, item, title model.ItemID) bool {
	return len(o.pins) > 0 && !o.withdrawn(item, title) &&
		(o.pins[pinning{site, item}] || o.pins[pinning{site, title}] ||
			o.pins[pinning{topology.Origin, item}] || o.pins[pinning{topology.Origin, title}])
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
	switch {
	case e.On:
		p.orders.pins[pinning{e.Site, e.Item}] = true
	case e.Site == topology.Origin:
		for site := range p.caches {
			delete(p.orders.pins, pinning{topology.SiteID(site), e.Item})
		}
	default:
		delete(p.orders.pins, pinning{e.Site, e.Item})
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
		for slot := range cache.Slots() {
			if held := cache.Copy(slot); held.Title == title && held.Item != title {
				parts = append(parts, model.Event{Item: held.Item, Title: title, Key: held.Key, Size: held.Size, Category: held.Category})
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
		delete(p.orders.withdrawals, e.Item)
	}
	p.enforceOrders(e.Item)
}

// enforceOrders brings every copy of a title in line. One that is being watched goes when it is released.
func (p *Placer) enforceOrders(title model.ItemID) {
	for _, cache := range p.caches[1:] {
		for slot := range cache.Slots() {
			held := cache.Copy(slot)
			if held.Item != title && held.Title != title {
				continue
			}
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
