package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

const (
	// unreachable is the cost from a site that serves nobody else. It is far above any price, and safe to add up.
	unreachable = 1e30
	// hopShare is what a link counts for at least, as a share of the region's highest price. Where links are free,
	// a near copy is still the better one.
	hopShare = 1e-4
)

// fetchCosts are those of a byte, by source and then by destination.
type fetchCosts [][]float32

// newFetchCosts takes the highest price that the map does not show.
func newFetchCosts(paths *route.Map, directory *route.Directory, highest float64) fetchCosts {
	topo := directory.Topology()
	costs, live := make(fetchCosts, len(topo.Sites)), topo.CacheSites()
	for _, to := range live {
		highest = max(highest, paths.Cost(topology.Origin, to).Price)
	}
	for from := range topology.SiteID(len(costs)) {
		costs[from] = make([]float32, len(costs))
		for _, to := range live {
			costs[from][to] = unreachable
			if from == to || !directory.Closed(from) {
				path := paths.Cost(from, to)
				costs[from][to] = float32(path.Price + float64(float64(path.Hops)*hopShare*highest))
			}
		}
	}
	return costs
}

// supply is how each site gets the items that have some holders, and so what a copy saves it.
type supply struct {
	costs fetchCosts
	ways  []way // by site
	// gains is by the site of a copy, and empty until it is asked for.
	gains [][]float32
}

// way has a site's cheapest source, and the costs from that and from the next.
type way struct {
	source       topology.SiteID
	best, second float32
}

func (s *supply) survey(costs fetchCosts, holders []topology.SiteID) {
	s.costs, s.ways = costs, s.ways[:0]
	for site := range costs {
		gains := model.At(&s.gains, site)
		*gains = (*gains)[:0]
	}
	for _, cost := range costs[topology.Origin] {
		s.ways = append(s.ways, way{source: topology.Origin, best: cost, second: unreachable})
	}
	for _, holder := range holders {
		for to, cost := range costs[holder] {
			if w := &s.ways[to]; cost < w.best {
				*w = way{holder, cost, w.best}
			} else {
				w.second = min(w.second, cost)
			}
		}
	}
}

// gainsOf is by site: what a copy at one, held or not, takes off the cost of a byte there.
func (s *supply) gainsOf(site topology.SiteID) []float32 {
	for to := len(s.gains[site]); to < len(s.ways); to++ {
		w := &s.ways[to]
		gain := max(0, w.best-s.costs[site][to])
		if w.source == site {
			gain = w.second - w.best
		}
		s.gains[site] = append(s.gains[site], gain)
	}
	return s.gains[site]
}

// weigh is the gain for each byte asked for in the region, and the share of those bytes that have any.
func (s *supply) weigh(site topology.SiteID, shares []float32) (weight, served float32) {
	gains := s.gainsOf(site)
	for to, share := range shares[:min(len(shares), len(gains))] {
		if gains[to] > 0 {
			weight += float32(share * gains[to])
			served += share
		}
	}
	return weight, served
}

// fetch is what a byte costs a site without a copy of its own.
func (s *supply) fetch(site topology.SiteID) float32 { return s.gainsOf(site)[site] }
