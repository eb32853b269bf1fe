package region

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

const (
	// drainTimeout is how long a service that is told to stop may take to flush and store checkpoints.
	drainTimeout = 15 * time.Second
	reportEvery  = 250 * time.Millisecond
	lagEvery     = time.Second
	// unownedMark cannot be a region's name, which is never empty.
	unownedMark = ""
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
	// done and end are offsets, for the lag.
	done, end atomic.Int64
}

// Follow returns the work of reading a partition into its regions' workers.
func (h *Host) Follow(handlers Handlers) Work {
	return func(ctx context.Context, lease *Lease) error {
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
	}
}

func (p *partition) open(ctx context.Context) error {
	first, end, err := p.Events.Offsets(ctx, p.lease.Partition)
	if err != nil {
		return err
	}
	from := end
	if p.Unowned != nil {
		if p.lease.Mark(unownedMark) >= end {
			p.lease.SetMark(unownedMark, -1)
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
			s.GaugeFunc("lag_events", "Records of the region's partition that are still to be handled.", func() float64 {
				return float64(max(0, p.end.Load()-p.done.Load()))
			})
		})
	}
	p.done.Store(from)
	p.end.Store(end)
	return nil
}

func (p *partition) close() {
	for _, r := range p.regions {
		r.saved.abandon()
		r.worker.Close()
		p.RegionMetrics.Remove(r.Name, "lag", "state")
	}
}

// watchEnd keeps the lag true while a worker waits.
func (p *partition) watchEnd(ctx context.Context) {
	for len(p.regions) > 0 && Sleep(ctx, lagEvery) {
		if _, end, err := p.Events.Offsets(ctx, p.lease.Partition); err == nil {
			p.end.Store(end)
		}
	}
}

func (p *partition) read(ctx context.Context) error {
	reader := p.Events.NewReader(p.lease.Partition, p.done.Load())
	for {
		if err := p.settle(ctx, (*Region).checkpointDue, uploadPatience); err != nil {
			return err
		}
		p.report(reader.Offset())
		records, err := reader.Read(ctx)
		if gap := new(bus.GapError); errors.As(err, &gap) && gap.Resumed > gap.Wanted {
			p.skipTo(gap)
		} else if err != nil {
			return err
		}
		if err := p.dispatch(ctx, records); err != nil {
			return err
		}
		for _, r := range p.regions {
			r.Next = max(r.Next, reader.Offset())
		}
		if err := p.passUnowned(ctx, reader.Offset()); err != nil {
			return err
		}
	}
}

func (p *partition) skipTo(gap *bus.GapError) {
	for _, r := range p.regions {
		if lost := gap.Resumed - r.Next; lost > 0 {
			r.Log.Error().Err(gap).Msg("events were lost before they were read")
			r.Lost, r.changed = r.Lost+lost, true
			r.branch(gap.Resumed)
		}
	}
}

// dispatch hands each record to its region's worker, unless a checkpoint covers it.
func (p *partition) dispatch(ctx context.Context, records []bus.Record) error {
	var r *Region
	for i := range records {
		record := &records[i]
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

func (p *partition) passUnowned(ctx context.Context, next int64) error {
	if len(p.unowned) > 0 {
		if err := p.Unowned(ctx, p.lease, p.unowned); err != nil {
			return err
		}
		p.unowned = nil
	}
	if p.Unowned != nil {
		p.lease.SetMark(unownedMark, max(next-1, p.lease.Mark(unownedMark)))
	}
	return nil
}

// settle flushes every region, and stores the checkpoints that are due. It waits so long for each to be stored.
func (p *partition) settle(ctx context.Context, due func(*Region) bool, patience time.Duration) error {
	for _, r := range p.regions {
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
