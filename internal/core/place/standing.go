package place

import (
	"cmp"
	"iter"
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Counter hears of each copy that comes or goes. It has no say in any decision.
type Counter interface {
	// Count gets 1 for a new copy, and -1 for one that is about to go.
	Count(site topology.SiteID, held *Copy, change int64)
}

// SetCounter replaces the counter. It is not told of the copies that are held already, or that Persist restores.
func (p *Placer) SetCounter(counter Counter) { p.counter = counter }

// Covered yields the copies that an order for an item covers. It looks at every copy of the region.
func (p *Placer) Covered(order model.ItemID) iter.Seq2[topology.SiteID, *Copy] {
	return func(yield func(topology.SiteID, *Copy) bool) {
		for _, cache := range p.caches[1:] {
			for slot := range p.covered(cache, order) {
				if !yield(cache.Site, cache.Copy(slot)) {
					return
				}
			}
		}
	}
}

// Copies yields every copy of the region, site by site.
func (p *Placer) Copies() iter.Seq2[topology.SiteID, *Copy] {
	return func(yield func(topology.SiteID, *Copy) bool) {
		for _, cache := range p.caches[1:] {
			for slot := range cache.Slots() {
				if !yield(cache.Site, cache.Copy(slot)) {
					return
				}
			}
		}
	}
}

// ReleaseLister is a Planner that remembers announcements.
type ReleaseLister interface {
	// AnnouncedUntil yields each announced item with the Unix second at which its first day ends.
	AnnouncedUntil(yield func(model.ItemID, int64) bool)
}

// Standing returns events that would put the orders in force again, by name. They have no time and no size, and
// the announcements no requests. The placer must have names.
func (p *Placer) Standing() (orders []model.Event) {
	names := p.orders.names()
	add := func(kind model.Kind, site topology.SiteID, item model.ItemID, minute int64) {
		orders = append(orders, model.Event{Kind: kind, Site: site, Item: item, Key: model.Key(names[item]), Detail: &model.Detail{On: true, Minute: minute}})
	}
	for pin := range p.orders.pins {
		add(model.Pin, pin.Site, pin.Item, 0)
	}
	for item := range p.orders.withdrawals {
		add(model.Withdraw, topology.Origin, item, 0)
	}
	if lister, ok := p.rules.Planner.(ReleaseLister); ok {
		for item, until := range lister.AnnouncedUntil {
			add(model.Announce, topology.Origin, item, forecast.Minute(until)-forecast.Day)
		}
	}
	slices.SortFunc(orders, func(a, b model.Event) int {
		return cmp.Or(cmp.Compare(names[a.Item], names[b.Item]), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Site, b.Site))
	})
	return orders
}
