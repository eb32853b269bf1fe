package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"example.com/foresite/internal/core/topology"
)

// maxTreeRows is the most leaves of a tree that is drawn from left to right.
const maxTreeRows = 24

// Layout places the sites of a topology in a figure.
type Layout struct {
	topo   *topology.Topology
	places []plotter.XY // by site, from 0 to 1 in both directions
	names  []string     // by site
	height float64
	// order lists the origin and the sites in use, depth first.
	order []topology.SiteID
}

// NewLayout draws a small tree from its root. It draws anything else so that distances on the page
// follow distances in hops, which makes a circle of a ring.
func NewLayout(topo *topology.Topology) *Layout {
	l := &Layout{topo: topo, places: make([]plotter.XY, len(topo.Sites)), names: shortNames(topo), height: 360}
	rows := 0
	l.walk(topology.Origin, 0, &rows, make([]bool, len(topo.Sites)))
	if topo.IsTree() && rows <= maxTreeRows {
		l.height = float64(max(3, rows))*48 + 30
	} else {
		l.relax()
	}
	l.fit()
	return l
}

// Topology is the one laid out.
func (l *Layout) Topology() *topology.Topology { return l.topo }

// walk gives each leaf a row, and puts a parent level with the middle of its leaves.
func (l *Layout) walk(site topology.SiteID, depth int, rows *int, seen []bool) {
	seen[site], l.order = true, append(l.order, site)
	first := *rows
	for _, link := range l.topo.Into(site) {
		if next := l.topo.Links[link].From; !seen[next] {
			l.walk(next, depth+1, rows, seen)
		}
	}
	if *rows == first {
		*rows++
	}
	l.places[site] = plotter.XY{X: float64(depth), Y: float64(first+*rows-1) / 2}
}

// relax is stress majorization, starting from a circle.
func (l *Layout) relax() {
	hops := make([][]float64, len(l.topo.Sites))
	for i, site := range l.order {
		hops[site] = l.hopsFrom(site)
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(l.order)))
		radius := slices.Max(hops[topology.Origin])
		l.places[site] = plotter.XY{X: -radius * cos, Y: -radius * sin}
	}
	for range min(200, 20_000/len(l.order)) {
		moved := slices.Clone(l.places)
		for _, site := range l.order {
			moved[site] = l.bestPlace(site, hops[site])
		}
		l.places = moved
	}
}

func (l *Layout) bestPlace(site topology.SiteID, hops []float64) plotter.XY {
	var sum plotter.XY
	var total float64
	for _, other := range l.order {
		if other == site {
			continue
		}
		from := l.places[other]
		dx, dy := l.places[site].X-from.X, l.places[site].Y-from.Y
		weight, stretch := 1/(hops[other]*hops[other]), hops[other]/max(math.Sqrt(dx*dx+dy*dy), 1e-9)
		sum.X, sum.Y, total = sum.X+weight*(from.X+dx*stretch), sum.Y+weight*(from.Y+dy*stretch), total+weight
	}
	return plotter.XY{X: sum.X / total, Y: sum.Y / total}
}

func (l *Layout) hopsFrom(start topology.SiteID) []float64 {
	hops := make([]float64, len(l.topo.Sites))
	for queue := []topology.SiteID{start}; len(queue) > 0; queue = queue[1:] {
		for _, link := range l.topo.Into(queue[0]) {
			if next := l.topo.Links[link].From; next != start && hops[next] == 0 {
				hops[next], queue = hops[queue[0]]+1, append(queue, next)
			}
		}
	}
	return hops
}

// fit stretches the places over the unit square.
func (l *Layout) fit() {
	low, high := l.places[topology.Origin], l.places[topology.Origin]
	for _, site := range l.order {
		at := l.places[site]
		low, high = plotter.XY{X: min(low.X, at.X), Y: min(low.Y, at.Y)}, plotter.XY{X: max(high.X, at.X), Y: max(high.Y, at.Y)}
	}
	scale := func(value, low, high float64) float64 {
		if high-low < 1e-6 {
			return 0.5
		}
		return (value - low) / (high - low)
	}
	for _, site := range l.order {
		at := &l.places[site]
		at.X, at.Y = scale(at.X, low.X, high.X), scale(at.Y, low.Y, high.Y)
	}
}
