// Package route knows who holds what, and by which path a site should fetch it.
package route

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/topology"
)

// Metric says how the prices of links add up to the cost of a path.
type Metric uint8

// The metrics. Under each, fewer hops break a tie.
const (
	// Hops counts links, whatever their price.
	Hops Metric = iota
	// Sum adds the links' prices, and takes a detour where that is cheaper.
	Sum
	// Widest takes the price of the dearest link, and so prefers the widest bottleneck. A source offers only its
	// shortest paths.
	Widest
	// ShortestSum adds the links' prices. A source offers only its shortest paths.
	ShortestSum
	// Bill is Hops in a region without prices. With them it is Sum in money for a TB, and the origin has its own price.
	Bill
)

// Cost is what a byte costs on a path.
type Cost struct {
	Price float64
	Hops  int
}

// Compare orders costs from the cheapest.
func (c Cost) Compare(other Cost) int {
	switch {
	case c.Price < other.Price:
		return -1
	case c.Price > other.Price:
		return 1
	}
	return c.Hops - other.Hops
}

// Map finds the best paths. It works them out for a site when first asked after a price change.
type Map struct {
	topo *topology.Topology
	// metric is the given one, as it applies to the topology.
	given, metric Metric
	prices        []float32 // by link
	toward        []inbound // by destination
}

type inbound struct {
	current bool
	from    []step // by source
}

type step struct {
	cost    Cost
	link    topology.LinkID // the first link of the way
	reached bool
	checked bool // path agrees with the links
	path    *topology.Path
}

// NewMap returns a map on which every link has the price 1, or under Bill the topology's.
func NewMap(topo *topology.Topology, metric Metric) *Map {
	m := &Map{given: metric}
	m.reshape(topo)
	return m
}

func (m *Map) reshape(topo *topology.Topology) {
	m.topo, m.toward = topo, make([]inbound, len(topo.Sites))
	m.metric = m.given
	if m.given == Bill && !topo.Priced() {
		m.metric = Hops
	}
	for id := len(m.prices); id < len(topo.Links); id++ {
		m.prices = append(m.prices, 1)
		if m.given == Bill {
			m.prices[id] = float32(topo.Links[id].Price)
		}
	}
}

// SetPrice sets what a byte costs on a link.
func (m *Map) SetPrice(link topology.LinkID, price float32) {
	if int(link) >= len(m.prices) || m.prices[link] == price || !(price >= 0) {
		return
	}
	m.prices[link] = price
	for to := range m.toward {
		m.toward[to].current = false
	}
}

// Cost is that of the cheapest path between two sites, neither of them retired.
func (m *Map) Cost(from, to topology.SiteID) Cost { return m.steps(to)[from].cost }

// Path is the cheapest path between two different sites, neither of them retired.
func (m *Map) Path(from, to topology.SiteID) *topology.Path {
	steps := m.steps(to)
	first := &steps[from]
	if !first.checked {
		links := make([]topology.LinkID, 0, first.cost.Hops)
		for at := from; at != to; at = m.topo.Links[steps[at].link].To {
			links = append(links, steps[at].link)
		}
		if first.path == nil || !slices.Equal(first.path.Links, links) {
			first.path = m.topo.PathAlong(links)
		}
		first.checked = true
	}
	return first.path
}

func (m *Map) steps(to topology.SiteID) []step {
	if !m.toward[to].current {
		m.search(to)
	}
	return m.toward[to].from
}

// search is Dijkstra's algorithm, run backwards from the destination.
func (m *Map) search(to topology.SiteID) {
	in := &m.toward[to]
	in.current = true
	if in.from == nil {
		in.from = make([]step, len(m.topo.Sites))
	}
	for site := range in.from {
		in.from[site] = step{path: in.from[site].path}
	}
	var frontier heap.Heap
	var places heap.Places
	in.from[to].reached = true
	frontier.Set(&places, heap.Entry{ID: int32(to)})
	for len(frontier) > 0 {
		near := frontier[0].ID
		frontier.Remove(places, near)
		for _, link := range m.topo.Into(topology.SiteID(near)) {
			far := m.topo.Links[link].From
			cost, known := m.extend(in.from[near].cost, link), &in.from[far]
			if !known.reached || (places.Has(int32(far)) && m.entry(far, cost).Before(m.entry(far, known.cost))) {
				known.cost, known.link, known.reached = cost, link, true
				frontier.Set(&places, m.entry(far, cost))
			}
		}
	}
	// Only now, since bytes that merely pass the origin's place in the network do not leave the origin.
	if m.metric == Bill {
		in.from[topology.Origin].cost.Price += m.topo.OriginPrice
	}
}

// entry orders the paths from a site: the cheapest first, or the shortest if the metric allows no detour.
func (m *Map) entry(site topology.SiteID, cost Cost) heap.Entry {
	if m.metric == Widest || m.metric == ShortestSum {
		// The bits of a price, which is never negative, are in its order.
		return heap.Entry{Key: float64(cost.Hops), Tie: math.Float64bits(cost.Price), ID: int32(site)}
	}
	return heap.Entry{Key: cost.Price, Tie: uint64(cost.Hops)<<16 | uint64(site), ID: int32(site)}
}

func (m *Map) extend(cost Cost, link topology.LinkID) Cost {
	switch price := float64(m.prices[link]); m.metric {
	case Hops:
		cost.Price++
	case Sum, ShortestSum, Bill:
		cost.Price += price
	case Widest:
		cost.Price = max(cost.Price, price)
	}
	cost.Hops++
	return cost
}
