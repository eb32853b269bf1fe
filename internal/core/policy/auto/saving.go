package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// This file values copies for sites that act as one cache. A worth is then money a day for a TB.

const (
	// priceless is the weight of a copy that another site is fetching.
	priceless = 1e20
	// segmentWear is what storing a segment counts for at least, in fetches of it. Most that look good for a moment
	// gain less than that, and leaving them out halves the writes and lowers the bill.
	segmentWear = 0.06
)

// segmentSaving is the worth of some segments of a title at the site: exact, or a floor.
func (s *evictor) segmentSaving(m *supply, t *title, of segments, exact bool) (saving float32) {
	p, site := s.planner, s.cache.Site
	if o := &t.Region; o.known() {
		weight, served := m.weigh(site, o.Shares)
		if served > 0 {
			saving = t.fromLaterViewings(served*viewingRate(&o.Curve, p.clock.Now-o.Since, exact), of) * weight / served
		}
	} else if own := p.demand.find(t.Item, site); own != 0 { // nobody has begun it since the prices came
		at := p.demand.shelf(own)
		saving = t.fromLaterViewings(viewingRate(&at.Curve, p.clock.Now-at.Since, exact), of) * m.fetch(site)
	}
	for i := 0; exact && i < len(t.Shelves); i++ {
		if gain := m.gainsOf(site)[t.Shelves[i].Site]; gain > 0 {
			_, soon := p.demand.shelf(t.Shelves[i].Shelf).approaching(t, of, p.second)
			saving += float32(soon * gain)
		}
	}
	return saving * t.Profile.Watched(of.First)
}

func (s *evictor) runSaving(r *run, exact bool) float32 {
	if r.Key.Company == leavingCompany {
		return priceless
	}
	m, demand := s.planner.cooperation.supplyOfRun(s.cache, r), &s.planner.demand
	return s.segmentSaving(m, demand.titleOf(demand.shelf(r.Key.Shelf)), r.Key.segments(), exact)
}

// wholeWeight is what a whole item's curve is scaled by.
func (s *evictor) wholeWeight(item model.ItemID, size int64) float32 {
	c, site := &s.planner.cooperation, s.cache.Site
	o := c.outlooks.find(item)
	switch {
	case !c.state.On && o != nil && int(site) < len(o.Shares): // the prices have gone, and the curve is still the region's
		return o.Shares[site]
	case !c.state.On:
		return 1
	}
	return s.weightIn(c.supplyOf(item, size), item, o)
}

// weightIn is wholeWeight for sites that act as one cache.
func (s *evictor) weightIn(m *supply, item model.ItemID, o *outlook) float32 {
	site := s.cache.Site
	switch {
	case s.planner.cooperation.leaving(item) == site:
		return priceless
	case o == nil: // the curve is still the site's own
		return m.fetch(site)
	}
	weight, _ := m.weigh(site, o.Shares)
	return weight
}

// followOutlook starts a whole item's copy on the region's forecast.
func (s *evictor) followOutlook(slot place.Slot, o *outlook, m *supply) {
	id := s.asWhole(slot)
	held := s.order.wholes.copy(id)
	held.Curve, held.Since, held.Weight = o.Curve, o.Since, s.weightIn(m, o.Item, o)
	if o.Forecast.Age() > 0 { // the old floor counted its steps from another moment
		held.Until = 0
	}
	s.order.wholes.update(id)
}

// reweigh follows a change in an item's holders.
func (s *evictor) reweigh(slot place.Slot, item model.ItemID) {
	m, size := s.order.members.at(slot), s.cache.Size(slot)
	if id := m.whole(); id != 0 {
		s.order.wholes.copy(id).Weight = s.wholeWeight(item, size)
		s.order.wholes.update(id)
		return
	}
	key := s.order.runs.run(m.Run).Key
	if now := s.planner.cooperation.companyAt(s.cache.Site, item, size); now != key.Company {
		key.Company = now
		s.order.runs.move(slot, key)
	}
}

// revalue follows a change in the costs.
func (s *evictor) revalue() {
	for _, held := range s.order.wholes.copies.All() {
		s.reweigh(held.Slot, s.cache.Copy(held.Slot).Item)
	}
	for id := range s.order.runs.runs.All() {
		s.order.runs.lower(id)
	}
}

// appraise says what a copy at the site would save the region. Its costs are still to be set. It reports false
// for an item without a forecast.
func (s *evictor) appraise(e *model.Event, n *newcomer) bool {
	p, c := s.planner, &s.planner.cooperation
	*n = newcomer{item: e.Item, size: e.Size, isSegment: e.IsSegment()}
	if !n.isSegment {
		n.outlook = c.outlooks.find(e.Item)
	} else if t := p.titleOf(e); t != nil {
		n.title, n.outlook, n.of = t, &t.Region, segmentOf(e)
	}
	if !n.outlook.known() {
		return false
	}
	n.supply = c.supplyOf(e.Item, e.Size)
	n.weight, _ = n.supply.weigh(s.cache.Site, n.outlook.Shares)
	n.fetch = n.supply.fetch(s.cache.Site)
	if n.isSegment {
		n.worth, n.watched = s.segmentSaving(n.supply, n.title, n.of, true), n.title.Profile.Watched(e.Segment)
	} else {
		n.worth = n.weight * n.outlook.Curve.At(learn.StepAt(p.clock.Now-n.outlook.Since))
		n.watched = n.outlook.Forecast.Watched()
	}
	return true
}

// cost is that of storing a byte, given what fetching it adds.
func (s *evictor) cost(n *newcomer, fetched float32) float32 {
	p, site := s.planner, s.cache.Site
	cost := fetched + float32(s.writes.Price*n.fetch)
	if n.isSegment {
		cost += float32(segmentWear * n.fetch)
	}
	if p.Objective == Cost {
		cost += float32(p.placer.Topology().Sites[site].WritePrice)
	}
	return cost
}

// appraiseMiss is appraise for a site that the miss comes to anyway.
func (s *evictor) appraiseMiss(e *model.Event, n *newcomer) bool {
	if !s.appraise(e, n) {
		return false
	}
	n.cost = s.cost(n, float32((1-n.watched)*n.fetch))
	return true
}

// wantsAhead reports whether it pays to prefetch an item at an operator's wish.
func (s *evictor) wantsAhead(item *model.Event) bool {
	var n newcomer
	if !s.appraise(item, &n) {
		return false
	}
	n.cost = s.cost(&n, float32(quietCost*n.fetch))
	return s.saves(&n)
}

// saves is pays for an appraised newcomer.
func (s *evictor) saves(n *newcomer) bool { return s.affords(n.item, n.size) && s.pays(n) }

// foresee gives an appraised newcomer its forecast. Most misses are declined before one is needed.
func (s *evictor) foresee(n *newcomer) {
	n.forecast = n.outlook.aged(s.planner.clock.Now)
	if n.isSegment {
		n.forecast, n.coming = n.forecast.Scaled(n.title.requestsPerViewing(n.of), n.watched), s.comingSaving(n)
	}
}

// comingSaving is what the viewers under way will save by a byte of a segment.
func (s *evictor) comingSaving(n *newcomer) (saving float32) {
	p := s.planner
	m := p.cooperation.supplyOf(n.item, n.size)
	for _, at := range n.title.Shelves {
		coming, _ := p.demand.shelf(at.Shelf).approaching(n.title, n.of, p.second)
		saving += float32(coming * n.watched * m.gainsOf(s.cache.Site)[at.Site])
	}
	return saving
}
