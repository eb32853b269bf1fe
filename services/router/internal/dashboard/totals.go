// Package dashboard serves a page that shows what a region is doing now.
package dashboard

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router/internal/lookup"
)

const (
	// hitMinutes is the span of the hit ratios, and loadMinutes that of the link loads.
	hitMinutes  = 60
	loadMinutes = 5
	// maxNames limits the titles, and the links, told apart in one minute.
	maxNames     = 50_000
	recentRows   = 15
	keptOutlooks = 16
)

// recentTotals gathers a region's recent past. Its time is the region's clock, not the wall's.
type recentTotals struct {
	mu   sync.Mutex
	view *lookup.View
	// The totals cover every decision from the second since up to clock.
	since, clock int64
	shadow       bool
	minutes      map[int64]*minute // by Unix minute
	recent       []schemas.Decision
	outlooks     []*outlook // oldest first
	flows        map[int64]*reported
	names        itemname.Reader
	// prefetches are those of the second of the last decision.
	prefetches traffic.Second[string, string, string]
	second     int64
	// bill is that of the last envelope that had one.
	bill string
}

type minute struct {
	sites  map[string]*served
	titles map[string]int64
	// planned is the size of the items that decisions sent over each link.
	planned map[string]int64
}

type served struct{ requests, hits int64 }

// reported is what the nodes said of one minute.
type reported struct {
	links map[string]int64
	seen  map[identity]bool
}

type identity struct {
	id, source string
	seq        int64
}

// outlook is a forecast of each title's requests in the whole region, over a span of Unix minutes.
type outlook struct {
	from, to int64
	titles   map[string]float64
}

func newRecentTotals() *recentTotals {
	return &recentTotals{minutes: map[int64]*minute{}, flows: map[int64]*reported{}}
}

func (b *recentTotals) decided(view *lookup.View, envelope schemas.Envelope, rows []schemas.Decision) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if view != b.view { // the router has started over, and will pass the same decisions again
		b.view, b.since, b.clock, b.recent = view, 0, 0, nil
		clear(b.minutes)
		b.prefetches.Next()
		b.bill = ""
	}
	before := b.clock / 60
	b.clock, b.shadow = max(b.clock, envelope.Clock), envelope.Shadow
	b.bill = cmp.Or(envelope.Bill, b.bill)
	for i := range rows {
		b.since, b.clock = cmp.Or(b.since, rows[i].Time), max(b.clock, rows[i].Time)
	}
	b.since = cmp.Or(b.since, b.clock)
	oldest := b.oldest()
	for i := range rows {
		if rows[i].Time/60 >= oldest {
			b.count(&rows[i])
		}
	}
	b.remember(rows)
	if b.clock/60 != before {
		maps.DeleteFunc(b.minutes, func(at int64, _ *minute) bool { return at < oldest })
	}
}

// oldest is the first minute that the page can need: the start of the last forecast that has run out.
func (b *recentTotals) oldest() int64 {
	span := int64(hitMinutes)
	if n := len(b.outlooks); n > 0 {
		span = max(span, b.outlooks[n-1].to-b.outlooks[n-1].from)
	}
	return b.clock/60 - 3*span
}

func (b *recentTotals) count(row *schemas.Decision) {
	if row.Time != b.second {
		b.second = row.Time
		b.prefetches.Next()
	}
	if row.Op == schemas.OpEvict || row.Op == schemas.OpForget {
		b.prefetches.Drop(row.Item, row.Site)
	}
	serves := row.Op == schemas.OpHit || row.Op == schemas.OpStream || row.Op == schemas.OpFill
	if !serves && row.Op != schemas.OpPrefetch {
		return
	}
	m := b.minutes[row.Time/60]
	if m == nil {
		m = &minute{sites: map[string]*served{}, titles: map[string]int64{}, planned: map[string]int64{}}
		b.minutes[row.Time/60] = m
	}
	for link := range linksOf(row.Path) {
		if b.prefetches.Loads(row.Item, uint32(row.Group), link) {
			add(m.planned, link, row.Size)
		}
	}
	if !serves {
		b.prefetches.Prefetch(row.Item, row.Site)
		return
	}
	add(m.titles, titleOf(&b.names, row.Item), 1)
	site := m.sites[row.Site]
	if site == nil {
		site = &served{}
		m.sites[strings.Clone(row.Site)] = site
	}
	site.requests++
	if row.Op == schemas.OpHit && !b.prefetches.Arriving(row.Item, row.Site) {
		site.hits++
	}
}

// linksOf yields "a>b" and "b>c" for "a>b>c".
func linksOf(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for from, rest, more := strings.Cut(path, ">"); more; {
			link := path[len(path)-len(rest)-len(from)-1:]
			to, after, found := strings.Cut(rest, ">")
			if !yield(link[:len(from)+1+len(to)]) {
				return
			}
			from, rest, more = to, after, found
		}
	}
}

// add copies a name, which may be a slice of a whole message.
func add(counts map[string]int64, name string, n int64) {
	if _, known := counts[name]; known || len(counts) < maxNames {
		counts[strings.Clone(name)] += n
	}
}

// remember keeps the last decisions that changed or moved something.
func (b *recentTotals) remember(rows []schemas.Decision) {
	var newest []schemas.Decision
	for i := len(rows) - 1; i >= 0 && len(newest) < recentRows; i-- {
		if row := rows[i]; row.Op != schemas.OpHit && row.Op != schemas.OpPrice {
			row.Detail = ""
			newest = append(newest, row)
		}
	}
	b.recent = append(newest, b.recent[:min(len(b.recent), recentRows-len(newest))]...)
}

func (b *recentTotals) forecast(next *outlook) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.outlooks = slices.DeleteFunc(b.outlooks, func(o *outlook) bool { return o.from >= next.from })
	// Frequent forecasts would push out the one that is about to be judged.
	if n := len(b.outlooks); n >= 2 && next.from-b.outlooks[n-2].from < (next.to-next.from)/3 {
		b.outlooks = b.outlooks[:n-1]
	}
	b.outlooks = append(slices.Delete(b.outlooks, 0, max(0, len(b.outlooks)+1-keptOutlooks)), next)
}

func (b *recentTotals) flowed(event *schemas.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	at := int64(event.Time) / 60
	report := b.flows[at]
	if report == nil {
		report = &reported{links: map[string]int64{}, seen: map[identity]bool{}}
		b.flows[at] = report
		if len(b.flows) > hitMinutes {
			delete(b.flows, slices.Min(slices.Collect(maps.Keys(b.flows))))
		}
	}
	key := identity{event.ID, event.Source, event.Seq}
	if report.seen[key] {
		return
	}
	if key != (identity{}) && len(report.seen) < maxNames {
		report.seen[key] = true
	}
	add(report.links, event.Link, event.Bytes)
}

// titleOf groups segments by what their names say, and those of a segmented trace by their "#k".
func titleOf(names *itemname.Reader, item string) string {
	file, _, _ := itemname.CutSlice(item)
	return cmp.Or(names.Read(item).Title, file, item)
}
