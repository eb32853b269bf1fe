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
	// wishesPerSite bounds the candidates that wait for a window. Of two that share a place the better stays.
	wishesPerSite = 2048
	// roundMinutes is the time between rounds of prefetching, which spread the work over the window.
	roundMinutes = 15
	// quietCost is what a byte fetched ahead of need counts for, beside one that a viewer waits for.
	quietCost = 0.5
)

// prefetcher stores items ahead of their next request. That moves bytes out of the busy hours but saves
// none, so it happens only when asked for: by a fill window, or by the announcement of a release.
type prefetcher struct {
	Wishes   [][]wish // by site
	Releases []release
	Round    int64
}

// wish is an item that a site lacks, with its latest forecast there.
type wish struct {
	Item, Title model.ItemID
	Key         uint64
	Size        int64
	Category    model.CategoryID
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
func (w *wish) worth(now float64) float32 {
	aged := w.Forecast.Aged(float32(now - w.At))
	return aged.Watched() * aged.Requests(0, 1)
}

func (f *prefetcher) mark(keep func(model.ItemID)) {
	for _, wishes := range f.Wishes {
		for i := range wishes {
			keep(wishes[i].Item)
			keep(wishes[i].Title)
		}
	}
	for _, r := range f.Releases {
		keep(r.Item)
	}
}

func (f *prefetcher) unwish(item model.ItemID) {
	for _, wishes := range f.Wishes {
		for i := range wishes {
			if wishes[i].Item == item {
				wishes[i] = wish{}
			}
		}
	}
}

func (p *autoPlanner) prefetch(e *model.Event, rows []autoRow) {
	f := &p.prefetcher
	f.Releases = slices.DeleteFunc(f.Releases, func(r release) bool {
		return r.Until <= e.Time || (e.Kind == model.Announce && r.Item == e.Item)
	})
	if e.Kind == model.Announce {
		f.unwish(e.Item)
		if e.Requests > 0 {
			f.Releases = append(f.Releases, release{e.Item, e.Key, (e.Minute + forecast.Day) * 60})
		}
	}
	for i := range rows {
		row := &rows[i]
		w := wish{Item: row.item, Size: row.size, Forecast: row.forecast, At: p.clock.Now}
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
			p.addWish(row.site, &w)
		} else if !requested {
			p.grant(row.site, &w)
		}
	}
	if round := forecast.Minute(e.Time); p.FillWindow.given() && e.Timed() && e.Kind != model.End && round >= f.Round {
		f.Round = round + 1
		if left := p.FillWindow.left(e.Time, p.placer.Topology().Zone); left > 0 {
			f.Round = round + roundMinutes - round%roundMinutes
			p.prefetchRound(e, int(left+roundMinutes-1)/roundMinutes)
		}
	}
}

func (p *autoPlanner) addWish(site topology.SiteID, w *wish) {
	if p.placer.Find(site, w.Item) != 0 {
		return
	}
	place := model.At(model.At(&p.prefetcher.Wishes, site), int(w.Key%wishesPerSite))
	if place.Item == 0 || place.Item == w.Item || place.worth(p.clock.Now) < w.worth(p.clock.Now) {
		*place = *w
	}
}

// prefetchRound grants each site's best wishes: this round's share of those that pay.
func (p *autoPlanner) prefetchRound(e *model.Event, roundsLeft int) {
	type candidate struct {
		wish  *wish
		worth float32
	}
	for _, site := range p.placer.Topology().CacheSites() {
		var paying []candidate
		wishes := *model.At(&p.prefetcher.Wishes, site)
		for i := range wishes {
			switch w := &wishes[i]; {
			case w.Item == 0 || (e.Kind == model.Start && e.Item == w.Item && e.Site == site):
			case p.placer.Find(site, w.Item) != 0:
				*w = wish{}
			case p.wouldGrant(site, w) != nil:
				paying = append(paying, candidate{w, w.worth(p.clock.Now)})
			}
		}
		slices.SortStableFunc(paying, func(a, b candidate) int { return cmp.Compare(b.worth, a.worth) })
		for _, c := range paying[:(len(paying)+roundsLeft-1)/roundsLeft] {
			if p.grant(site, c.wish) {
				*c.wish = wish{}
			}
		}
	}
}

func (w *wish) event(site topology.SiteID) *model.Event {
	return &model.Event{Site: site, Item: w.Item, Title: w.Title, Key: w.Key, Size: w.Size, Category: w.Category}
}

// wouldGrant returns the wish's forecast as of now if it pays to prefetch it, or else nil.
func (p *autoPlanner) wouldGrant(id topology.SiteID, w *wish) *autoRow {
	site := p.sites[id]
	if w.Size < 1 || p.placer.Find(id, w.Item) != 0 || !p.placer.MayStore(site.cache, w.event(id)) {
		return nil
	}
	aged := w.Forecast.Aged(float32(p.clock.Now - w.At))
	if !site.pays(w.Item, w.Size, &aged, quietCost+site.writes.Price) {
		return nil
	}
	return &autoRow{w.Item, id, w.Size, aged}
}

func (p *autoPlanner) grant(site topology.SiteID, w *wish) bool {
	p.offer = p.wouldGrant(site, w)
	if p.offer == nil {
		return false
	}
	source, _ := p.placer.Directory().Nearest(w.Item, site, w.Key)
	p.placer.Prefetch(p.sites[site].cache, w.event(site), source.Site, 0)
	p.offer = nil
	return true
}
