package logs

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/foresite/internal/logs/format"
)

// rememberedItems is how many other items can be asked for before an item's largest response may be forgotten.
const rememberedItems = 1 << 20

// finisher gives rows what they leave out, and counts them. It sees them in serving order, so what
// it gives a row never depends on a later one.
type finisher struct {
	catalog *catalog
	pattern *regexp.Regexp
	// recent takes an item over from older when it is asked for. When it is full, older is dropped.
	recent, older map[string]*itemState

	rows        int64
	first, last int64
	sizes       SizeSources
	titled      int64
	items       distinct
	sites       map[string]struct{}
	lastSites   [64]string // spares most rows a look-up in sites
}

type itemState struct {
	largest int64
	title   string
}

func newFinisher(c *catalog, titlePattern *regexp.Regexp) *finisher {
	return &finisher{catalog: c, pattern: titlePattern, recent: map[string]*itemState{}, sites: map[string]struct{}{}}
}

func (f *finisher) row(row *format.Row) {
	if row.Least > 0 || f.pattern != nil || f.catalog.entries != nil || row.Size == 0 {
		f.complete(row)
	} else {
		f.sizes.Logged++
	}
	if f.rows++; f.rows == 1 {
		f.first = row.Time
	}
	if f.last = row.Time; row.Title != "" {
		f.titled++
	}
	f.items.add(row.Item)
	f.countSite(row.Site)
}

func (f *finisher) complete(row *format.Row) {
	var unkept itemState
	state := &unkept
	if row.Least > 0 || f.pattern != nil {
		state = f.state(row.Item)
	}
	row.Title = cmp.Or(row.Title, state.title)
	entry, listed := f.catalog.entries[row.Item]
	if !listed && row.Title != "" {
		entry = f.catalog.entries[row.Title]
		entry.size = 0 // the title's is not the part's
	}
	row.Bitrate, row.Category = cmp.Or(row.Bitrate, entry.bitrate), cmp.Or(row.Category, entry.category)
	switch {
	case row.Size > 0:
		f.sizes.Logged++
	case entry.size > 0:
		row.Size = entry.size
		f.sizes.Catalog++
	case row.Least > 0:
		row.Size = max(row.Least, state.largest)
		f.sizes.Largest++
	default:
		row.Size = 1
		f.sizes.Unit++
	}
	if state.largest = row.Size; row.Least > 0 {
		row.Bytes = min(row.Bytes, row.Size) // some logs count the headers
	}
}

func (f *finisher) state(item string) *itemState {
	state := f.recent[item]
	if state != nil {
		return state
	}
	if len(f.recent) == rememberedItems {
		f.recent, f.older = map[string]*itemState{}, f.recent
	}
	item = strings.Clone(item)
	if state = f.older[item]; state == nil {
		if state = new(itemState); f.pattern != nil {
			state.title = find(f.pattern, item)
		}
	}
	f.recent[item] = state
	return state
}

func (f *finisher) countSite(site string) {
	slot := len(site)
	if slot > 0 {
		slot += int(site[0])*7 + int(site[slot-1])
	}
	if last := &f.lastSites[slot%len(f.lastSites)]; *last != site || site == "" {
		if _, known := f.sites[site]; !known {
			f.sites[strings.Clone(site)] = struct{}{}
		}
		*last = site
	}
}

// summarise adds what the rows were to how they were read.
func (f *finisher) summarise(s Summary) Summary {
	s.First, s.Last, s.Sizes, s.Titled = f.first, f.last, f.sizes, f.titled
	s.Sites = slices.Sorted(maps.Keys(f.sites))
	s.Items, s.ItemsExact = f.items.count()
	if s.patterned = f.pattern != nil; f.catalog.entries != nil {
		s.catalog = &f.catalog.read
	}
	return s
}
