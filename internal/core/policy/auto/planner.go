package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// planner hands forecasts to the sites, and keeps the clock by which they age.
type planner struct {
	Settings
	placer *place.Placer
	sites  []*evictor
	clock  learn.Clock
	fitted *topology.Topology
	second int64
	// rows wait for Plan, which moves the clock to the moment at which they were made.
	rows       []forecastRow
	offer      *forecastRow // the row of the request at hand
	neighbours neighbours
	prefetcher prefetcher
	viewers    viewers
}

type forecastRow struct {
	item     model.ItemID
	site     topology.SiteID
	size     int64
	forecast learn.Forecast
}

func (p *planner) addSite(cache *place.Cache) place.Evictor {
	site := &evictor{planner: p, cache: cache, ranking: lazyRanking{Ranking: place.NewRanking(cache), clock: &p.clock}}
	site.ranking.awaited = site.awaited
	*model.At(&p.sites, cache.Site) = site
	return site
}

func (p *planner) Price(row *model.Penalty) {
	if len(row.Terms) == learn.Terms {
		p.rows = append(p.rows, forecastRow{row.Item, row.Site, row.Size, learn.Forecast(row.Terms)})
	}
}

func (p *planner) Plan(e *model.Event) {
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

func (p *planner) take(row *forecastRow) {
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
func (p *planner) Moved(item model.ItemID) {
	if p.Links {
		for holding := range p.placer.Directory().Holders(item) {
			p.sites[holding.Site].reweigh(place.Slot(holding.Slot))
		}
	}
}

func (p *planner) Mark(keep func(model.ItemID)) {
	p.neighbours.mark(keep)
	p.prefetcher.mark(keep)
	p.viewers.mark(p.clock.Second, keep)
}

func (p *planner) Persist(c *persist.Codec) {
	persist.Value(c, &p.clock)
	persist.Value(c, &p.neighbours)
	persist.Value(c, &p.prefetcher)
	persist.Value(c, &p.viewers)
}
