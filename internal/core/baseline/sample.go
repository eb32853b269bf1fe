package baseline

import (
	"math"
	"math/bits"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

const (
	// The LRU may hold regionCopies, or siteCopies for each site if that is more.
	regionCopies = 1 << 16
	siteCopies   = 1 << 10
	mostHalvings = 24
	// sampleSalt keeps the sample apart from other choices by an item's key, such as that of its home.
	sampleSalt = 0x6261_7365_6c69_6e65
)

// Share is the part of the items that the LRU runs on.
func (b *Baseline) Share() float64 { return math.Ldexp(1, -b.state.Halvings) }

// isSampled makes each sample a part of the one before.
func (b *Baseline) isSampled(key uint64) bool {
	return bits.LeadingZeros64(model.Mix(key^sampleSalt)) >= b.state.Halvings
}

func (b *Baseline) mostCopies() int {
	if b.MostCopies > 0 {
		return b.MostCopies
	}
	return max(regionCopies, siteCopies*len(b.watched.Topology().Sites))
}

// scaledTopology is the watched placer's, with the sample's share of each site. It has no peak prices, for which
// the totals would keep a month of each link's load.
func (b *Baseline) scaledTopology() *topology.Topology {
	scaled := *b.watched.Topology()
	scaled.Sites, scaled.Links = slices.Clone(scaled.Sites), slices.Clone(scaled.Links)
	for id := range scaled.Sites {
		scaled.Sites[id].Capacity >>= b.state.Halvings
	}
	for id := range scaled.Links {
		scaled.Links[id].PeakPrice = 0
	}
	return &scaled
}

// halve drops half of the items, and half of the room. The rest keep their order, so the LRU stays warm.
func (b *Baseline) halve(now int64) {
	b.state.Settled = b.Take()
	b.state.Halvings++
	b.state.ColdBytes -= max(0, b.state.ColdBytes-b.lruTotals.Usage().WriteBytes) / 2
	lost := &model.Detail{Applied: math.MaxUint64}
	for site, held := range b.lru.Copies() {
		if !b.isSampled(held.Key) {
			b.apply(&model.Event{Kind: model.Lost, Time: now, Site: site, Item: held.Item, Detail: lost})
		}
	}
	b.apply(&model.Event{Kind: model.Reshape, Time: now, Detail: &model.Detail{Topology: b.scaledTopology()}})
}

// copyCount implements place.Counter.
type copyCount int

func (n *copyCount) Count(_ topology.SiteID, _ *place.Copy, change int64) { *n += copyCount(change) }

func countCopies(placer *place.Placer) (copies int) {
	for _, site := range placer.Topology().CacheSites() {
		copies += placer.Cache(site).Len()
	}
	return copies
}
