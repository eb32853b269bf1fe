package discovery

import "example.com/foresite/internal/core/topology"

// tour is a cycle through the origin and every site, in depth-first order. On a ring it is the ring.
// On another topology, a step from one site to the next may cross several links.
type tour struct {
	sites  []topology.SiteID
	places map[topology.SiteID]int
	onward []int64 // by place: the hops to the next site
	length int64
}

func newTour(topo *topology.Topology, hops func(from, to topology.SiteID) int64) tour {
	t := tour{places: map[topology.SiteID]int{}}
	t.visit(topo, topology.Origin)
	for at, site := range t.sites {
		t.onward = append(t.onward, hops(site, t.sites[(at+1)%len(t.sites)]))
		t.length += t.onward[at]
	}
	return t
}

func (t *tour) visit(topo *topology.Topology, site topology.SiteID) {
	if _, seen := t.places[site]; seen {
		return
	}
	t.places[site], t.sites = len(t.sites), append(t.sites, site)
	for _, link := range topo.Into(site) {
		t.visit(topo, topo.Links[link].From)
	}
}

// walk goes from a site to the first one at which stop is true.
func (t *tour) walk(from topology.SiteID, forwards bool, stop func(topology.SiteID) bool) (steps, hops int64) {
	for at, count := t.places[from], len(t.sites); ; {
		if forwards {
			hops += t.onward[at]
			at = (at + 1) % count
		} else {
			at = (at + count - 1) % count
			hops += t.onward[at]
		}
		steps++
		if stop(t.sites[at]) {
			return steps, hops
		}
	}
}
