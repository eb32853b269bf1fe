package route

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// maxJoinedPaths bounds the memory of paths by way of a home, which a large region has millions of.
const maxJoinedPaths = 1 << 16

// pool is what a directory needs to send each item's misses through one site.
type pool struct {
	members []member // the open sites
	joined  map[[2]*topology.Path]*topology.Path
}

type member struct {
	site topology.SiteID
	// seed comes from the name, so that homes do not depend on the order in which sites were listed.
	seed   uint64
	weight float64
}

// SetPooled gives every item a home from now on.
func (d *Directory) SetPooled() {
	d.pool = &pool{joined: map[[2]*topology.Path]*topology.Path{}}
	d.listMembers()
}

func (d *Directory) listMembers() {
	if d.pool == nil {
		return
	}
	d.pool.members = d.pool.members[:0]
	for _, id := range d.topo.CacheSites() {
		if site := &d.topo.Sites[id]; !d.closed[id] && site.Capacity > 0 {
			d.pool.members = append(d.pool.members, member{id, model.Key(site.Name), float64(site.Capacity)})
		}
	}
}

// Home is the site that answers for an item in a pool. It is the origin where there is no pool, or no open site.
//
// This is rendezvous hashing: each site draws a number for the key, so one that closes, joins or is resized
// changes no contest between two others.
func (d *Directory) Home(key uint64) topology.SiteID {
	if d.pool == nil {
		return topology.Origin
	}
	var best member
	var highest uint64
	for _, m := range d.pool.members {
		drawn := model.Mix(key ^ m.seed)
		wins := drawn > highest
		if m.weight != best.weight { // among equals the logarithm would change no order
			wins = best.weight == 0 || arrival(drawn, m.weight) < arrival(highest, best.weight)
		}
		if wins {
			best, highest = m, drawn
		}
	}
	return best.site
}

// arrival turns an even draw into an exponential time whose rate is the weight. Each site then has the
// earliest in proportion to its weight.
func arrival(drawn uint64, weight float64) float64 {
	return -math.Log((float64(drawn>>12)+0.5)/(1<<52)) / weight
}

// PathVia leads from a source to a site by way of a home, and may pass other sites twice. It is Path if the
// home is the origin or either end.
func (d *Directory) PathVia(from, home, to topology.SiteID) *topology.Path {
	if home == topology.Origin || home == from || home == to {
		return d.Path(from, to)
	}
	legs := [2]*topology.Path{d.Path(from, home), d.Path(home, to)}
	path := d.pool.joined[legs]
	if path == nil {
		if len(d.pool.joined) >= maxJoinedPaths {
			clear(d.pool.joined)
		}
		path = d.topo.PathAlong(slices.Concat(legs[0].Links, legs[1].Links))
		d.pool.joined[legs] = path
	}
	return path
}
