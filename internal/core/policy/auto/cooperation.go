package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// cooperation makes the sites act as one cache. A copy is then worth what it takes off the region's bill:
//
//	Σ over the sites of: their demand for it × (their cheapest fetch without the copy − with it)
type cooperation struct {
	placer *place.Placer
	metric route.Metric
	// outlooks are those of whole items. A title has its own.
	outlooks outlooks
	markets  markets
	state    cooperationState
	// handingOver has the From of each handover.
	handingOver map[model.ItemID]topology.SiteID
}

type cooperationState struct {
	On bool
	// BilledByPeak says that some link is, and HasRelays that nodes fetch through some site.
	BilledByPeak, HasRelays bool
	// Unsettled says that the costs have moved since the copies were last all valued.
	Unsettled bool
	Links     []linkOutlook
	// Rents is by site: the recent worth of its lowest copy, as of the minute Rented.
	Rents     []float32
	Rented    int64
	Handovers []handover
	// Turn is the site whose runs were last reviewed.
	Turn   int
	Sweeps sweeps
}

// linkOutlook is what the rows have said of a link.
type linkOutlook struct {
	// Usual is its price for valuing copies, and Settled the one that they were last all valued at.
	Usual, Settled float32
	// Spare is the bytes a minute that may be prefetched over it. Credit is what is left of this minute's.
	Spare, Credit float32
}

// settledShare is how far a usual price may move before all copies are valued again.
const settledShare = 0.2

func (c *cooperation) priceLink(row *model.Penalty) {
	link := model.At(&c.state.Links, row.Link)
	usual := row.Value
	if len(row.Terms) == linkTerms {
		usual, link.Spare = row.Terms[usualTerm], row.Terms[spareTerm]
	}
	if usual != link.Usual {
		link.Usual, c.markets.pricedFor = usual, nil
	}
	if change := usual - link.Settled; max(change, -change) > settledShare*link.Settled {
		c.state.Unsettled = true
	}
}

// settle follows what the last event did to the prices, the topology or the sites' service.
func (p *planner) settle() {
	c := &p.cooperation
	c.state.Unsettled, c.markets.pricedFor = false, nil
	for i := range c.state.Links {
		c.state.Links[i].Settled = c.state.Links[i].Usual
	}
	was, topo := c.state.On, p.placer.Topology()
	c.state.On = p.cooperatesIn(topo)
	c.state.BilledByPeak = p.Objective == Cost && slices.ContainsFunc(topo.Links, hasPeakPrice)
	c.state.HasRelays = slices.ContainsFunc(topo.CacheSites(), func(id topology.SiteID) bool { return route.Relays(topo, id) })
	if !was && !c.state.On {
		return
	}
	if !c.state.On {
		c.state.Handovers = nil
		clear(c.handingOver)
	}
	for _, s := range p.sites[1:] {
		if was != c.state.On {
			s.followLeader()
			for slot := range s.cache.Slots() {
				s.reweigh(slot, s.cache.Copy(slot).Item)
			}
		}
		s.revalue()
	}
	if !c.state.On {
		c.outlooks = outlooks{}
		for _, t := range p.demand.titles.All() {
			t.Region = outlook{}
		}
	}
}

func hasPeakPrice(link topology.Link) bool { return link.PeakPrice > 0 && !link.Retired }

// takeOutlook takes in a forecast for the whole region.
func (p *planner) takeOutlook(row *model.Penalty) {
	t := p.demand.findTitle(row.Item)
	if t != nil {
		t.Region.set(row.Terms, p.clock.Now)
		t.Region.Forecast = t.Region.Forecast.Scaled(1, 1)
		t.Region.Forecast.Curve(titleOverhead, &t.Region.Curve)
	}
	if t == nil || row.Size > 0 {
		whole := p.cooperation.outlooks.open(row.Item)
		whole.set(row.Terms, p.clock.Now)
		whole.Forecast.Curve(1-whole.Forecast.Watched(), &whole.Curve)
		p.followOutlook(whole)
	}
}

// followOutlook starts a whole item's copies on its outlook.
func (p *planner) followOutlook(o *outlook) {
	var m *supply
	var size int64 // nearly always that of them all
	for holding := range p.placer.Directory().Holders(o.Item) {
		s, slot := p.sites[holding.Site], place.Slot(holding.Slot)
		if m == nil || s.cache.Size(slot) != size {
			size = s.cache.Size(slot)
			m = p.cooperation.supplyOf(o.Item, size)
		}
		s.followOutlook(slot, o, m)
	}
}

// renewOutlook restarts that of a whole item whose request came without a forecast, which means that it still holds.
func (p *planner) renewOutlook(item model.ItemID) {
	found := p.cooperation.outlooks.find(item)
	if found == nil || found.Since == p.clock.Now {
		return
	}
	found.Since = p.clock.Now
	for holding := range p.placer.Directory().Holders(item) {
		s := p.sites[holding.Site]
		s.restart(s.order.members.at(place.Slot(holding.Slot)))
	}
}

func (p *planner) tidyOutlooks() {
	wished := map[model.ItemID]bool{}
	p.prefetcher.mark(func(item model.ItemID) { wished[item] = true })
	for _, h := range p.cooperation.state.Handovers {
		wished[h.Item.Item] = true
	}
	p.cooperation.outlooks.keep(func(item model.ItemID) bool {
		for range p.placer.Directory().Holders(item) {
			return true
		}
		return wished[item]
	})
}

func (c *cooperation) mark(keep func(model.ItemID)) {
	c.outlooks.mark(keep)
	for i := range c.state.Handovers {
		c.state.Handovers[i].Item.mark(keep)
	}
}

func (c *cooperation) persist(codec *persist.Codec) {
	if codec.Version < 3 {
		return
	}
	codec.Part("cooperation", learn.Ages, learn.Horizons)
	persist.Value(codec, &c.state)
	c.outlooks.persist(codec)
	for i := 0; i < len(c.state.Handovers) && codec.Loading(); i++ {
		c.handingOver[c.state.Handovers[i].Item.Item] = c.state.Handovers[i].From
	}
}
