package orderbook

import (
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// Count implements place.Counter. Its work follows the depth of the item's name, and not the number of orders.
func (b *Book) Count(site topology.SiteID, held *place.Copy, change int64) {
	if len(b.covering) == 0 {
		return
	}
	title := b.name(held.Title)
	titleScope := itemname.Scope(title)
	var seen []string
	for scope := range itemname.Scopes(b.name(held.Item)) {
		orders := b.covering[scope]
		if len(orders) == 0 || slices.Contains(seen, scope) { // a name with a host may have a scope twice
			continue
		}
		seen = append(seen, scope)
		for _, order := range orders {
			order.count(site, held, change)
		}
	}
	if title == "" || slices.Contains(seen, titleScope) {
		return
	}
	for _, order := range b.covering[titleScope] {
		if order.Name == title { // as in the placer, a title that is not the item's folder has one spelling
			order.count(site, held, change)
		}
	}
}

func (o *Order) count(site topology.SiteID, held *place.Copy, change int64) {
	if o.Site == topology.Origin || o.Site == site {
		o.Copies += change
		o.Bytes += change * held.Size
	}
}
