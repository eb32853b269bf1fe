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
// none, so it happens only when asked for: by a fill window, or by the announcement of a release.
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

// release is an announced item. Its rows come with no request to tell its key.
type release struct {
	Item  model.ItemID
	Key   uint64
	Until int64
}

// worth is the bytes that a byte of the item would save in the day ahead.
func (w *candidate) worth(now float64) float32 {
	aged := w.Forecast.Aged(float32(now - w.At))
	return aged.Watched() * aged.Requests(0, 1)
}

func (f *prefetcher) mark(keep func(model.ItemID)) {
	for _, candidates := range f.Wishes {
		for i := range candidates {
			keep(candidates[i].Item)
			keep(candidates[i].Title)
		}
	}
	for _, r := range f.Releases {
		keep(r.Item)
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

func (p *planner) prefetch(e *model.Event, rows []forecastRow) {
	f := &p.prefetcher
	f.Releases = slices.DeleteFunc(f.Releases, func(r release) bool {
		return r.Until <= e.Time || (e.Kind == model.Announce && r.Item == e.Item)
	})
	if e.Kind == model.Announce {
		f.dropCandidates(e.Item)
		if e.Requests > 0 {
			f.Releases = append(f.Releases, release{e.Item, e.Key, (e.Minute + forecast.Day) * 60})
		}
	}
	for i := range rows {
		row := &rows[i]
		w := candidate{Item: row.item, Size: row.size, Forecast: row.forecast, At: p.clock.Now}
		requested := e.Kind == model.Start && e.Item == row.item
		announced := slices.IndexFunc(f.Releases, func(r release) bool { return r.Item == row.item })
		switch {
		case requested:
			w.Title, w.Key, w.Category = e.Title, e.Key, e.Category
		case announced >= 0:
			w.Key = f.Releases[announced].Key
		default:
			continue
		}
		if p.FillWindow.given() {
			p.addCandidate(row.site, &w)
		} else if !requested {
			p.prefetchIfItPays(row.site, &w)
		}
	}
	if e.Kind == model.Start && e.IsSegment() && p.FillWindow.given() && p.placer.Find(e.Site, e.Item) == 0 {
		p.addCandidate(e.Site, &candidate{
			Item: e.Item, Title: e.Title, Key: e.Key, Size: e.Size, Category: e.Category, Place: e.Place,
			Forecast: p.demand.forecast(p.demand.shelf(p.shelf), segmentOf(e)), At: p.clock.Now,
		})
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
	if !w.Place.IsSegment() {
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
