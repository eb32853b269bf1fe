// Package playback turns a trace into the events that live nodes would have reported: a start for each
// request, an end when its viewer stops, and ticks when nothing happens.
package playback

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/viewing"
	"example.com/foresite/internal/trace"
)

const (
	batchEvents = 4096
	// tickedSeconds is how much of a gap gets ticks. By then every window has emptied.
	tickedSeconds = 10 * 24 * 3600
)

// Options say how a trace is played.
type Options struct {
	// Segment, if not zero, cuts sessions into segments of this length, in whole seconds.
	Segment time.Duration
	// Slice, if not zero, cuts the files that are asked for in ranges into slices of so many bytes.
	Slice int64
	// Observe, if set, sees the rows as they are read.
	Observe func([]trace.Request)
	// EndAll plays the ends that come after the last request. A backtest has no use for them.
	EndAll bool
	// Unplaced is for events that go into a log, whose readers will find their titles and places.
	// The batches then have Remarks.
	Unplaced bool
}

// Batch is a run of events.
type Batch struct {
	Events []model.Event
	// Viewings has an entry for each Start, in order.
	Viewings []model.Viewing
	// Remarks is as Viewings, if the options ask for it.
	Remarks []Remark
	// Names is by item, as of this batch. See model.Catalog.Names.
	Names []string
}

// EndsInRelearn reports whether the last event is a Relearn. No other one may be.
func (b *Batch) EndsInRelearn() bool {
	return len(b.Events) > 0 && b.Events[len(b.Events)-1].Kind == model.Relearn
}

// Mark implements model.Holder.
func (b *Batch) Mark(keep func(model.ItemID)) {
	for i := range b.Events {
		keep(b.Events[i].Item)
		keep(b.Events[i].Title)
	}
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
	catalog *model.Catalog
	options Options
	segment int64
	slicer  *trace.Slicer
	reader  itemname.Reader
	tracker *viewing.Tracker

	rows          []trace.Request
	names         []string       // of the items of the rows last read
	items         []model.ItemID // of the rows last read, played or not
	exhausted     bool
	counter       trace.NameCounter // nil unless the source leaves the counting to the feed
	known         []itemState       // by item
	sites         siteNames
	ends          wheel
	parts         []cutSession // the segments to come, in the order of their time
	segments      [][]model.ItemID
	started       bool
	now, nextTick int64
	offset        int64
	batch         *Batch
}

// cutSession is the rest of a session that is cut into segments.
type cutSession struct {
	time, k                     int64 // of the next segment
	size, bitrate, watchedInAll int64 // of the whole title
	title                       model.ItemID
	site                        topology.SiteID
	category                    model.CategoryID
	categoryKey                 uint16
}

// New returns a feed that interns names in the given catalog.
func New(source trace.Source, topo *topology.Topology, catalog *model.Catalog, options Options) *Feed {
	f := &Feed{source: source, catalog: catalog, options: options, segment: int64(options.Segment / time.Second)}
	f.slicer, f.tracker = trace.NewSlicer(options.Slice), viewing.NewTracker(catalog)
	if reuser, ok := source.(trace.BufferReuser); ok {
		f.counter = reuser.ReuseBuffers()
	}
	f.sites = newSiteNames(topo, f.counter)
	return f
}

// Next refills a batch, reusing its memory. After the last events it returns io.EOF and none.
func (f *Feed) Next(batch *Batch) error {
	batch.Events, batch.Viewings, batch.Remarks, f.batch = batch.Events[:0], batch.Viewings[:0], batch.Remarks[:0], batch
	for len(batch.Events) < batchEvents {
		more, err := f.step()
		if err != nil {
			return err
		}
		if !more {
			break
		}
	}
	batch.Names = f.catalog.Names()
	if len(batch.Events) == 0 {
		return io.EOF
	}
	return nil
}

// step plays the next requests and what comes before it, or reads more rows.
func (f *Feed) step() (more bool, err error) {
	switch {
	case len(f.rows) == 0 && !f.exhausted:
		f.rows, err = f.source.Next()
		f.exhausted = errors.Is(err, io.EOF)
		if f.exhausted {
			err = nil
		}
		f.internRows()
		if f.options.Observe != nil {
			f.options.Observe(f.rows)
		}
	case len(f.parts) > 0 && (len(f.rows) == 0 || f.parts[0].time <= f.rows[0].Time):
		next := f.parts[0]
		f.parts = f.parts[1:]
		f.playPart(&next)
	case len(f.rows) > 0:
		err = f.playRows()
	case f.options.EndAll && f.ends.sessions.Len() > 0:
		f.endThrough(f.ends.now + model.TickSeconds)
	default:
		return false, nil
	}
	return true, err
}

func (f *Feed) internRows() {
	f.names = f.names[:0]
	for i := range f.rows {
		f.names = append(f.names, f.rows[i].Item)
	}
	f.items = f.catalog.InternAll(f.names, f.items[:0])
	cpucache.Load(f.known, f.items)
}

// playRows plays some of the rows that have been read: only one where segments may come between them.
func (f *Feed) playRows() error {
	const mostRows = 256
	rows, items := f.rows[:min(len(f.rows), mostRows)], f.items[len(f.items)-len(f.rows):]
	if f.segment > 0 {
		rows = rows[:1]
	}
	for i := range rows {
		if err := f.playRow(&rows[i], items[i]); err != nil {
			return &RowError{rows[i], err}
		}
		if len(f.batch.Events) >= batchEvents { // a row can be many slices
			rows = rows[:i+1]
			break
		}
	}
	f.rows = f.rows[len(rows):]
	return nil
}

func (f *Feed) playRow(row *trace.Request, item model.ItemID) error {
	site, err := f.sites.find(row.Site)
	if err != nil {
		return err
	}
	if row.Time < f.now && f.started {
		return errors.New("it is out of order")
	}
	var part itemname.Part
	f.readPart(row, item, &part)
	if f.segment > 0 {
		return f.playSegments(row, site, item)
	}
	slices, err := f.slicer.Cut(row)
	if slices == nil && err == nil {
		f.playWhole(row, site, item, &part)
	}
	for i := range slices {
		slice := &slices[i]
		part = f.reader.Read(slice.Item).Override(slice.Item, slice.Given())
		f.playWhole(slice, site, f.catalog.Intern(slice.Item), &part)
	}
	return err
}

func (f *Feed) playWhole(row *trace.Request, site topology.SiteID, item model.ItemID, part *itemname.Part) {
	e := f.start(row.Time, site, item, row.Size, model.Viewing{Delivered: row.Delivered(), Duration: row.Duration, Bitrate: row.Bitrate})
	e.Key = model.Key(row.Item)
	e.Category, e.CategoryKey = f.catalog.Category(row.Category)
	if part.Title != "" || f.options.Unplaced {
		f.place(e, part, Remark{row.Given(), row.Viewer})
	} else {
		e.Ancillary = *model.At(&f.known, item) == ancillary
	}
}

func (f *Feed) playSegments(row *trace.Request, site topology.SiteID, title model.ItemID) error {
	if row.Duration == 0 || row.Bitrate*f.segment/8 == 0 {
		return errors.New("segments need a bitrate and a duration in every row")
	}
	category, categoryKey := f.catalog.Category(row.Category)
	f.playPart(&cutSession{
		time: row.Time, size: row.Size, bitrate: row.Bitrate, watchedInAll: row.Duration, title: title,
		site: site, category: category, categoryKey: categoryKey,
	})
	return nil
}

func (f *Feed) playPart(p *cutSession) {
	full := p.bitrate * f.segment / 8
	size, watched := min(full, p.size-p.k*full), min(f.segment, p.watchedInAll-p.k*f.segment)
	played := model.Viewing{Delivered: min(size, p.bitrate*watched/8), Duration: watched, Bitrate: p.bitrate}
	e := f.start(p.time, p.site, f.segmentOf(p.title, p.k), size, played)
	e.Category, e.CategoryKey = p.category, p.categoryKey
	name, given := f.catalog.Name(e.Item), itemname.Given{Title: f.catalog.Name(p.title), Segment: int32(p.k + 1)}
	e.Key = model.Key(name)
	part := f.reader.Read(name).Override(name, given)
	f.place(e, &part, Remark{Given: given})
	p.k++
	if p.k*f.segment < p.watchedInAll && p.k*full < p.size {
		p.time += f.segment
		f.parts = append(f.parts, *p)
	}
}

func (f *Feed) segmentOf(title model.ItemID, k int64) model.ItemID {
	id := model.At(model.At(&f.segments, title), int(k))
	if *id == 0 {
		*id = f.catalog.Intern(f.catalog.Name(title) + "#" + strconv.FormatInt(k, 10))
	}
	return *id
}

// start appends a request and all that comes before it. The caller adds what is known of its item.
func (f *Feed) start(time int64, site topology.SiteID, item model.ItemID, size int64, played model.Viewing) *model.Event {
	if time != f.now || !f.started {
		f.endThrough(time)
		f.advance(time)
	}
	e := f.emit(model.Start)
	e.Site, e.Item, e.Size, e.Bitrate = site, item, size, played.Bitrate
	if played.Duration > 0 {
		var end *ending
		e.Session, end = f.ends.add(time + played.Duration)
		end.site, end.item, end.size, end.bytes = site, item, size, played.Delivered
	} else {
		e.Bytes = played.Delivered
	}
	played.Size = size
	f.batch.Viewings = append(f.batch.Viewings, played)
	return e
}

// endThrough plays the ends up to a time, so that a copy is free for a request in the same second.
func (f *Feed) endThrough(time int64) {
	w := &f.ends
	for w.now < time && w.sessions.Len() > 0 {
		ended := w.tick()
		if len(ended) > 0 {
			f.advance(w.now)
		}
		for _, id := range ended {
			e, end := f.emit(model.End), &w.sessions.Entries[id]
			e.Session, e.Site, e.Item, e.Size, e.Bytes = id, end.site, end.item, end.size, end.bytes
			f.tracker.End(e)
			w.sessions.Remove(id)
		}
	}
	w.now = time
}

// advance moves the clock, and appends the ticks on the way.
func (f *Feed) advance(time int64) {
	if time >= f.nextTick || !f.started {
		for until := min(time, f.now+tickedSeconds); f.started && f.nextTick < until; f.nextTick += model.TickSeconds {
			f.now = f.nextTick
			f.emit(model.Tick)
		}
		f.started, f.nextTick = true, (time/model.TickSeconds+1)*model.TickSeconds
	}
	f.now = time
}

// emit appends an event at the clock, for the caller to fill in.
func (f *Feed) emit(kind model.Kind) *model.Event {
	f.batch.Events = append(f.batch.Events, model.Event{})
	e := &f.batch.Events[len(f.batch.Events)-1]
	e.Kind, e.Time, e.Offset = kind, f.now, f.offset
	f.offset++
	return e
}

// Mark implements model.Holder. The feed must be among the holders of every sweep of its catalog.
func (f *Feed) Mark(keep func(model.ItemID)) {
	f.segments = nil
	clear(f.known)
	f.tracker.Mark(keep)
	f.ends.mark(keep)
	for _, item := range f.items {
		keep(item)
	}
	for _, p := range f.parts {
		keep(p.title)
	}
}
