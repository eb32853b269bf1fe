package route

import (
	"iter"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// Holding is a copy of an item at a site.
type Holding struct {
	Site topology.SiteID
	// Slot is the owner's own number for the copy. It is zero where Apply has added the copy.
	Slot int32
}

// Directory lists the holders of each item and chooses among them. It is not safe for concurrent
// use, even by readers, because its Map works lazily.
type Directory struct {
	*Map
	holders holders
	closed  []bool // by site
	copies  Copies // may be nil
	pool    *pool  // nil unless items have homes
}

// NewDirectory returns a directory in which only the origin holds anything.
func NewDirectory(topo *topology.Topology, metric Metric) *Directory {
	return &Directory{Map: NewMap(topo, metric), closed: make([]bool, len(topo.Sites))}
}

// Topology is the one in force.
func (d *Directory) Topology() *topology.Topology { return d.topo }

// Reshape moves to a successor of the topology. Under Bill, a link whose price it changes has that price from now on.
func (d *Directory) Reshape(topo *topology.Topology) {
	before := d.topo.Links
	d.reshape(topo)
	for id := range before {
		if price := topo.Links[id].Price; d.given == Bill && price != before[id].Price {
			d.SetPrice(topology.LinkID(id), float32(price))
		}
	}
	model.At(&d.closed, len(topo.Sites)-1)
	d.listMembers()
}

// Repriced yields the links whose prices are not those that a new directory of the topology would start with.
func (d *Directory) Repriced() iter.Seq2[topology.LinkID, float32] {
	return func(yield func(topology.LinkID, float32) bool) {
		for id, initial := range NewMap(d.topo, d.given).prices {
			if price := d.prices[id]; price != initial && !d.topo.Links[id].Retired && !yield(topology.LinkID(id), price) {
				return
			}
		}
	}
}

// Holders yields an item's copies, closed sites' too, in the order of their sites. The loop must not change them.
func (d *Directory) Holders(item model.ItemID) iter.Seq[Holding] {
	return func(yield func(Holding) bool) { d.holders.each(item, yield) }
}

// Find returns the slot of a site's copy of an item, or zero.
func (d *Directory) Find(item model.ItemID, site topology.SiteID) (slot int32, held bool) {
	return d.holders.find(item, site)
}

// Preload hands cpucache the holders of some items.
func (d *Directory) Preload(items []model.ItemID) { d.holders.preload(items) }

// Add records a copy, unless the site has one.
func (d *Directory) Add(item model.ItemID, holding Holding) { d.holders.add(item, holding) }

// Remove forgets a copy, if there is one.
func (d *Directory) Remove(item model.ItemID, site topology.SiteID) { d.holders.remove(item, site) }

// SetClosed says whether a site is out of use as a source.
func (d *Directory) SetClosed(site topology.SiteID, closed bool) {
	d.closed[site] = closed
	d.listMembers()
}

// Closed reports whether a site is out of use as a source.
func (d *Directory) Closed(site topology.SiteID) bool {
	return d.closed[site] || d.topo.Sites[site].Retired
}

// Apply follows one of the placer's decisions.
func (d *Directory) Apply(decision *model.Decision) {
	switch decision.Op {
	case model.Fill, model.Prefetch, model.Adopt:
		d.Add(decision.Item, Holding{Site: decision.Site})
	case model.Evict, model.Forget:
		d.Remove(decision.Item, decision.Site)
	case model.Close, model.Open:
		d.SetClosed(decision.Site, decision.Op == model.Close)
	case model.Hit, model.Stream:
	}
}

// Mark implements model.Holder.
func (d *Directory) Mark(keep func(model.ItemID)) {
	for item := range d.holders.end() {
		for range d.Holders(item) {
			keep(item)
		}
	}
}

// Persist saves or restores the topology, the prices and which sites are closed. The holders are the caller's to add again.
func (d *Directory) Persist(c *persist.Codec) {
	topology.Persist(c, &d.topo)
	persist.Value(c, &d.prices)
	if c.Version < 2 {
		persist.Value(c, new([][]Holding))
	}
	persist.Value(c, &d.closed)
	if c.Loading() {
		d.Reshape(d.topo)
	}
}
