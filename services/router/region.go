package router

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router/internal/dashboard"
	"example.com/foresite/services/router/internal/lookup"
)

// regionRouter follows one region's decisions.
type regionRouter struct {
	*region.Host
	topo    *topology.Topology
	lookups *lookup.Regions
	page    *dashboard.Page // may be nil
	log     zerolog.Logger
	monitor *region.Monitor
	// answering is closed once a view has caught up.
	answering    chan struct{}
	subscription *nats.Subscription
	// steps counts the messages followed, for the monitor.
	steps int64

	lease   atomic.Pointer[region.Lease]
	mu      sync.Mutex
	restart context.CancelFunc

	offset, behind, selected, gaps atomic.Int64
}

// pass is one run from a checkpoint.
type pass struct {
	region.RouterCheckpoint
	view  *lookup.View
	epoch int64
	// shown is the view that lookups get, or nil while this pass catches up.
	shown *lookup.View
	// missed is the offset up to which the view lacks some decisions, or -1. A checkpoint that has
	// them was last looked for at doubted.
	missed  int64
	doubted time.Time
}

// reloadEvery is how often a view that has missed decisions looks for a checkpoint that has them.
const reloadEvery = 2 * time.Second

func newRegionRouter(host *region.Host, topo *topology.Topology, lookups *lookup.Regions, page *dashboard.Page) *regionRouter {
	r := &regionRouter{Host: host, topo: topo, lookups: lookups, page: page, answering: make(chan struct{}), restart: func() {}}
	r.log = host.Log.With().Str("region", topo.Region).Logger()
	r.monitor = host.NewMonitor(host.Events.Partition(topo.Region), topo.Region)
	gauge := func(value *atomic.Int64) func() float64 { return func() float64 { return float64(value.Load()) } }
	host.RegionMetrics.Replace(topo.Region, "view", func(s *region.MetricSet) {
		s.GaugeFunc("region_offset", "The offset of the last record handled.", gauge(&r.offset))
		s.GaugeFunc("lag_decision_batches", "Batches of decisions that the view has yet to follow.", gauge(&r.behind))
		s.CounterFunc("selections", "Source selections issued.", gauge(&r.selected))
		s.CounterFunc("decision_gaps", "Times that the view found it had missed decisions.", gauge(&r.gaps))
	})
	return r
}

// setLease goes back to the checkpoint on a takeover, to issue what the last owner did not.
func (r *regionRouter) setLease(lease *region.Lease) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lease.Store(lease)
	if lease == nil {
		r.RegionMetrics.Remove(r.topo.Region, "owner")
		return
	}
	r.restart()
	r.log.Info().Int64("epoch", lease.Epoch).Msg("took the region over")
	r.RegionMetrics.Replace(r.topo.Region, "owner", func(s *region.MetricSet) { s.Epoch(lease) })
}

func (r *regionRouter) run(ctx context.Context) error {
	ctx, stopWatching := r.monitor.Watch(ctx)
	defer stopWatching()
	defer func() {
		if r.subscription != nil {
			_ = r.subscription.Drain() // it fails only if the connection is closed, which ends it too
		}
	}()
	for ctx.Err() == nil {
		r.mu.Lock()
		once, restart := context.WithCancel(ctx)
		r.restart = restart
		owner := r.lease.Load()
		r.mu.Unlock()
		err := r.follow(once, owner)
		interrupted := once.Err() != nil
		restart()
		if err != nil && !interrupted {
			return err
		}
	}
	return nil
}

func (r *regionRouter) emptyPass() *pass {
	return &pass{RouterCheckpoint: region.RouterCheckpoint{Topology: r.topo, Through: -1}, missed: -1, view: lookup.NewViewFor(r.topo, r.Policy)}
}

// load returns the newest checkpoint that is wanted, or nil.
func (r *regionRouter) load(ctx context.Context, wanted func(*region.RouterCheckpoint) bool) (found *pass, err error) {
	if r.CheckpointEvery == 0 {
		return nil, nil
	}
	log := r.Events.Log(r.Events.Partition(r.topo.Region))
	_, _, err = checkpoint.NewSeries(r.JetStream, region.RouterCheckpointKind, r.topo.Region, r.log).Load(ctx, func(c *checkpoint.Checkpoint) error {
		if c.Log != log {
			return errors.New("it follows another log")
		}
		p := r.emptyPass()
		var view *lookup.View
		var unfit error
		p.Take = func(rows []schemas.Decision) bool {
			if view == nil && wanted(&p.RouterCheckpoint) {
				view = lookup.NewViewFor(p.Topology, r.Policy)
			}
			if view != nil {
				unfit = view.Apply(rows, nil)
			}
			return view != nil && unfit == nil
		}
		if err := errors.Join(c.Restore(&p.RouterCheckpoint), unfit); err != nil || view == nil {
			return err
		}
		p.view, p.epoch, p.Take, found = view, c.Epoch, nil, p
		return nil
	})
	return found, err
}

func (r *regionRouter) follow(ctx context.Context, owner *region.Lease) error {
	p, err := r.load(ctx, func(*region.RouterCheckpoint) bool { return true })
	if err != nil {
		return err
	} else if p == nil {
		p = r.emptyPass()
	}
	log := r.Events.Log(r.Events.Partition(r.topo.Region))
	tables := jetstream.FollowTables(r.JetStream, schemas.DecisionTable, r.topo.Region, p.Decisions)
	defer tables.Close()
	tables.Wanted = func(e *schemas.Envelope) bool {
		if e.History == p.History {
			return e.Through > p.Through
		}
		return e.Log == log && e.Epoch >= p.epoch
	}
	if err := tables.Open(ctx); err != nil {
		return err
	}
	for {
		r.noteProgress(p, int64(tables.Pending()))
		if tables.Pending() == 0 || p.shown != nil {
			if err := r.show(p); err != nil {
				return err
			}
		}
		batch, err := r.step(ctx, tables, p)
		if err == nil && batch != nil {
			r.align(p, &batch.Envelope)
			err = r.apply(ctx, p, batch, owner)
		}
		if err != nil {
			return err
		}
	}
}

func (r *regionRouter) noteProgress(p *pass, behind int64) {
	r.behind.Store(behind)
	r.steps++
	r.monitor.Reached(r.steps, behind)
	r.monitor.Published(r.topo.Region, p.Through)
	if behind == 0 {
		r.monitor.Rest()
	}
}

// step waits for a message. A view in doubt starts over as soon as a checkpoint covers what it missed.
func (r *regionRouter) step(ctx context.Context, tables *jetstream.Tables[schemas.Decision], p *pass) (*jetstream.Batch[schemas.Decision], error) {
	if p.missed < 0 {
		return tables.Step(ctx)
	}
	if time.Since(p.doubted) >= reloadEvery {
		p.doubted = time.Now()
		found, err := r.load(ctx, func(d *region.RouterCheckpoint) bool { return d.History == p.History && d.Through >= p.missed })
		if err != nil {
			return nil, err
		} else if found != nil {
			r.startOver()
		}
	}
	limited, cancel := context.WithTimeout(ctx, reloadEvery)
	defer cancel()
	batch, err := tables.Step(limited)
	if limited.Err() != nil {
		err = ctx.Err()
	}
	return batch, err
}

func (r *regionRouter) startOver() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.restart()
}

// align readies the view for a batch that does not simply follow on from the last.
func (r *regionRouter) align(p *pass, e *schemas.Envelope) {
	switch {
	case e.History == p.History && e.After <= p.Through:
	case e.After < 0:
		*p = *r.emptyPass()
	case e.History != p.History && p.History != "":
		r.log.Info().Int64("after", e.After).Msg("the placer has begun another history; going on until its checkpoint is there")
		p.missed, p.Through = e.After, e.After
	default:
		r.log.Warn().Int64("after", p.Through).Int64("through", e.After).Msg("decisions are missing; going on without them until a checkpoint has them")
		r.gaps.Add(1)
		p.missed, p.Through = e.After, e.After
	}
	p.History, p.epoch, p.Shadow = e.History, max(p.epoch, e.Epoch), e.Shadow
}

// show answers lookups from the pass. In shadow mode no node holds what the view says, so only the origin is named.
func (r *regionRouter) show(p *pass) (err error) {
	r.offset.Store(p.Through)
	switch {
	case !p.Shadow && p.shown != p.view:
		p.shown = p.view
	case p.Shadow && (p.shown == nil || p.shown == p.view || p.shown.Topology() != p.view.Topology()):
		p.shown = lookup.NewView(p.view.Topology(), r.Policy.Metric())
	default:
		return nil
	}
	if r.page != nil {
		r.page.Decided(r.topo.Region, p.view, schemas.Envelope{Shadow: p.Shadow}, nil)
	}
	r.lookups.Set(r.topo.Region, p.shown)
	if r.subscription == nil {
		if r.subscription, err = r.lookups.Subscribe(r.NATS, r.Names, r.topo.Region); err == nil {
			close(r.answering)
		}
	}
	return err
}
