package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// planner hands forecasts to the sites, and keeps the clock by which they age.
type planner struct {
	Settings
	placer *place.Placer
	sites  []*site
	clock  learn.Clock
	fitted *topology.Topology
	second int64
	// rows and profile wait for Plan, which moves the clock to the moment at which they were made.
	rows    []forecastRow
	profile profileRow
	// offer is the row of the request at hand if that is for a whole item, and shelf its shelf if it is for a segment.
	offer      *forecastRow
	shelf      shelfID
	demand     titleDemand
	contest    *contest
	neighbours neighbours
	prefetcher prefetcher
}

type forecastRow struct {
	item     model.ItemID
	site     topology.SiteID
	size     int64
	forecast learn.Forecast
}

type profileRow struct {
	title model.ItemID
	terms []float32
}

func newPlanner(settings Settings, placer *place.Placer) *planner {
	p := &planner{Settings: settings, placer: placer}
	p.demand.clock = &p.clock
	rivals := settings.Rivals
	if settings.Links || settings.WriteBudget > 0 { // the rivals know of neither
		rivals = nil
	}
	p.contest = newContest(p, rivals)
	return p
}

func (p *planner) addSite(cache *place.Cache) place.Evictor {
	added := &site{evictor: newEvictor(p, cache)}
	added.buildRival()
	*model.At(&p.sites, cache.Site) = added
	return added
}

func (p *planner) Price(row *model.Penalty) {
	if profile.IsProfile(row.Terms) {
		p.profile = profileRow{row.Item, append(p.profile.terms[:0], row.Terms...)}
	} else if len(row.Terms) == learn.Terms {
		p.rows = append(p.rows, forecastRow{row.Item, row.Site, row.Size, learn.Forecast(row.Terms)})
	}
}

func (p *planner) Plan(e *model.Event) {
	p.offer, p.shelf, p.second = nil, 0, e.Time
	if e.Kind == model.Start {
		p.request(e)
	}
	if p.profile.title != 0 {
		if t := p.demand.findTitle(p.profile.title); t != nil {
			t.Profile.SetTerms(p.profile.terms)
		}
		p.profile.title = 0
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
	if p.contest.observe(e) {
		for _, s := range p.sites[1:] {
			s.followLeader()
		}
	}
}

func (p *planner) request(e *model.Event) {
	if topo := p.placer.Topology(); topo != p.fitted {
		p.fitted = topo
		p.clock.Fit(topo)
	}
	if e.Subject() != 0 {
		p.clock.Request(e.Time, e.Size)
	} else {
		p.clock.Carry(e.Size)
	}
	if e.IsSegment() {
		p.shelf = p.demand.request(e)
	}
}

// shelfOf is the shelf of a segment's title at the event's site, which is the viewer's for a mid-tier cache.
func (p *planner) shelfOf(e *model.Event) shelfID {
	if e.Kind == model.Start && p.shelf != 0 {
		return p.shelf
	}
	return p.demand.open(e.Title, e.Site, p.second)
}

func (p *planner) take(row *forecastRow) {
	if p.Links && row.forecast.Age() == 0 {
		p.neighbours.note(row, p.clock.Now)
	}
	p.demand.setForecast(row)
	if slot := p.placer.Find(row.site, row.item); slot != 0 {
		p.sites[row.site].follow(slot, &row.forecast)
	}
	for _, t := range p.contest.trials {
		t.take(row)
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
	p.demand.mark(keep)
	p.contest.mark(keep)
}

func (p *planner) Persist(c *persist.Codec) {
	c.Part("planner")
	persist.Value(c, &p.clock)
	persist.Value(c, &p.neighbours)
	persist.Value(c, &p.prefetcher)
	if c.Version < 2 {
		skipVersion1Viewers(c)
		if c.Loading() {
			p.restartPace()
		}
		return
	}
	p.demand.persist(c)
	p.contest.persist(c)
	for _, s := range p.sites[1:] {
		s.persistRival(c)
	}
}
