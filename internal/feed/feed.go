// Package feed turns a trace into the events that live nodes would have reported: a start for each
// request, an end when its viewer stops, and ticks when nothing happens.
package feed

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"example.com/foresite/internal/core"
	"example.com/foresite/internal/topology"
	"example.com/foresite/internal/trace"
)

const (
	batchEvents = 20_000
	// TickSeconds is the longest that the clock stands still. Every time zone is a multiple of it.
	TickSeconds = 15 * 60
	// tickedSeconds is how much of a gap gets ticks. By then every window has emptied.
	tickedSeconds = 10 * 24 * 3600
)

// UnnamedSite takes the rows that name no site, where a topology has a site of this name.
const UnnamedSite = "site"

// Options say how a trace is played.
type Options struct {
	// Segment, if not zero, cuts sessions into segments of this length, in whole seconds.
	Segment time.Duration
	// EndAll plays the ends that come after the last request. A backtest has no use for them.
	EndAll bool
}

// Viewing is what only the trace knows when a request starts. It is for accounting, never for a policy.
type Viewing struct {
	Delivered, Duration, Bitrate int64
	// Continues is set for a session's segments after the first.
	Continues bool
}

// Batch is a run of events.
type Batch struct {
	Events []core.Event
	// Viewings has an entry for each Start, in order.
	Viewings []Viewing
	// Names is by item, as of this batch. See core.Catalog.Names.
	Names []string
}

// RowError is a request that cannot be played.
type RowError struct {
	Row   trace.Request
	Cause error
}

func (e *RowError) Error() string {
	return fmt.Sprintf("the request for %q at %d: %v", e.Row.Item, e.Row.Time, e.Cause)
}

// Feed plays one trace. Its events' offsets count from zero.
type Feed struct {
	source  trace.Source
	topo    *topology.Topology
	catalog *core.Catalog
	options Options
	segment int64

	rows       []trace.Request
	items      []rowItem // of the rows last read, played or not
	exhausted  bool
	sites      memo[topology.SiteID]
	categories memo[category]
	ends       wheel
	parts      []part // the segments to come, in the order of their time
	segments   [][]core.ItemID
	started    bool
	now        int64
	offset     int64
	batch      *Batch
}

type category struct {
	id  core.CategoryID
	key uint16
}

type rowItem struct {
	id  core.ItemID
	key uint64
}

// part is the rest of a session that is cut into segments.
type part struct {
	event           core.Event // of the next segment, but with the whole title's size
	watchedInAll, k int64
}

// New returns a feed that interns names in the given catalog.
func New(source trace.Source, topo *topology.Topology, catalog *core.Catalog, options Options) *Feed {
	return &Feed{source: source, topo: topo, catalog: catalog, options: options, segment: int64(options.Segment / time.Second)}
}

// Next refills a batch, reusing its memory. After the last events it returns io.EOF and none.
// It returns what it has rather than wait for a slow source.
func (f *Feed) Next(batch *Batch) error {
	batch.Events, batch.Viewings, f.batch = batch.Events[:0], batch.Viewings[:0], batch
	for len(batch.Events) < batchEvents {
		if len(f.rows) == 0 && !f.exhausted && len(batch.Events) > 0 {
			break
		}
		more, err := f.step()
		if err != nil {
			return err
		}
		if !more {
			break
		}
	}
	if batch.Names = f.catalog.Names(); len(batch.Events) == 0 {
		return io.EOF
	}
	return nil
}

// step plays the next request and what comes before it, or reads more rows.
func (f *Feed) step() (more bool, err error) {
	switch {
	case len(f.rows) == 0 && !f.exhausted:
		f.rows, err = f.source.Next()
		if f.exhausted = errors.Is(err, io.EOF); f.exhausted {
			err = nil
		}
		f.internRows()
	case len(f.parts) > 0 && (len(f.rows) == 0 || f.parts[0].event.Time <= f.rows[0].Time):
		next := f.parts[0]
		f.parts = f.parts[1:]
		f.playPart(next)
	case len(f.rows) > 0:
		err = f.playRow(&f.rows[0], f.items[len(f.items)-len(f.rows)])
		f.rows = f.rows[1:]
	case f.options.EndAll && f.ends.sessions.Len() > 0:
		f.endThrough(f.ends.now + TickSeconds)
	default:
		return false, nil
	}
	return true, err
}

// internRows has loops of its own, in which the waits for memory of many rows overlap.
func (f *Feed) internRows() {
	f.items = f.items[:0]
	for i := range f.rows {
		f.items = append(f.items, rowItem{id: f.catalog.Intern(f.rows[i].Item)})
	}
	for i := range f.items {
		f.items[i].key = f.catalog.Key(f.items[i].id)
	}
}

func (f *Feed) playRow(row *trace.Request, item rowItem) error {
	var err error
	site := f.sites.get(row.Site, func(name string) (id topology.SiteID) {
		id, err = f.site(name)
		return id
	})
	if err == nil && f.started && row.Time < f.now {
		err = errors.New("it is out of order")
	}
	if err == nil && f.segment > 0 && (row.Duration == 0 || row.Bitrate*f.segment/8 == 0) {
		err = errors.New("segments need a bitrate and a duration in every row")
	}
	if err != nil {
		return &RowError{*row, err}
	}
	e := core.Event{Kind: core.Start, Time: row.Time, Site: site, Item: item.id, Key: item.key, Size: row.Size, Bitrate: row.Bitrate}
	if row.Category != "" {
		found := f.categories.get(row.Category, f.category)
		e.Category, e.CategoryKey = found.id, found.key
	}
	if f.segment > 0 {
		e.Title = e.Item
		f.playPart(part{event: e, watchedInAll: row.Duration})
		return nil
	}
	if row.Title != "" {
		e.Title = f.catalog.Intern(row.Title)
	}
	f.start(&e, Viewing{Delivered: row.Delivered(), Duration: row.Duration, Bitrate: row.Bitrate})
	return nil
}

func (f *Feed) category(name string) category {
	return category{f.catalog.Category(name), core.CategoryKey(name)}
}

func (f *Feed) site(name string) (topology.SiteID, error) {
	if id, ok := f.topo.Site(cmp.Or(name, UnnamedSite)); ok && id != topology.Origin {
		return id, nil
	}
	if name != "" {
		return 0, fmt.Errorf("unknown site %q: the topology has no cache site of that name", name)
	}
	if sites := f.topo.CacheSites(); len(sites) == 1 {
		return sites[0], nil
	}
	return 0, errors.New("it names no site, and the topology has several: give one with --site")
}

func (f *Feed) playPart(p part) {
	e, full := p.event, p.event.Bitrate*f.segment/8
	e.Item, e.Segment, e.Size = f.segmentOf(e.Title, p.k), int32(p.k+1), min(full, e.Size-p.k*full)
	e.Key = f.catalog.Key(e.Item)
	watched := min(f.segment, p.watchedInAll-p.k*f.segment)
	f.start(&e, Viewing{Delivered: min(e.Size, e.Bitrate*watched/8), Duration: watched, Bitrate: e.Bitrate, Continues: p.k > 0})
	if p.k++; p.k*f.segment < p.watchedInAll && p.k*full < p.event.Size {
		p.event.Time += f.segment
		f.parts = append(f.parts, p)
	}
}

func (f *Feed) segmentOf(title core.ItemID, k int64) core.ItemID {
	id := core.At(core.At(&f.segments, title), int(k))
	if *id == 0 {
		*id = f.catalog.Intern(f.catalog.Name(title) + "#" + strconv.FormatInt(k, 10))
	}
	return *id
}

func (f *Feed) start(e *core.Event, viewing Viewing) {
	f.endThrough(e.Time)
	if viewing.Duration > 0 {
		e.Session = f.ends.add(ending{time: e.Time + viewing.Duration, site: e.Site, item: e.Item, size: e.Size, bytes: viewing.Delivered})
	} else {
		e.Bytes = viewing.Delivered
	}
	emitted := f.emit(e.Time)
	e.Offset = emitted.Offset
	*emitted = *e
	f.batch.Viewings = append(f.batch.Viewings, viewing)
}

// endThrough plays the ends up to a time, so that a copy is free for a request in the same second.
func (f *Feed) endThrough(time int64) {
	f.ends.takeThrough(time, func(end *ending) {
		e := f.emit(end.time)
		e.Kind, e.Session, e.Site, e.Item, e.Size, e.Bytes = core.End, end.session, end.site, end.item, end.size, end.bytes
	})
}

// emit appends the ticks up to a time, and then an event for the caller to fill in.
func (f *Feed) emit(time int64) *core.Event {
	if f.started && time != f.now {
		for tick := (f.now/TickSeconds + 1) * TickSeconds; tick < min(time, f.now+tickedSeconds); tick += TickSeconds {
			f.batch.Events = append(f.batch.Events, core.Event{Kind: core.Tick, Time: tick, Offset: f.offset})
			f.offset++
		}
	}
	f.batch.Events = append(f.batch.Events, core.Event{})
	e := &f.batch.Events[len(f.batch.Events)-1]
	f.started, f.now, e.Time, e.Offset = true, time, time, f.offset
	f.offset++
	return e
}

// Mark implements core.Holder. The feed must be among the holders of every sweep of its catalog.
func (f *Feed) Mark(keep func(core.ItemID)) {
	f.segments = nil
	f.ends.mark(keep)
	for _, item := range f.items {
		keep(item.id)
	}
	for _, p := range f.parts {
		keep(p.event.Title)
	}
}
