package logs

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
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

	begun       bool
	first, last int64
	sizes       SizeSources
	titled      int64
	titles      titles
	names       nameCounter
	// readerCounts says that the reader of the rows gives names their sites and items.
	readerCounts bool
}

type itemState struct {
	largest int64
	title   string
}

func newFinisher(c *catalog, titlePattern *regexp.Regexp) *finisher {
	return &finisher{
		catalog: c, pattern: titlePattern, recent: map[string]*itemState{}, names: newNameCounter(),
		titles: titles{place: map[string]int{}},
	}
}

func (f *finisher) row(row *format.Row) {
	if row.Least > 0 || f.pattern != nil || f.catalog.entries != nil || row.Size == 0 {
		f.complete(row)
	} else {
		f.sizes.Logged++
	}
}

// run is row for requests that have no Least.
func (f *finisher) run(rows []trace.Request) {
	bare := f.pattern == nil && f.catalog.entries == nil
	for i := range rows {
		if bare && rows[i].Size > 0 {
			f.sizes.Logged++
			continue
		}
		row := format.Row{Request: rows[i]}
		f.complete(&row)
		rows[i] = row.Request
	}
}

// recall learns from a row that an earlier run has delivered.
func (f *finisher) recall(row *format.Row) {
	counted := f.sizes
	f.row(row)
	f.sizes = counted
}

// count takes in a batch that is not empty.
func (f *finisher) count(batch []trace.Request) {
	if !f.begun {
		f.begun, f.first = true, batch[0].Time
	}
	f.last = batch[len(batch)-1].Time
	for i := range batch {
		if batch[i].Title != "" {
			f.titled++
			f.titles.add(batch[i].Title)
		}
		if !f.readerCounts {
			f.names.Site(batch[i].Site)
			f.names.Item(batch[i].Item)
		}
	}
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
	state.largest = row.Size
	if row.Least > 0 {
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
	state = f.older[item]
	if state == nil {
		state = new(itemState)
		if f.pattern != nil {
			state.title = find(f.pattern, item)
		}
	}
	f.recent[item] = state
	return state
}

// summarise adds what the rows were to how they were read.
func (f *finisher) summarise(s Summary) Summary {
	s.First, s.Last, s.Sizes, s.Titled = f.first, f.last, f.sizes, f.titled
	s.Sites, s.titles = slices.Sorted(maps.Keys(f.names.sites)), f.titles.describe()
	s.Items, s.ItemsExact = f.names.items.count()
	s.patterned = f.pattern != nil
	if f.catalog.entries != nil {
		s.catalog = &f.catalog.read
	}
	return s
}
