// Package topiclog plays a span of a region's events topic into a backtest. It reads the partition
// directly, so no consumer group sees it.
package topiclog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/relearn"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

const (
	// earlyArrival is more than an event can reach Kafka ahead of its own time and be believed.
	earlyArrival = 5 * time.Minute
	// soleSite is the site of a log that names none.
	soleSite = "site"
)

// Config says what to read.
type Config struct {
	Topic *bus.Topic
	// Region may be empty where the topic holds only one.
	Region string
	// Topology is the region's when the span begins. Without it the log's sites are put on a ring.
	Topology *topology.Topology
	// Shared says that there are other regions, so an event that names none is not this one's.
	Shared bool
	// The span is from From up to but without To, by the region's clock. Zero leaves that side open.
	From, To time.Time
	// Sequence must be that of the services, to get their decisions.
	Sequence sequencer.Options
	// MergeHistory plays history among the other requests, at its own times, and then nothing but requests.
	// A log without other requests is played so anyway.
	MergeHistory bool
}

// Log is a span of a region's events, as it was when Open ran.
type Log struct {
	config    Config
	partition int
	seen      regionPartitions
	// The offsets from begin up to end are read. Retention has removed those below first.
	first, begin, end int64
	from, to          int64
	position          atomic.Int64

	survey
	// merged is set if passes go in time order.
	merged *relearn.Log
}

// Open finds the span's offsets. Follow it with Survey.
func Open(ctx context.Context, config Config) (_ *Log, err error) {
	l := &Log{config: config, to: math.MaxInt64}
	if err = l.locate(ctx); err != nil {
		return nil, err
	}
	if !config.To.IsZero() {
		l.to = config.To.Unix()
	}
	l.begin = l.first
	if !config.From.IsZero() {
		l.from = config.From.Unix()
	}
	// Kafka indexes the time of arrival. That bounds an event's own time from one side only: a log that
	// was loaded later arrived long after.
	if l.from > 0 && !config.Sequence.TrustTimes && !config.Sequence.Verbatim {
		l.begin, err = config.Topic.OffsetAt(ctx, l.partition, config.From.Add(-earlyArrival))
		l.begin = min(l.begin, l.end)
	}
	l.position.Store(l.begin)
	return l, err
}

// Progress is the share of the current pass that has been read. Any goroutine may call it.
func (l *Log) Progress() float64 {
	return float64(l.position.Load()-l.begin) / float64(max(1, l.end-l.begin))
}

// records reads the region's own part of the partition.
type records struct {
	log    *Log
	reader *bus.Reader
	unread []bus.Record
}

func (l *Log) newRecords() *records {
	return &records{log: l, reader: l.config.Topic.NewReader(l.partition, l.begin)}
}

// next returns nil after the last.
func (r *records) next(ctx context.Context) (*bus.Record, error) {
	for l := r.log; len(r.unread) > 0 || r.reader.Offset() < l.end; {
		if len(r.unread) == 0 {
			l.position.Store(r.reader.Offset())
			var err error
			if r.unread, err = r.reader.Read(ctx); errors.As(err, new(*bus.GapError)) {
				return nil, fmt.Errorf("while the backtest ran, %w: run it again, with a later --from", err)
			} else if err != nil {
				return nil, err
			}
			continue
		}
		record := &r.unread[0]
		r.unread = r.unread[1:]
		if record.Offset < l.end && l.owns(record) {
			return record, nil
		}
	}
	return nil, nil
}

func (l *Log) owns(record *bus.Record) bool {
	if len(record.Key) > 0 {
		return string(record.Key) == l.config.Region
	}
	var event schemas.Event
	_ = event.Parse(record.Value) // the sequencer reports a bad event
	return event.Region == l.config.Region || event.Region == "" && !l.config.Shared
}

// ring puts the sites that the log's sessions name on a ring.
func (l *Log) ring(ctx context.Context) (*topology.Topology, error) {
	sites := map[string]bool{}
	var event schemas.Event
	for all := l.newRecords(); len(sites) <= topology.MaxSites; {
		record, err := all.next(ctx)
		if err != nil {
			return nil, err
		} else if record == nil {
			break
		}
		if event.Parse(record.Value) == nil && event.Site != "" && !sites[event.Site] &&
			(event.Kind == "" || event.Kind == schemas.KindRequest || event.Kind == schemas.KindStart) {
			sites[strings.Clone(event.Site)] = true
		}
	}
	if len(sites) == 0 {
		sites[soleSite] = true
	}
	ring, err := topology.Ring(slices.Sorted(maps.Keys(sites)), 1)
	if err != nil {
		return nil, fmt.Errorf("putting the topic's sites on a ring, for want of --topology: %w", err)
	}
	ring.Region = l.config.Region
	return ring, nil
}

// pass is one reading of the span, as the services would sequence it.
type pass struct {
	*records
	sequencer *sequencer.Sequencer
	// sorted, if set, is read in place of the records.
	sorted *relearn.Player
	// inSpan is by session: whether its start was played.
	inSpan []bool
	// beyond is set once the clock has reached the span's end, and done once the log has ended.
	beyond, done bool
	// earliest is the first time that the clock showed, in the span or not.
	earliest int64
	// rejected, if set, hears of each message that would be a dead letter.
	rejected func(offset int64, reason error)
	all      []model.Event
}

func (l *Log) newPass(catalog *model.Catalog) *pass {
	if l.merged != nil {
		sorted := relearn.NewPlayer(*l.merged, catalog)
		return &pass{records: l.newRecords(), sequencer: sorted.Sequencer, sorted: sorted}
	}
	return &pass{records: l.newRecords(), sequencer: sequencer.New(l.config.Topology, catalog, l.config.Sequence)}
}

// step reads a message and returns all the events that follow from it. They are valid until the next call.
func (p *pass) step(ctx context.Context) ([]model.Event, error) {
	if p.sorted != nil {
		return p.stepInTime(ctx)
	}
	record, err := p.next(ctx)
	if err != nil {
		return nil, err
	}
	p.done = record == nil
	if p.done {
		return p.sequencer.Flush(p.all[:0]), nil
	}
	if p.all, err = p.sequencer.Read(record.Offset, record.Millis/1000, record.Value, p.all[:0]); err != nil && p.rejected != nil {
		p.rejected(record.Offset, err)
	}
	return p.all, nil
}

// plays reports whether an event belongs to the span. It must see every event, once.
func (p *pass) plays(e *model.Event) bool {
	if p.earliest == 0 {
		p.earliest = e.Time
	}
	p.beyond = p.beyond || e.Time >= p.log.to
	plays := !p.beyond && (e.Time >= p.log.from || e.Kind == model.Reshape)
	if e.Kind == model.Start {
		*model.At(&p.inSpan, e.Session) = plays
	}
	return plays && (e.Kind != model.End || p.inSpan[e.Session])
}
