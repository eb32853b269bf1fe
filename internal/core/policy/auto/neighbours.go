package auto

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// neighbours remembers each item's demand at every site, held or not, for objective=links.
type neighbours struct {
	Demand  [][]siteDemand // by item
	Thinned float64
}

type siteDemand struct {
	Site topology.SiteID
	// Rate is the requests expected in the day from At.
	Rate float32
	At   float64
}

// demandMemory is the days for which a site's forecast counts.
const demandMemory = 8

func (d siteDemand) rate(now float64) float32 {
	age := float32(now - d.At)
	return d.Rate / (1 + float32(age*age))
}

func (n *neighbours) note(row *forecastRow, now float64) {
	if now-n.Thinned > 1 {
		n.Thinned = now
		for item, list := range n.Demand {
			n.Demand[item] = slices.DeleteFunc(list, func(d siteDemand) bool { return now-d.At > demandMemory })
		}
	}
	list, demand := model.At(&n.Demand, row.item), siteDemand{row.site, row.forecast.Requests(0, 1), now}
	if at := slices.IndexFunc(*list, func(d siteDemand) bool { return d.Site == row.site }); at >= 0 {
		(*list)[at] = demand
	} else {
		*list = append(*list, demand)
	}
}

func (n *neighbours) mark(keep func(model.ItemID)) {
	for item, list := range n.Demand {
		if len(list) > 0 {
			keep(model.ItemID(item))
		}
	}
}

// weigh returns the link cost that a copy at a site saves for each byte asked for there, and the cost
// of fetching a byte of it. The first adds to the second what other sites save by a nearer source.
// Subject is what the item's demand is forecast by: itself, or its title.
func (p *planner) weigh(item, subject model.ItemID, site topology.SiteID) (weight, fetch float32) {
	directory := p.placer.Directory()
	_, cost := directory.Nearest(item, site, 0)
	var own, others float32
	for _, d := range *model.At(&p.neighbours.Demand, subject) {
		switch {
		case d.Site == site:
			own = d.rate(p.clock.Now)
		case !directory.Closed(d.Site) && p.placer.Find(d.Site, item) == 0:
			without := directory.Cost(topology.Origin, d.Site).Price
			for holding := range directory.Holders(item) {
				if holding.Site != site && !directory.Closed(holding.Site) {
					without = min(without, directory.Cost(holding.Site, d.Site).Price)
				}
			}
			others += float32(d.rate(p.clock.Now) * float32(max(0, without-directory.Cost(site, d.Site).Price)))
		}
	}
	fetch = float32(cost.Price)
	return fetch + others/(own+float32(0.01*others)+1e-9), fetch
}
