package route_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

const keys = 40_000

// homes names the home of each of many keys. A site holds 100 bytes unless it is given another capacity.
func homes(t *testing.T, chain string, capacities map[string]string, closed ...string) []string {
	t.Helper()
	spec := coretest.Spec(100, chain)
	for i, site := range spec.Sites {
		if capacity, given := capacities[site.Name]; given {
			spec.Sites[i].Capacity = capacity
		}
	}
	r := coretest.NewRegion(t, spec)
	d := route.NewDirectory(r.Topo, route.Hops)
	d.SetPooled()
	for _, site := range closed {
		d.SetClosed(r.Site(site), true)
	}
	names := make([]string, keys)
	for i := range names {
		names[i] = r.Topo.Sites[d.Home(model.Key(fmt.Sprint("film", i)))].Name
	}
	return names
}

func TestHomesAreSharedOutByCapacity(t *testing.T) {
	shares := map[string]float64{}
	for _, home := range homes(t, ring, map[string]string{"b": "200", "d": "600"}) {
		shares[home] += 1.0 / keys
	}
	for site, want := range map[string]float64{"a": 0.1, "b": 0.2, "c": 0.1, "d": 0.6} {
		if math.Abs(shares[site]-want) > 0.01 {
			t.Errorf("%s is the home of %.3f of the items, want %.1f", site, shares[site], want)
		}
	}
}

func TestOnlyTheShareOfTheSiteThatChangesMoves(t *testing.T) {
	before := homes(t, ring, nil)
	for change, c := range map[string]struct {
		site  string
		after []string
		moved float64
	}{
		"closes": {"b", homes(t, ring, nil, "b"), 1.0 / 4},
		"leaves": {"b", homes(t, "origin-a-c-d", nil), 1.0 / 4},
		"joins":  {"e", homes(t, "origin-e-d-c-b-a", nil), 1.0 / 5},
		"grows":  {"b", homes(t, ring, map[string]string{"b": "300"}), 3.0/6 - 1.0/4},
	} {
		moved := 0.0
		for i, home := range c.after {
			if home == before[i] {
				continue
			}
			moved += 1.0 / keys
			if home != c.site && before[i] != c.site {
				t.Fatalf("when %s %s, an item moves from %s to %s", c.site, change, before[i], home)
			}
		}
		if math.Abs(moved-c.moved) > 0.01 {
			t.Errorf("when %s %s, %.3f of the items move, want %.3f", c.site, change, moved, c.moved)
		}
	}
}

func TestAPoolWithoutAnOpenSiteLeavesAllToTheOrigin(t *testing.T) {
	coretest.List(t, slices.Compact(homes(t, ring, nil, "a", "b", "c", "d")), "origin")
}

func TestNodesRelayThroughMidTiersAndTheUnmarkedSitesOfATree(t *testing.T) {
	for chain, want := range map[string][]string{"origin-a-b-c-d": {"a", "c", "d"}, ring: {"a"}} {
		spec := coretest.Spec(1, chain)
		spec.Sites[0].Role, spec.Sites[1].Role = topology.MidTier, topology.Edge
		topo := coretest.NewRegion(t, spec).Topo
		var got []string
		for id, site := range topo.Sites {
			if route.Relays(topo, topology.SiteID(id)) {
				got = append(got, site.Name)
			}
		}
		coretest.List(t, got, want...)
	}
}
