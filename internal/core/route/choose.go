package route

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Request asks where a site should get an item from.
type Request struct {
	// Key is that of the item's name. It settles ties and names the home, alike in every process.
	Key uint64
	// Size is the least that a copy must hold.
	Size int64
	Item model.ItemID
	To   topology.SiteID
}

// Copies tells a directory what its owner knows of each copy.
type Copies interface {
	// Supplies reports whether a copy can be the source of an item of some size.
	Supplies(item model.ItemID, holding Holding, size int64) bool
}

// SetCopies rules out the copies that cannot be a source. Without it, all can.
func (d *Directory) SetCopies(copies Copies) { d.copies = copies }

// Choose is the one rule by which a miss gets its source. Its path is PathVia(source.Site, home, r.To).
//
// Without a pool the home is the origin, and the source is the Nearest. In a pool the source is the home if that has
// the item, and otherwise the nearest to the home.
func (d *Directory) Choose(r Request) (home topology.SiteID, source Holding) {
	home = d.Home(r.Key)
	if home == topology.Origin || home == r.To {
		return home, d.Source(r)
	}
	if slot, held := d.Find(r.Item, home); held && d.supplies(r, Holding{home, slot}) {
		return home, Holding{home, slot}
	}
	return home, d.sourceFor(r, home)
}

// Source is the holder with the cheapest path to the site, among the origin and the open sites that can supply
// the item. A peer wins a tie with the origin, and the key settles a tie between peers.
func (d *Directory) Source(r Request) Holding { return d.sourceFor(r, r.To) }

// sourceFor is Source for a site that fetches on behalf of the one that asks.
func (d *Directory) sourceFor(r Request, fetcher topology.SiteID) Holding {
	// The nearest nearly always can supply it, and the others' copies are then never read.
	source, _ := d.nearest(r.Item, fetcher, r.Key, nil)
	if source.Site != topology.Origin && !d.supplies(r, source) {
		source, _ = d.nearest(r.Item, fetcher, r.Key, func(h Holding) bool { return d.supplies(r, h) })
	}
	return source
}

func (d *Directory) supplies(r Request, holding Holding) bool {
	return holding.Site != r.To && (d.copies == nil || d.copies.Supplies(r.Item, holding, r.Size))
}

// Nearest is Source for a planner that weighs copies: it takes every copy to be whole, and also gives the cost.
func (d *Directory) Nearest(item model.ItemID, to topology.SiteID, key uint64) (Holding, Cost) {
	return d.nearest(item, to, key, nil)
}

func (d *Directory) nearest(item model.ItemID, to topology.SiteID, key uint64, usable func(Holding) bool) (Holding, Cost) {
	steps := d.steps(to)
	best, cost := Holding{Site: topology.Origin}, steps[topology.Origin].cost
	for holding := range d.Holders(item) {
		if holding.Site == to || d.Closed(holding.Site) || (usable != nil && !usable(holding)) {
			continue
		}
		order := steps[holding.Site].cost.Compare(cost)
		if order < 0 || (order == 0 && (best.Site == topology.Origin || draw(key, holding.Site) < draw(key, best.Site))) {
			best, cost = holding, steps[holding.Site].cost
		}
	}
	return best, cost
}

// Sources appends the ways by which a site should try to fetch an item: that of Choose, and then the direct ones
// from the other holders, in the order in which Source would take them. The origin is last: it never declines, so
// dearer peers are left out.
func (d *Directory) Sources(ways []Way, r Request) []Way {
	home, source := d.Choose(r)
	chosen, direct := d.wayVia(source.Site, home, r.To), Way{Path: d.Path(topology.Origin, r.To)}
	ways = append(ways, chosen)
	if chosen == direct {
		return ways
	}
	if source.Site == home { // should it lack the item after all, it still fetches it once for everyone
		ways = append(ways, d.wayVia(topology.Origin, home, r.To))
	}
	first, limit := len(ways), d.Cost(topology.Origin, r.To)
	for holding := range d.Holders(r.Item) {
		if d.Closed(holding.Site) || !d.supplies(r, holding) || d.Cost(holding.Site, r.To).Compare(limit) > 0 {
			continue
		}
		if way := (Way{Path: d.Path(holding.Site, r.To)}); way != chosen {
			ways = append(ways, way)
		}
	}
	slices.SortFunc(ways[first:], func(a, b Way) int {
		x, y := a.Path.Source(), b.Path.Source()
		return cmp.Or(d.Cost(x, r.To).Compare(d.Cost(y, r.To)), cmp.Compare(draw(r.Key, x), draw(r.Key, y)))
	})
	return append(ways, direct)
}

func (d *Directory) wayVia(from, home, to topology.SiteID) Way {
	way := Way{Path: d.PathVia(from, home, to)}
	if home != from && home != to {
		way.Home = home
	}
	return way
}

// draw gives each site an even chance of the lowest number, and no two sites the same one.
func draw(key uint64, site topology.SiteID) uint64 {
	return model.Mix(model.Mix(key) + uint64(site))
}
