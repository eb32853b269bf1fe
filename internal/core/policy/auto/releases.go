package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
)

const (
	// maxParts bounds what a release keeps of a list that never ends.
	maxParts = 20_000
	// dueSeconds before its release, a title no longer waits for links that are billed by their peak to fall quiet.
	dueSeconds = 2 * 3600
)

// release is an announced item. Its rows come every hour, with no request to tell its key.
type release struct {
	Item  model.ItemID
	Key   uint64
	Until int64
	// Parts are those that a title's viewers ask for first.
	Parts []part
}

// part is a candidate without a forecast.
type part struct {
	Item  model.ItemID
	Key   uint64
	Size  int64
	Place model.Place
}

func (f *prefetcher) releaseOf(item model.ItemID) *release {
	if at := slices.IndexFunc(f.Releases, func(r release) bool { return r.Item == item }); at >= 0 {
		return &f.Releases[at]
	}
	return nil
}

// followReleases takes in an announcement, and gives the titles that have parts a shelf for the forecasts that wait.
func (p *planner) followReleases(e *model.Event) {
	f := &p.prefetcher
	f.Releases = slices.DeleteFunc(f.Releases, func(r release) bool {
		return r.Until <= e.Time || (e.Kind == model.Announce && r.Item == e.Item)
	})
	switch e.Kind {
	case model.Announce:
		f.dropCandidates(e.Item)
		if e.Requests > 0 {
			f.Releases = append(f.Releases, release{Item: e.Item, Key: e.Key, Until: (e.Minute + forecast.Day) * 60})
		}
	case model.AnnouncePart:
		if r := f.releaseOf(e.Title); r != nil && len(r.Parts) < maxParts {
			r.Parts = append(r.Parts, part{e.Item, e.Key, e.Size, e.Place})
		}
	default:
	}
	for i := range p.rows {
		if r := f.releaseOf(p.rows[i].item); r != nil && len(r.Parts) > 0 {
			p.demand.shelf(p.demand.open(r.Item, p.rows[i].site, p.second)).Heard = p.second
		}
	}
}

// placeReleases prefetches what pays of the releases that have new forecasts, other than a request's.
func (p *planner) placeReleases(e *model.Event, rows []forecastRow) {
	for i := range rows {
		row := &rows[i]
		r := p.prefetcher.releaseOf(row.item)
		if r == nil || (e.Kind == model.Start && e.Item == row.item) {
			continue
		}
		whole := candidate{Item: row.item, Key: r.Key, Size: row.size, Forecast: row.forecast, At: p.clock.Now}
		switch {
		case len(r.Parts) > 0 && e.Kind == model.Start && e.Title == row.item: // each viewer brings rows
		case len(r.Parts) > 0 && p.mayPlace(r):
			p.placeParts(r, p.demand.find(r.Item, row.site))
		case len(r.Parts) > 0:
		case p.FillWindow.given():
			p.addCandidate(row.site, &whole)
		case p.mayPlace(r):
			p.prefetchIfItPays(row.site, &whole)
		}
	}
}

// mayPlace reports whether this is a time to fetch a release.
func (p *planner) mayPlace(r *release) bool {
	if p.FillWindow.given() {
		return p.FillWindow.left(p.second, p.placer.Topology().Zone) > 0
	}
	released := r.Until - forecast.Day*60
	return !p.cooperation.state.BilledByPeak || p.cooperation.isQuiet() || p.second >= released-dueSeconds
}

// placeParts does nothing without a shelf.
func (p *planner) placeParts(r *release, id shelfID) {
	for i := 0; id != 0 && i < len(r.Parts); i++ {
		listed, at := &r.Parts[i], p.demand.shelf(id)
		w := candidate{Item: listed.Item, Title: r.Item, Key: listed.Key, Size: listed.Size, Place: listed.Place}
		if !listed.Place.IsSegment() { // a playlist, say, which is taken to go with every viewing
			w.Forecast, w.At = at.Forecast, at.Since
			p.shareOutlook(p.demand.titleOf(at), w.Item)
		}
		p.prefetchIfItPays(at.Site, &w)
	}
}

// shareOutlook gives a whole item its title's, unless it has been asked for itself.
func (p *planner) shareOutlook(t *title, item model.ItemID) {
	if outlooks := &p.cooperation.outlooks; t.Region.known() && !outlooks.find(item).known() {
		shared := outlooks.open(item)
		*shared = t.Region
		shared.Item, shared.Shares = item, slices.Clone(t.Region.Shares)
	}
}
