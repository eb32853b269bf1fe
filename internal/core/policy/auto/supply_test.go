package auto

import (
	"testing"

	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// On the chain origin - a - b - c a link costs 1 and the origin 10, so a byte from it costs 11, 12 and 13.
func TestACopySavesEachSiteItsNextCheapestFetch(t *testing.T) {
	spec := coretest.Spec(1, "origin-a-b-c")
	spec.OriginPrice = 10
	for i := range spec.Links {
		spec.Links[i].Price = 1
	}
	region := coretest.NewRegion(t, spec)
	a, b, c := region.Site("a"), region.Site("b"), region.Site("c")
	shares := make([]float32, 4)
	shares[a], shares[b], shares[c] = 0.5, 0.25, 0.25
	for name, test := range map[string]struct {
		holders                []topology.SiteID
		closed, site           topology.SiteID
		weight, served, itsOwn float32
	}{
		"the first copy":      {nil, 0, b, 0.5*10 + 0.25*12 + 0.25*12, 1, 12},
		"the only copy":       {[]topology.SiteID{b}, 0, b, 0.5*10 + 0.25*12 + 0.25*12, 1, 12},
		"a second copy":       {[]topology.SiteID{a}, 0, c, 0.25 * 2, 0.25, 2},
		"one of two":          {[]topology.SiteID{a, b}, 0, b, 0.25 + 0.25, 0.5, 1},
		"beside a closed one": {[]topology.SiteID{a}, a, b, 0.25*12 + 0.25*12, 0.5, 12},
		"at a closed site":    {[]topology.SiteID{a}, a, a, 0.5 * 11, 0.5, 11},
	} {
		directory := route.NewDirectory(region.Topo, route.Bill)
		directory.SetClosed(test.closed, test.closed != topology.Origin)
		var s supply
		s.survey(newFetchCosts(directory.Map, directory, 0), test.holders)
		weight, served := s.weigh(test.site, shares)
		// Each hop adds a ten-thousandth of the dearest fetch.
		near := func(got, want float32) bool { return max(got-want, want-got) < 0.01 }
		if !near(weight, test.weight) || !near(served, test.served) || !near(s.fetch(test.site), test.itsOwn) {
			t.Errorf("%s saves %v on %v of the bytes and %v at home, want %+v", name, weight, served, s.fetch(test.site), test)
		}
	}
}
