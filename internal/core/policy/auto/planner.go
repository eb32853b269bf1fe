package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// autoPlanner hands forecasts to the sites, and keeps the clock by which they age.
type autoPlanner struct {
	Settings
	placer *place.Placer
	sites  []*autoSite
	clock  learn.Clock
	fitted *topology.Topology
	second int64
	// rows wait for Plan, which moves the clock to the moment at which they were made.
	rows       []autoRow
	offer      *autoRow // the row of the request at hand
	neighbours neighbours
	prefetcher prefetcher
	viewers    viewers
}

type autoRow struct {
	item     model.ItemID
	site     topology.SiteID
	size     int64
	forecast learn.Forecast
}

func (p *autoPlanner) addSite(cache *place.Cache) place.Evictor {
	site := &autoSite{planner: p, cache: cache, leases: leases{Ranking: place.NewRanking(cache), clock: &p.clock}}
	site.leases.awaited = site.awaited
	*model.At(&p.sites, cache.Site) = site
	return site
}

func (p *autoPlanner) Price(row *model.Penalty) {
	if len(row.Terms) == learn.Terms {
		p.rows = append(p.rows, autoRow{row.Item, row.Site, row.Size, learn.Forecast(row.Terms)})
	}
}

func (p *autoPlanner) Plan(e *model.Event) {
	p.offer, p.second = nil, e.Time
	if e.Kind == model.Start {
		if topo := p.placer.Topology(); topo != p.fitted {
			p.fitted = topo
			p.clock.Fit(topo)
		}
		p.clock.Request(e.Time, e.Size)
		if e.Segment > 0 {
			p.viewers.enter(e)
		}
	}
	rows := p.rows
	p.rows = p.rows[:0]
	for i := range rows {
		p.take(&rows[i])
	}
	if p.FillWindow.given() || len(p.prefetcher.Releases) > 0 || e.Kind == model.Announce {
		p.prefetch(e, rows)
	}
	if e.Kind == model.Start && len(rows) > 0 {
		p.offer = &rows[len(rows)-1]
	}
}

func (p *autoPlanner) take(row *autoRow) {
	if p.Links && row.forecast.Age() == 0 {
		p.neighbours.note(row, p.clock.Now)
	}
	if slot := p.placer.Find(row.site, row.item); slot != 0 {
		p.sites[row.site].follow(slot, &row.forecast)
	}
	if p.Links {
		p.Moved(row.item)
	}
}

// Moved reweighs the item's copies, whose use to the region depends on where the others are.
func (p *autoPlanner) Moved(item model.ItemID) {
	if p.Links {
		for holding := range p.placer.Directory().Holders(item) {
			p.sites[holding.Site].reweigh(place.Slot(holding.Slot))
		}
	}
}

func (p *autoPlanner) Mark(keep func(model.ItemID)) {
	p.neighbours.mark(keep)
	p.prefetcher.mark(keep)
	p.viewers.mark(p.clock.Second, keep)
}

func (p *autoPlanner) Persist(c *persist.Codec) {
	persist.Value(c, &p.clock)
	persist.Value(c, &p.neighbours)
	persist.Value(c, &p.prefetcher)
	persist.Value(c, &p.viewers)
}
