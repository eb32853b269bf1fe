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
	// rows, profiles and regional wait for Plan, which moves the clock to the moment at which they were made.
	rows               []forecastRow
	profiles, regional model.Penalties
	// offer is the row of the request at hand if that is for a whole item, and shelf its shelf if it is for a segment.
	offer       *forecastRow
	shelf       shelfID
	demand      titleDemand
	contest     *contest
	cooperation cooperation
	prefetcher  prefetcher
}

type forecastRow struct {
	item     model.ItemID
	site     topology.SiteID
	size     int64
	forecast learn.Forecast
}

func newPlanner(settings Settings, placer *place.Placer) *planner {
	p := &planner{Settings: settings, placer: placer}
	p.demand.clock = &p.clock
	p.cooperation = cooperation{
		placer: placer, metric: settings.Metric(), state: cooperationState{Unsettled: true},
		handingOver: map[model.ItemID]topology.SiteID{},
	}
	rivals := settings.Rivals
	if settings.Objective == Links || settings.WriteBudget > 0 { // the rivals know of neither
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
	switch {
	case profile.IsProfile(row.Terms):
		p.profiles.Add(*row, row.Terms...)
	case IsRegional(row.Terms):
		p.regional.Add(*row, row.Terms...)
	case len(row.Terms) == learn.Terms:
		p.rows = append(p.rows, forecastRow{row.Item, row.Site, row.Size, learn.Forecast(row.Terms)})
	}
}

// PriceLink implements place.LinkFollower.
func (p *planner) PriceLink(row *model.Penalty) { p.cooperation.priceLink(row) }

func (p *planner) Plan(e *model.Event) {
	p.offer, p.shelf, p.second = nil, 0, e.Time
	if e.Kind == model.Start {
		p.request(e)
	}
	if p.cooperation.state.Unsettled {
		p.settle()
	}
	if len(p.prefetcher.Releases) > 0 || e.Kind == model.Announce {
		p.followReleases(e)
	}
	rows := p.takeRows(e)
	if len(p.prefetcher.Releases) > 0 {
		p.placeReleases(e, rows)
	}
	if p.FillWindow.given() || p.cooperation.state.BilledByPeak {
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
	if p.cooperation.state.On && (e.Kind == model.Start || e.Kind == model.Tick) {
		p.cooperate(e)
	}
	if e.Kind == model.Reshape || e.Kind == model.Health || e.Kind == model.Drain {
		p.cooperation.state.Unsettled, p.cooperation.markets.pricedFor = true, nil
	}
}

// takeRows takes in the rows that have waited for an event, and returns the sites' forecasts.
func (p *planner) takeRows(e *model.Event) []forecastRow {
	for i := range p.profiles.Rows {
		if t := p.demand.findTitle(p.profiles.Rows[i].Item); t != nil {
			t.Profile.SetTerms(p.profiles.Rows[i].Terms)
		}
	}
	rows := p.rows
	for i := range rows {
		p.take(&rows[i])
	}
	if p.cooperation.state.On {
		p.takeOutlooks(e)
	}
	p.rows = p.rows[:0]
	p.profiles.Reset()
	p.regional.Reset()
	return rows
}

func (p *planner) takeOutlooks(e *model.Event) {
	if p.cooperation.outlooks.crowded() {
		p.tidyOutlooks()
	}
	for i := range p.regional.Rows {
		p.takeOutlook(&p.regional.Rows[i])
	}
	if e.Kind == model.Start && !e.IsSegment() {
		p.renewOutlook(e.Item)
	}
}

// cooperate stores copies at other sites than the viewer's.
func (p *planner) cooperate(e *model.Event) {
	p.followRents()
	p.followHandovers()
	p.prefetchQuietly()
	if e.Kind != model.Start || p.placer.Find(e.Site, e.Item) != 0 {
		return
	}
	if p.cooperation.state.HasRelays {
		p.storeOnTheWay(e)
	}
	if !p.placer.MayStore(p.sites[e.Site].cache, e) {
		p.storeElsewhere(e)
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

// titleOf is nil for a segment whose title no site has a shelf for.
func (p *planner) titleOf(e *model.Event) *title {
	if e.Kind == model.Start && p.shelf != 0 {
		return p.demand.titleOf(p.demand.shelf(p.shelf))
	}
	return p.demand.findTitle(e.Title)
}

// shelfOf is the shelf of a segment's title at the event's site, which is the viewer's for a mid-tier cache.
func (p *planner) shelfOf(e *model.Event) shelfID {
	if e.Kind == model.Start && p.shelf != 0 {
		return p.shelf
	}
	return p.demand.open(e.Title, e.Site, p.second)
}

func (p *planner) take(row *forecastRow) {
	p.demand.setForecast(row)
	if p.cooperation.state.On {
		return
	}
	if slot := p.placer.Find(row.site, row.item); slot != 0 {
		p.sites[row.site].follow(slot, &row.forecast)
	}
	for _, t := range p.contest.trials {
		t.take(row)
	}
}

// Moved reweighs the item's copies, whose use to the region depends on where the others are.
func (p *planner) Moved(item model.ItemID) {
	if p.cooperation.state.On {
		for holding := range p.placer.Directory().Holders(item) {
			p.sites[holding.Site].reweigh(place.Slot(holding.Slot), item)
		}
	}
}

func (p *planner) Mark(keep func(model.ItemID)) {
	p.cooperation.mark(keep)
	p.prefetcher.mark(keep)
	p.demand.mark(keep)
	p.contest.mark(keep)
}

func (p *planner) Persist(c *persist.Codec) {
	c.Part("planner")
	persist.Value(c, &p.clock)
	if c.Version < 3 {
		skipNeighbours(c)
	}
	persist.Value(c, &p.prefetcher)
	if c.Version < 2 {
		skipVersion1Viewers(c)
		if c.Loading() {
			p.restartPace()
		}
		return
	}
	p.demand.persist(c)
	p.cooperation.persist(c)
	p.contest.persist(c)
	for _, s := range p.sites[1:] {
		s.persistRival(c)
	}
}
