package logs

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// rememberedItems is how many other items can be asked for before an item's largest response may be forgotten.
const rememberedItems = 1 << 20

// The headers of one item's responses differ by at most this many bytes, and this share of its size.
const (
	headerBytes = 1024
	headerShare = 50
)

// errSizesForgotten says that a row lacks a size which an earlier one may have had.
var errSizesForgotten = errors.New("the sizes of earlier rows are needed")

// finisher gives rows what they leave out, and counts them. It sees them in serving order, so what
// it gives a row never depends on a later one.
type finisher struct {
	catalog *catalog
	pattern *regexp.Regexp
	// recent takes an item over from older when it is asked for. When it is full, older is dropped.
	recent, older map[string]*itemState
	// remembersAll keeps the size of every item. That is slow, and needless if all rows have one or none has.
	remembersAll bool
	// forgot says that a size was not kept, and err is set when a later row turns out to need one.
	forgot bool
	err    error

	begun               bool
	first, last         int64
	sizes               SizeSources
	titled, ranged      int64
	matched, identified int64
	cached              [trace.CacheMiss + 1]int64
	unplaced            unplaced
	// sized says that a size was over 1, and listed that the catalog had an item.
	sized, listed bool
	contentIDs    contentIDs
	reader        itemname.Reader
	names         nameCounter
	// readerCounts says that the reader of the rows gives names their sites and items.
	readerCounts bool
}

type itemState struct {
	size  int64
	given itemname.Given
}

func newFinisher(c *catalog, titlePattern *regexp.Regexp) *finisher {
	return &finisher{catalog: c, pattern: titlePattern, recent: map[string]*itemState{}, names: newNameCounter()}
}

func (f *finisher) row(row *format.Row) {
	f.contentIDs.apply(row, &f.reader)
	if row.Least > 0 || row.Size == 0 || !f.bare() {
		f.complete(row)
	} else {
		f.sizes.Logged++
		f.forgot = true
	}
}

// bare reports whether a row that has a size needs nothing.
func (f *finisher) bare() bool {
	return f.pattern == nil && f.catalog.entries == nil && !f.remembersAll
}

// run is row for requests that have no Least.
func (f *finisher) run(rows []trace.Request) {
	bare := f.bare()
	for i := range rows {
		if bare && rows[i].Size > 0 {
			f.sizes.Logged++
			f.forgot = true
			continue
		}
		row := format.Row{Request: rows[i]}
		f.complete(&row)
		rows[i] = row.Request
	}
}

// recall learns from a row that an earlier run has delivered.
func (f *finisher) recall(row *format.Row) {
	sizes, unplaced := f.sizes, f.unplaced
	f.row(row)
	f.sizes, f.unplaced = sizes, unplaced
}

// count takes in a batch that is not empty.
func (f *finisher) count(batch []trace.Request) {
	if !f.begun {
		f.begun, f.first = true, batch[0].Time
	}
	f.last = batch[len(batch)-1].Time
	for i := range batch {
		f.sized = f.sized || batch[i].Size > 1
		if batch[i].Ranged {
			f.ranged++
		}
		if batch[i].Cache != trace.CacheUnknown {
			f.cached[batch[i].Cache]++
		}
		if batch[i].Title != "" {
			f.titled++
		}
		if batch[i].Viewer != "" {
			f.identified++
		}
		if !f.readerCounts {
			f.countNames(&batch[i])
		}
	}
}

func (f *finisher) countNames(row *trace.Request) {
	f.names.Site(row.Site)
	f.names.Item(row.Item)
	if part := f.reader.Read(row.Item).Override(row.Item, row.Given()); part.Title != "" {
		f.names.Part(part)
	}
}

func (f *finisher) complete(row *format.Row) {
	if row.Size == 0 && f.forgot {
		f.err = errSizesForgotten
	}
	var unkept itemState
	state := &unkept
	if row.Least > 0 || f.pattern != nil || f.remembersAll {
		state = f.state(row.Item)
	} else if row.Size > 0 {
		f.forgot = true
	}
	if given := state.given; given != (itemname.Given{}) {
		row.Title, row.Rendition, row.Segment = cmp.Or(given.Title, row.Title), given.Rendition, given.Segment
		row.TitleFromPlayer = row.TitleFromPlayer && given.Title == ""
		f.matched++
	}
	entry, listed := f.catalog.entries[row.Item]
	if !listed && f.catalog.entries != nil {
		entry, listed = f.catalog.entries[cmp.Or(row.Title, f.reader.Read(row.Item).Title)]
		entry.size = 0 // the title's is not the part's
	}
	f.listed = f.listed || listed
	row.Bitrate, row.Category = cmp.Or(row.Bitrate, entry.bitrate), cmp.Or(row.Category, entry.category)
	if size := f.sizeOf(row, entry.size, state.size); size > 0 {
		state.size = max(size, row.Offset+1)
	}
	row.Size = max(state.size, 1)
	if row.Least > 0 {
		row.Bytes = min(row.Bytes, row.Size-row.Offset) // some logs count the headers
		f.unplaced.add(&row.Request, row.Unplaced)
	}
}

// sizeOf counts where a row's size comes from. It returns zero if there is none.
func (f *finisher) sizeOf(row *format.Row, listed, earlier int64) int64 {
	switch {
	case row.Size > 0:
		f.sizes.Logged++
		return row.Size
	case listed > 0:
		f.sizes.Catalog++
		return listed
	case row.Least == 0 && earlier == 0:
		f.sizes.Unit++
		return 0
	case row.Least == 0:
		f.sizes.Earlier++
		return earlier
	}
	f.sizes.Largest++
	if row.WithHeaders && row.Least-earlier <= min(headerBytes, earlier/headerShare) {
		return earlier // or each longer header would make the copies look outgrown
	}
	return max(row.Least, earlier)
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
		state = &itemState{given: itemname.Match(f.pattern, item)}
	}
	f.recent[item] = state
	return state
}

// summarise adds what the rows were to how they were read.
func (f *finisher) summarise(s Summary) Summary {
	s.First, s.Last, s.Sizes, s.Titled = f.first, f.last, f.sizes, f.titled
	s.Sites, s.Identified, s.matched = slices.Sorted(maps.Keys(f.names.sites)), f.identified, f.matched
	s.parts = f.names.parts.summarise()
	s.Items, s.ItemsExact = f.names.items.count()
	s.patterned, s.sized, s.listed, s.unplaced = f.pattern != nil, f.sized, f.listed, f.unplaced
	s.Ranged, s.Hits, s.Misses = f.ranged, f.cached[trace.CacheHit], f.cached[trace.CacheMiss]
	if f.catalog.entries != nil {
		s.catalog = &f.catalog.read
	}
	return s
}
