package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/viewing"
)

const (
	// idleSeconds is how long a title's forecast is kept at a site that holds none of it. Each new viewer brings another.
	idleSeconds = 6 * viewing.PauseSeconds
	// maxIdleShelves bounds those forecasts in a flood of junk.
	maxIdleShelves = 1 << 16
	// usualPace is the seconds in a segment until a title's viewers have shown it.
	usualPace = 6
	// paceRequests is how many requests the mean pace spans.
	paceRequests = 64
	// leastPace is that of a download, whose requests all fall in a few seconds.
	leastPace = 0.1
)

type (
	titleID uint32
	shelfID uint32
)

// titleDemand is what the placer knows of the titles that a site holds segments of, or has viewers in.
type titleDemand struct {
	clock   *learn.Clock
	titles  model.Pool[titleID, title]
	shelves model.Pool[shelfID, shelf]
	state   struct {
		Tidied int64
		// Stocked counts the shelves that have runs.
		Stocked int
	}
	byItem model.ByItem[titleID]
}

type title struct {
	Item model.ItemID
	// Pace is the mean seconds from one segment to the next.
	Pace    float32
	Shelves []shelfAt
	Profile profile.Profile
	// Region is known only where the sites act as one cache.
	Region outlook
}

type shelfAt struct {
	Site  topology.SiteID
	Shelf shelfID
}

// shelf is a title at a site.
type shelf struct {
	Title titleID
	Site  topology.SiteID
	// Runs counts those that are valued by this shelf.
	Runs    int32
	Heard   int64
	Viewers []viewer
	// Since is when the forecast of its viewings begins.
	Since    float64
	Curve    learn.Curve
	Forecast learn.Forecast
}

func (d *titleDemand) shelf(id shelfID) *shelf { return &d.shelves.Entries[id] }
func (d *titleDemand) titleOf(s *shelf) *title { return &d.titles.Entries[s.Title] }

func (d *titleDemand) findTitle(item model.ItemID) *title {
	if id := d.byItem.Get(item); id != 0 {
		return &d.titles.Entries[id]
	}
	return nil
}

// find returns zero if the site has no shelf for the title.
func (d *titleDemand) find(item model.ItemID, site topology.SiteID) shelfID {
	if t := d.findTitle(item); t != nil {
		for _, at := range t.Shelves {
			if at.Site == site {
				return at.Shelf
			}
		}
	}
	return 0
}

// open is find, but makes a shelf that is lacking.
func (d *titleDemand) open(item model.ItemID, site topology.SiteID, second int64) shelfID {
	if id := d.find(item, site); id != 0 {
		return id
	}
	if d.findTitle(item) == nil {
		d.byItem.Set(item, d.titles.Add(title{Item: item, Pace: usualPace}))
	}
	id, t := d.shelves.Add(shelf{Title: d.byItem.Get(item), Site: site, Heard: second}), d.findTitle(item)
	t.Shelves = append(t.Shelves, shelfAt{site, id})
	return id
}

// request follows a request for a segment, and returns its shelf.
func (d *titleDemand) request(e *model.Event) shelfID {
	d.tidy(e.Time)
	id := d.open(e.Title, e.Site, e.Time)
	s := d.shelf(id)
	s.Heard = e.Time
	if e.Move != model.Accompanies {
		s.moveViewer(e, d.titleOf(s))
	}
	return id
}

// setForecast takes in the forecast of a title's viewings, if the site has a use for it.
func (d *titleDemand) setForecast(row *forecastRow) {
	if id := d.find(row.item, row.site); id != 0 {
		s := d.shelf(id)
		s.Forecast, s.Since = row.forecast.Scaled(1, 1), d.clock.Now-row.forecast.Age()
		s.Forecast.Curve(titleOverhead, &s.Curve)
	}
}

func (d *titleDemand) addRun(id shelfID) {
	d.shelf(id).Runs++
	if d.shelf(id).Runs == 1 {
		d.state.Stocked++
	}
}

func (d *titleDemand) removeRun(id shelfID) {
	d.shelf(id).Runs--
	if d.shelf(id).Runs == 0 {
		d.state.Stocked--
	}
}

func (d *titleDemand) idleShelves() int { return d.shelves.Len() - d.state.Stocked }

// tidy drops the shelves that are of no use now, and in a flood those that have been silent longest.
func (d *titleDemand) tidy(second int64) {
	if second-d.state.Tidied < idleSeconds && d.idleShelves() < maxIdleShelves {
		return
	}
	d.state.Tidied = second
	d.dropIdle(second - idleSeconds)
	for silence := int64(idleSeconds / 4); d.idleShelves() > maxIdleShelves/2; silence /= 4 {
		d.dropIdle(second - silence)
	}
}

func (d *titleDemand) dropIdle(heardBy int64) {
	for id, s := range d.shelves.All() {
		if s.Runs > 0 || s.Heard > heardBy {
			continue
		}
		t := d.titleOf(s)
		t.Shelves = slices.DeleteFunc(t.Shelves, func(at shelfAt) bool { return at.Shelf == id })
		if len(t.Shelves) == 0 {
			d.byItem.Set(t.Item, 0)
			d.titles.Remove(s.Title)
		}
		d.shelves.Remove(id)
	}
}

func (d *titleDemand) mark(keep func(model.ItemID)) {
	for i := range d.titles.Entries {
		keep(d.titles.Entries[i].Item)
	}
}

func (d *titleDemand) persist(c *persist.Codec) {
	c.Part("titles", profile.Bands, learn.Ages, learn.Horizons)
	d.titles.Persist(c)
	d.shelves.Persist(c)
	persist.Value(c, &d.state)
	if c.Loading() {
		for id, t := range d.titles.All() {
			d.byItem.Set(t.Item, id)
		}
	}
}
