package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// company is a hash of the sites that can supply an item. All that a copy saves on a byte follows from it.
type company uint64

// leavingCompany is that of a copy which is held only for another site to fetch.
const leavingCompany company = 1

const (
	// mostRemembered holds most of the companies that a region of a dozen sites has.
	mostRemembered = 1024
	// rememberedGains bounds their memory in a large region, where each may have a gain for every pair of sites.
	rememberedGains = 1 << 22
)

// markets remembers the supply of some companies, since working one out takes a step for each holder and site.
// It holds no state.
type markets struct {
	// pricedFor is the topology that the costs were worked out for. It is nil when they are out of date.
	pricedFor *topology.Topology
	costs     fetchCosts
	// pricing counts the times that they were.
	pricing    uint64
	remembered []market
	holders    []topology.SiteID // of the last company
}

type market struct {
	company company
	pricing uint64
	supply  supply
}

// companyOf leaves out the copies that are smaller than a size, and one that is being handed over.
func (c *cooperation) companyOf(item model.ItemID, size int64) (hash company) {
	m, leaving := &c.markets, c.leaving(item)
	m.holders = m.holders[:0]
	for holding := range c.placer.Directory().Holders(item) {
		if holding.Site != leaving && c.placer.Cache(holding.Site).Size(place.Slot(holding.Slot)) >= size {
			m.holders = append(m.holders, holding.Site)
			hash += company(model.Mix(uint64(holding.Site)))
		}
	}
	return hash
}

// companyAt is that of a site's copy.
func (c *cooperation) companyAt(site topology.SiteID, item model.ItemID, size int64) company {
	switch {
	case !c.state.On:
		return 0
	case c.leaving(item) == site:
		return leavingCompany
	}
	return c.companyOf(item, size)
}

// supplyOf is valid until the next call.
func (c *cooperation) supplyOf(item model.ItemID, size int64) *supply {
	of := c.companyOf(item, size)
	found, known := c.recall(of)
	if !known {
		found.company, found.pricing = of, c.markets.pricing
		found.supply.survey(c.markets.costs, c.markets.holders)
	}
	return &found.supply
}

// supplyOfRun is a quicker supplyOf for a run of a site's segments.
func (c *cooperation) supplyOfRun(cache *place.Cache, r *run) *supply {
	if found, known := c.recall(r.Key.Company); known {
		return &found.supply
	}
	held := cache.Copy(r.Head)
	return c.supplyOf(held.Item, held.Size)
}

// recall returns the place of a company's market, and whether it is there.
func (c *cooperation) recall(of company) (found *market, known bool) {
	m := &c.markets
	if m.pricedFor != c.placer.Topology() {
		c.price()
	}
	found = &m.remembered[of&company(len(m.remembered)-1)]
	return found, found.company == of && found.pricing == m.pricing
}

func (c *cooperation) price() {
	m, directory, topo := &c.markets, c.placer.Directory(), c.placer.Topology()
	usual := route.NewMap(topo, c.metric)
	for id, link := range c.state.Links {
		usual.SetPrice(topology.LinkID(id), link.Usual)
	}
	var dearestWrite float64
	for _, site := range topo.Sites {
		dearestWrite = max(dearestWrite, site.WritePrice)
	}
	m.costs = newFetchCosts(usual, directory, dearestWrite)
	m.pricedFor = topo
	m.pricing++
	count := mostRemembered // stays a power of two
	for count > 1 && count*len(m.costs)*len(m.costs) > rememberedGains {
		count /= 2
	}
	if len(m.remembered) != count {
		m.remembered = make([]market, count)
	}
}
