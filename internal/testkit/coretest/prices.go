package coretest

import (
	"cmp"
	"fmt"
	"testing"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Prices are the same for every link and site. Bandwidth, if set, is that of every link.
type Prices struct {
	Origin, Link, Peak, Write float64
	Bandwidth                 string
}

// On returns a topology with these prices in place of its own.
func (p Prices) On(t testing.TB, topo *topology.Topology) *topology.Topology {
	t.Helper()
	spec := topo.Spec()
	spec.OriginPrice = p.Origin
	for i := range spec.Links {
		link := &spec.Links[i]
		link.Price, link.PeakPrice, link.Bandwidth = p.Link, p.Peak, cmp.Or(p.Bandwidth, link.Bandwidth)
	}
	for i := range spec.Sites {
		spec.Sites[i].WritePrice = p.Write
	}
	return NewRegion(t, spec).Topo
}

// ByVolume is the bill for some totals, without the peaks.
func (p Prices) ByVolume(totals traffic.Totals) float64 {
	return (p.Origin*float64(totals.OriginBytes) + p.Link*float64(totals.LinkBytes) + p.Write*float64(totals.WriteBytes)) / topology.TB
}

// DozenSites puts v1 to v12 on a ring, in a tree with three children to a site, and on a grid of three rows.
func DozenSites(t testing.TB) map[string]*topology.Topology {
	t.Helper()
	links := map[string][]string{
		"ring": {"origin-v1-v2-v3-v4-v5-v6-v7-v8-v9-v10-v11-v12-origin"},
		"tree": {"origin-v1", "origin-v2", "origin-v3"},
		"mesh": {"origin-v1-v2-v3-v4", "v5-v6-v7-v8", "v9-v10-v11-v12-origin", "v1-v5-v9", "v2-v6-v10", "v3-v7-v11", "v4-v8-v12"},
	}
	for child := 4; child <= 12; child++ {
		links["tree"] = append(links["tree"], fmt.Sprintf("v%d-v%d", (child-1)/3, child))
	}
	shapes := map[string]*topology.Topology{}
	for name, chains := range links {
		shapes[name] = NewRegion(t, Spec(1, chains...)).Topo
	}
	return shapes
}
