package baseline

import (
	"math"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

const (
	coldSeconds = 24 * 3600
	// A sample that could be sparseFactor times as large is drawn again.
	sparseFactor = 16
)

// Cold reports that the LRU's figures do not yet say how LRU does. It changes only in Review.
func (b *Baseline) Cold() bool { return b.state.Cold }

// Review ends the cold start when it is due, and draws a sample again that has grown too thin, as after a flood
// of tiny items. Call it now and then, just after Take.
func (b *Baseline) Review(now int64) {
	s := &b.state
	if s.Halvings > 0 && sparseFactor*max(int(b.copies), countCopies(b.watched)>>s.Halvings) < b.mostCopies() {
		b.seed()
	}
	if !s.Cold {
		return
	}
	if s.ColdSince == 0 {
		s.ColdSince = now
	}
	s.Cold = b.lruTotals.Usage().WriteBytes < s.ColdBytes && now-s.ColdSince < coldSeconds
}

// seed starts the LRU over with the watched placer's orders, copies and closed sites. An empty LRU beside full caches
// would flatter those.
func (b *Baseline) seed() {
	halvings := 0
	for countCopies(b.watched)>>halvings > b.mostCopies() {
		halvings++
	}
	b.reset(halvings)
	for _, order := range b.watched.Standing() {
		order.Item = b.intern(order.Item)
		b.apply(&order)
	}
	var bytes int64
	for site, held := range b.watched.Copies() {
		if b.isSampled(held.Key) {
			bytes += b.give(site, held.Item, held.Title, held.Size)
		}
	}
	for _, site := range b.watched.Topology().CacheSites() {
		cache := b.watched.Cache(site)
		b.apply(&model.Event{Kind: model.Health, Site: site, Detail: &model.Detail{On: !cache.Down()}})
		b.apply(&model.Event{Kind: model.Drain, Site: site, Detail: &model.Detail{On: cache.Drained()}})
	}
	b.state.Cold, b.state.ColdBytes, b.state.ColdSince = bytes > 0, bytes, 0
}

// adopt lets the LRU too have a copy that a node turned out to hold, as when a region starts on full disks.
func (b *Baseline) adopt(d *model.Decision) {
	slot := b.watched.Find(d.Site, d.Item)
	if slot == 0 {
		return
	}
	if held := b.watched.Cache(d.Site).Copy(slot); b.isSampled(held.Key) {
		b.give(d.Site, held.Item, held.Title, held.Size)
	}
}

// give puts one of the watched placer's items into free room, at no cost. It returns the bytes that this took.
func (b *Baseline) give(site topology.SiteID, item, title model.ItemID, size int64) int64 {
	if size > b.lru.Cache(site).Free() {
		return 0
	}
	b.apply(&model.Event{
		Kind: model.InventoryItem, Site: site, Item: b.intern(item), Title: b.intern(title), Key: model.Key(b.watched.Names()[item]), Size: size,
		Detail: &model.Detail{Applied: math.MaxUint64},
	})
	return size
}
