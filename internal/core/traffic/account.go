package traffic

import (
	"math"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Cost is an amount of money, by what it pays for.
type Cost struct {
	Origin float64 `json:"origin"`
	// Links is what their bytes cost, and Peak what their billed rates do.
	Links  float64 `json:"links"`
	Peak   float64 `json:"peak"`
	Writes float64 `json:"writes"`
}

// Total is the sum of the parts.
func (c Cost) Total() float64 { return c.Origin + c.Links + c.Peak + c.Writes }

// Add takes in another amount.
func (c *Cost) Add(other Cost) {
	c.Origin += other.Origin
	c.Links += other.Links
	c.Peak += other.Peak
	c.Writes += other.Writes
}

// Times scales every part.
func (c Cost) Times(factor float64) Cost {
	return Cost{float64(c.Origin * factor), float64(c.Links * factor), float64(c.Peak * factor), float64(c.Writes * factor)}
}

// charges are sums of bytes times the price of a TB. Dividing only at the end keeps round amounts round.
type charges struct{ Origin, Links, Writes float64 }

func (c *charges) add(other charges) {
	c.Origin += other.Origin
	c.Links += other.Links
	c.Writes += other.Writes
}

func (c *charges) cost() Cost {
	return Cost{Origin: c.Origin / topology.TB, Links: c.Links / topology.TB, Writes: c.Writes / topology.TB}
}

// Account is what some time has moved and cost, by site and link. Peak prices are not in it.
type Account struct {
	Sites []Counts // by SiteID
	Links []int64  // bytes, by LinkID
	// These are exported only to be persisted.
	SiteCharges []charges
	LinkCharges []float64
}

// fit makes room for every site and link.
func (a *Account) fit(topo *topology.Topology) {
	model.At(&a.Sites, len(topo.Sites)-1)
	model.At(&a.SiteCharges, len(topo.Sites)-1)
	model.At(&a.Links, len(topo.Links)-1)
	model.At(&a.LinkCharges, len(topo.Links)-1)
}

func (a *Account) add(other *Account) {
	for id, counts := range other.Sites {
		a.Sites[id].Add(counts)
		a.SiteCharges[id].add(other.SiteCharges[id])
	}
	for id, bytes := range other.Links {
		a.Links[id] += bytes
		a.LinkCharges[id] += other.LinkCharges[id]
	}
}

// Totals sums the sites and links.
func (a Account) Totals(topo *topology.Topology) Totals {
	totals := Totals{MinLinkBytes: math.MaxInt64}
	for _, counts := range a.Sites {
		totals.Add(counts)
	}
	for id, bytes := range a.Links {
		totals.LinkBytes += bytes
		totals.BottleneckBytes = max(totals.BottleneckBytes, bytes)
		if link := topo.Links[id]; link.To != topology.Origin && !link.Retired {
			totals.MinLinkBytes = min(totals.MinLinkBytes, bytes)
		}
	}
	return totals
}

// Cost is that of all bytes, at the prices of their time.
func (a Account) Cost() Cost {
	var sum charges
	for _, site := range a.SiteCharges {
		sum.add(site)
	}
	return sum.cost()
}

// SiteCost is that of the transfers to a site, and of its writes.
func (a Account) SiteCost(id topology.SiteID) Cost { return a.SiteCharges[id].cost() }

// LinkCost is that of the bytes that crossed a link.
func (a Account) LinkCost(id topology.LinkID) Cost {
	return Cost{Links: a.LinkCharges[id] / topology.TB}
}
