package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Source is the nearest holder of all of an item.
func (p *Placer) Source(item *model.Event, to topology.SiteID) route.Holding {
	return p.directory.Source(p.request(item, to))
}

func (p *Placer) request(item *model.Event, to topology.SiteID) route.Request {
	return route.Request{Key: item.Key, Size: item.Size, Item: item.Item, To: to}
}

// suppliers implements route.Copies.
type suppliers struct{ *Placer }

// Supplies rules out a withdrawn copy too, which new readers would keep from ever going.
func (s suppliers) Supplies(item model.ItemID, holding route.Holding, size int64) bool {
	cache, slot := s.caches[holding.Site], Slot(holding.Slot)
	return cache.locks.all[slot].size >= size && (len(s.orders.withdrawals) == 0 || !s.orders.withdrawn(item, cache.Copy(slot).Title))
}
