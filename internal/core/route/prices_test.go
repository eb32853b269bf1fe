package route_test

import (
	"maps"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

func TestPricesFromANewTopologyAndFromRowsCanBeHandedOn(t *testing.T) {
	d := newDirectory(t, route.Bill)
	d.follow(model.Fill, "d")
	coretest.List(t, d.sources("a", 0), "origin>a")

	spec := coretest.Spec(1, ring)
	spec.OriginPrice = 10
	for i := range spec.Links {
		spec.Links[i].Price = 2
	}
	d.Directory.Reshape(d.Region.Reshape(spec).Topology)
	coretest.List(t, d.sources("a", 0), "d>origin>a", "origin>a")
	coretest.Equal(t, d.Cost(topology.Origin, d.Site("a")).Price, 12)
	coretest.Equal(t, len(maps.Collect(d.Repriced())), 0)

	d.SetPrice(d.Link("d>origin"), 5)
	coretest.List(t, d.sources("a", 0), "d>c>b>a", "origin>a")
	restarted := route.NewDirectory(d.Topo, route.Bill)
	for link, price := range d.Repriced() {
		restarted.SetPrice(link, price)
	}
	coretest.Equal(t, restarted.Path(d.Site("d"), d.Site("a")).Text, "d>c>b>a")
}
