package region

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

const (
	// drainTimeout is how long a service that is told to stop may take to flush and store checkpoints.
	drainTimeout = 15 * time.Second
	reportEvery  = 250 * time.Millisecond
	lagEvery     = time.Second
)

// Handlers are what a service does with a partition's records.
type Handlers struct {
	// Build returns a region's worker, with no state yet.
	Build func(*Region) Worker
	// Unowned, if set, takes the records that belong to none of the partition's regions, at least once.
	Unowned func(context.Context, *Lease, []bus.Record) error
}

// partition is the loop that feeds one partition's records to its regions. It holds one fetch at a
// time, so a slow worker causes lag and not growth.
type partition struct {
	*Host
	Handlers
	lease    *Lease
	regions  map[string]*Region
	unowned  []bus.Record
	reported time.Time
	// done and end are offsets, for the lag. The end counts what an open transaction holds back.
	done, end atomic.Int64
	// fetches counts the answers that brought the end up to date.
	fetches     atomic.Int64
	transaction waiting.Note
}

// Follow returns the work of reading a partition into its regions' workers.
func (h *Host) Follow(handlers Handlers) Work {
	return Work{AllPartitions: handlers.Unowned != nil, Serve: func(ctx context.Context, lease *Lease) error {
		p := &partition{Host: h, Handlers: handlers, lease: lease, regions: map[string]*Region{}}
		defer p.close()
		if err := p.open(ctx); err != nil {
			return err
		}
		defer inBackground(ctx, p.watchEnd)()

		err := p.read(ctx)
		if ctx.Err() == nil || errors.Is(context.Cause(ctx), ErrSuperseded) {
			return err
		}
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
		defer cancel()
		if err := p.settle(grace, func(*Region) bool { return true }, drainTimeout); err != nil && !errors.Is(err, ErrSuperseded) {
			p.Log.Warn().Err(err).Msg("stopping without a last checkpoint; the next owner reads the log again")
		}
		return nil
	}}
}

func (p *partition) open(ctx context.Context) error {
	first, end, err := p.Events.Offsets(ctx, p.lease.Partition)
	if err != nil {
		return err
	}
	from := end
	if p.Unowned != nil {
		if err := p.checkUnownedMark(ctx, end); err != nil {
			return err
		}
		from = max(first, p.lease.Mark(unownedMark)+1)
	}
	for _, topo := range p.RegionsOf(p.lease.Partition) {
		r, err := p.restore(ctx, topo, p.lease, first, end, p.Build)
		if err != nil {
			return err
		}
		p.regions[r.Name], from = r, min(from, r.Next)
		if err := r.worker.Start(ctx); err != nil {
			return err
		}
		p.RegionMetrics.Replace(r.Name, "lag", func(s *MetricSet) {
			s.GaugeFunc("lag_events", "Records of the region's partition that are still to be handled.", func() float64 { return float64(p.lag()) })
		})
	}
	p.done.Store(from)
	p.end.Store(end)
	return nil
}

func (p *partition) lag() int64 { return max(0, p.end.Load()-p.done.Load()) }

func (p *partition) close() {
	p.transaction.End()
	for _, r := range p.regions {
		r.saved.abandon()
		r.worker.Close()
		p.RegionMetrics.Remove(r.Name, "lag", "state")
	}
}

// watchEnd keeps the lag true while a worker waits.
func (p *partition) watchEnd(ctx context.Context) {
	ctx = waiting.Unwatched(ctx)
	for seen := p.fetches.Load(); Sleep(ctx, lagEvery); seen = p.fetches.Load() {
		if p.fetches.Load() != seen {
			continue
		}
		if end, err := p.Events.Written(ctx, p.lease.Partition); err == nil {
			p.end.Store(end)
			p.lease.Monitor.SetLag(p.lag())
		}
	}
}

func (p *partition) read(ctx context.Context) error {
	reader := p.newReader()
	for {
		if err := p.settle(ctx, (*Region).checkpointDue, uploadPatience); err != nil {
			return err
		}
		p.noteProgress(ctx, reader)
		p.report(reader.Offset())
		records, err := reader.Read(ctx)
		p.end.Store(reader.Written())
		p.fetches.Add(1)
		if gap := new(bus.GapError); errors.As(err, &gap) && gap.Resumed > gap.Wanted {
			p.skipTo(gap)
		} else if err != nil {
			return err
		}
		if err := p.dispatch(ctx, records); err != nil {
			return err
		}
		for _, r := range p.regions {
			if reader.Offset() > r.Next {
				r.Next, r.nextTerm = reader.Offset(), reader.Term()
			}
		}
		if err := p.passUnowned(ctx, reader); err != nil {
			return err
		}
	}
}

// newReader starts where the least advanced region goes on.
func (p *partition) newReader() *bus.Reader {
	from := p.done.Load()
	reader := p.Events.NewReader(p.lease.Partition, from)
	if p.Unowned != nil && p.lease.Mark(unownedMark)+1 == from {
		reader.After(p.unownedTerm())
	}
	for _, r := range p.regions {
		if r.Next == from && r.nextTerm != 0 {
			reader.After(r.nextTerm)
		}
	}
	return reader
}

// noteProgress comes when all that was read has been published.
func (p *partition) noteProgress(ctx context.Context, reader *bus.Reader) {
	for _, r := range p.regions {
		p.lease.Monitor.Published(r.Name, r.Through)
	}
	p.lease.Monitor.Reached(reader.Offset(), max(0, p.end.Load()-reader.Offset()))
	if !reader.HeldBack() {
		p.transaction.End()
		return
	}
	p.transaction.Set(ctx, waiting.Transaction, fmt.Sprintf(
		"a producer's open transaction holds back partition %d of %s from offset %d", p.lease.Partition, p.Events.Name, reader.Offset()))
}

func (p *partition) skipTo(gap *bus.GapError) {
	for _, r := range p.regions {
		if lost := gap.Resumed - r.Next; lost > 0 {
			r.Log.Error().Err(gap).Msg("events were lost before they were read")
			r.Lost, r.changed = r.Lost+lost, true
			r.Branch(gap.Resumed)
		}
	}
}

// dispatch hands each record to its region's worker, unless a checkpoint covers it.
func (p *partition) dispatch(ctx context.Context, records []bus.Record) error {
	var r *Region
	for i := range records {
		record := &records[i]
		if record.Unreadable != nil {
			p.lease.Monitor.skippedBatch()
			p.Log.Error().Err(record.Unreadable).Int("partition", p.lease.Partition).Msg("a batch of events cannot be read")
		}
		if r == nil || r.Name != string(record.Key) {
			r = p.regions[p.RegionOf(record)]
		}
		switch {
		case r != nil && record.Offset >= r.Next:
			if err := r.worker.Handle(ctx, record); err != nil {
				return err
			}
		case r == nil && p.Unowned != nil && record.Offset > p.lease.Mark(unownedMark):
			p.unowned = append(p.unowned, *record)
		}
	}
	return nil
}

// RegionOf names a record's region: its key, else the event's own word, else the only one, else "".
func (h *Host) RegionOf(record *bus.Record) string {
	if len(record.Key) > 0 {
		return string(record.Key)
	}
	var event schemas.Event
	_ = event.Parse(record.Value)
	if event.Region == "" && len(h.Regions) == 1 { // the sequencer reports a bad event
		return h.Regions[0].Region
	}
	return event.Region
}

// settle flushes every region, and stores the checkpoints that are due. It waits so long for each to be stored.
func (p *partition) settle(ctx context.Context, due func(*Region) bool, patience time.Duration) error {
	for _, r := range p.regions {
		if err := r.JetStream.ConfirmIfDue(ctx); err != nil {
			return err
		}
		if err := r.worker.Flush(ctx); err != nil {
			return err
		}
	}
	for _, r := range p.regions {
		if r.Catalog.Crowded() {
			r.Catalog.Sweep(r.Sequencer, r.worker)
		}
		if !due(r) {
			r.awaitCheckpoint(ctx, 0)
			continue
		}
		if err := r.checkpoint(ctx); err != nil {
			return err
		}
		r.awaitCheckpoint(ctx, patience)
	}
	return nil
}

// report updates the metrics before the lag, so that a lag of zero vouches for them.
func (p *partition) report(next int64) {
	if time.Since(p.reported) < reportEvery {
		return
	}
	p.reported = time.Now()
	for _, r := range p.regions {
		if r.changed && p.Metrics != nil {
			p.RegionMetrics.Replace(r.Name, "state", r.report)
		}
		r.changed = false
	}
	p.done.Store(next)
}

// Changed has the region's metrics updated though it has read nothing.
func (r *Region) Changed() { r.changed = true }
