package auto

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

const (
	// candidatesPerSite bounds the candidates that wait for a window. Of two that share a place the better stays.
	candidatesPerSite = 2048
	// roundMinutes is the time between rounds of prefetching, which spread the work over the window.
	roundMinutes = 15
	// quietCost is what a byte fetched ahead of need counts for, beside one that a viewer waits for.
	quietCost = 0.5
)

// prefetcher stores items ahead of their next request. That moves bytes out of the busy hours but saves
// none, so it happens only when asked for: by a fill window, by a peak price, or by the announcement of a release.
type prefetcher struct {
	Wishes   [][]candidate // by site; checkpoints have this name
	Releases []release
	Round    int64
}

// candidate is an item that a site lacks, with its latest forecast there.
type candidate struct {
	Item, Title model.ItemID
	Key         uint64
	Size        int64
	Category    model.CategoryID
	Place       model.Place
	Forecast    learn.Forecast
	At          float64
}

func candidateOf(e *model.Event) candidate {
	return candidate{Item: e.Item, Title: e.Title, Key: e.Key, Size: e.Size, Category: e.Category, Place: e.Place}
}

func (w *candidate) mark(keep func(model.ItemID)) {
	keep(w.Item)
	keep(w.Title)
}

// worth is the bytes that a byte of the item would save in the day ahead.
func (w *candidate) worth(now float64) float32 {
	aged := w.Forecast.Aged(float32(now - w.At))
	return aged.Watched() * aged.Requests(0, 1)
}

func (f *prefetcher) mark(keep func(model.ItemID)) {
	for _, candidates := range f.Wishes {
		for i := range candidates {
			candidates[i].mark(keep)
		}
	}
	for _, r := range f.Releases {
		keep(r.Item)
		for _, listed := range r.Parts {
			keep(listed.Item)
		}
	}
}

func (f *prefetcher) dropCandidates(item model.ItemID) {
	for _, candidates := range f.Wishes {
		for i := range candidates {
			if candidates[i].Item == item {
				candidates[i] = candidate{}
			}
		}
	}
}

// prefetch notes the candidates that a request brings, and holds the rounds of a fill window.
func (p *planner) prefetch(e *model.Event, rows []forecastRow) {
	f := &p.prefetcher
	for i := range rows {
		if row := &rows[i]; e.Kind == model.Start && e.Item == row.item {
			p.addCandidate(row.site, &candidate{
				Item: e.Item, Title: e.Title, Key: e.Key, Size: row.size, Category: e.Category, Forecast: row.forecast, At: p.clock.Now,
			})
		}
	}
	if e.Kind == model.Start && e.IsSegment() && p.FillWindow.given() && p.placer.Find(e.Site, e.Item) == 0 {
		w := candidateOf(e)
		w.Forecast, w.At = p.demand.forecast(p.demand.shelf(p.shelf), segmentOf(e)), p.clock.Now
		p.addCandidate(e.Site, &w)
	}
	if round := forecast.Minute(e.Time); p.FillWindow.given() && e.Timed() && e.Kind != model.End && round >= f.Round {
		f.Round = round + 1
		if left := p.FillWindow.left(e.Time, p.placer.Topology().Zone); left > 0 {
			f.Round = round + roundMinutes - round%roundMinutes
			p.prefetchRound(e, int(left+roundMinutes-1)/roundMinutes)
		}
	}
}

func (p *planner) addCandidate(site topology.SiteID, w *candidate) {
	if p.placer.Find(site, w.Item) != 0 {
		return
	}
	place := model.At(model.At(&p.prefetcher.Wishes, site), int(w.Key%candidatesPerSite))
	if place.Item == 0 || place.Item == w.Item || place.worth(p.clock.Now) < w.worth(p.clock.Now) {
		*place = *w
	}
}

// prefetchRound stores each site's best candidates: this round's share of those that pay.
func (p *planner) prefetchRound(e *model.Event, roundsLeft int) {
	type valued struct {
		*candidate
		worth float32
	}
	for _, site := range p.placer.Topology().CacheSites() {
		for i := range p.prefetcher.Releases {
			r := &p.prefetcher.Releases[i]
			p.placeParts(r, p.demand.find(r.Item, site))
		}
		var paying []valued
		candidates := *model.At(&p.prefetcher.Wishes, site)
		for i := range candidates {
			switch w := &candidates[i]; {
			case w.Item == 0 || (e.Kind == model.Start && e.Item == w.Item && e.Site == site):
			case p.placer.Find(site, w.Item) != 0:
				*w = candidate{}
			case p.payingForecast(site, w) != nil:
				paying = append(paying, valued{w, w.worth(p.clock.Now)})
			}
		}
		slices.SortStableFunc(paying, func(a, b valued) int { return cmp.Compare(b.worth, a.worth) })
		for _, c := range paying[:(len(paying)+roundsLeft-1)/roundsLeft] {
			if p.prefetchIfItPays(site, c.candidate) {
				*c.candidate = candidate{}
			}
		}
	}
}

func (w *candidate) event(site topology.SiteID) *model.Event {
	return &model.Event{Site: site, Item: w.Item, Title: w.Title, Key: w.Key, Size: w.Size, Category: w.Category, Place: w.Place}
}

// payingForecast returns the candidate's forecast as of now if it pays to prefetch it, or else nil.
func (p *planner) payingForecast(id topology.SiteID, w *candidate) *forecastRow {
	site := p.sites[id]
	if w.Size < 1 || p.placer.Find(id, w.Item) != 0 || !p.placer.MayStore(site.cache, w.event(id)) {
		return nil
	}
	aged := w.Forecast.Aged(float32(p.clock.Now - w.At))
	overhead, pays := quietCost+site.writes.Price, false
	if site.cooperates() {
		pays = site.wantsAhead(w.event(id))
	} else if !w.Place.IsSegment() {
		pays = site.wantsWhole(w.Item, w.Size, &aged, overhead)
	} else if shelf := p.demand.find(w.Title, id); shelf != 0 {
		pays = site.wantsSegment(w.event(id), shelf, func(float32) float32 { return overhead })
	}
	if !pays {
		return nil
	}
	return &forecastRow{w.Item, id, w.Size, aged}
}

func (p *planner) prefetchIfItPays(site topology.SiteID, w *candidate) bool {
	p.offer = p.payingForecast(site, w)
	if p.offer == nil {
		return false
	}
	item := w.event(site)
	p.placer.Prefetch(p.sites[site].cache, item, p.placer.Source(item, site).Site, 0)
	p.offer = nil
	return true
}
