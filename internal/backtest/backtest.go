// Package backtest runs policies over history in one process, with the code that the services run.
// Its group holds that direct driver, what it measures and how that is reported. None of it touches a broker.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/foresite/internal/backtest/bound"
	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/measure"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/backtest/settop"
	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/trace"
)

var errNoRequests = errors.New("the trace holds no request")

// Config describes a backtest: every policy is run on every topology.
type Config struct {
	// Topologies differ only in their sites' capacity.
	Topologies []*topology.Topology
	Policies   []policy.Spec
	Warmup     time.Duration
	Segment    time.Duration
	// Slice is as in playback.Options.
	Slice int64
	// MaxItems is as in forecast.Options.
	MaxItems int
	// FlowDelay is as in engine.Options.
	FlowDelay time.Duration
	// Bound asks for the lower bound on miss traffic, which keeps 8 bytes for each request.
	Bound bool
	// Metrics asks for the detailed metrics.
	Metrics bool
	// MoreDisk asks what a TB more would save, where there are prices and only one capacity. That takes another run.
	MoreDisk bool
	// Discovery asks what each way of finding an item's holders would have cost.
	Discovery bool
	// Peak is the hours in which the load of pools is measured.
	Peak settop.Hours
	// Decisions, if set, returns an empty place for the first run's decision log. It is called again
	// if the backtest has to start over.
	Decisions func() (io.Writer, error)
	// Cells writes the names in that log.
	Cells *csvcell.Writer
	// Phase, if set, is told what the backtest is about to do.
	Phase func(name string)

	// last is set for an EventLog, to its last topology.
	last  *topology.Topology
	basis basis
}

// Run reads the history once for all runs, and once before that if a policy knows the future.
func Run(ctx context.Context, history History, config Config) (*result.Report, error) {
	if log, ok := history.(EventLog); ok {
		config.last = log.Last()
	}
	if slices.ContainsFunc(config.Policies, policy.Spec.KnowsFuture) {
		config.announce("studying the future")
		if err := config.study(ctx, history); err != nil {
			return nil, err
		}
		for _, spec := range config.Policies {
			if err := spec.Studied(); err != nil {
				return nil, err
			}
		}
	}
	config.announce("running")
	today := config.NewMeter()
	report, err := config.playAll(ctx, history, today)
	if err != nil {
		return nil, err
	}
	config.Annotate(report, history, today.Totals())
	return report, nil
}

// playAll runs every policy on every topology. Today, unless it is nil, ends up having seen each row once.
func (c *Config) playAll(ctx context.Context, history History, today *logged.Meter) (*result.Report, error) {
	var observe func([]trace.Request)
	if today != nil {
		observe = today.Observe
	}
	var last *attempt
	err := c.scan(ctx, history, observe, func(events Events, catalog *model.Catalog) error {
		if today != nil {
			*today = *c.NewMeter()
		}
		last = &attempt{config: c}
		return last.play(ctx, events, catalog)
	})
	if err != nil {
		return nil, err
	}
	return last.report(ctx)
}

func (c *Config) announce(phase string) {
	if c.Phase != nil {
		c.Phase(phase)
	}
}

// study replaces the policies that know the future with ones that have seen the whole history.
func (c *Config) study(ctx context.Context, history History) error {
	c.Policies = slices.Clone(c.Policies)
	return c.scan(ctx, history, nil, func(events Events, catalog *model.Catalog) error {
		var chains []chain
		for i, spec := range c.Policies {
			if !spec.KnowsFuture() {
				continue
			}
			student, err := spec.Unstudied()
			if err != nil {
				return err
			}
			c.Policies[i] = student
			chains = append(chains, chain{func(_ context.Context, batch *playback.Batch, _ int) error {
				for i := range batch.Events {
					student.Study(&batch.Events[i])
				}
				return nil
			}})
		}
		return pump(ctx, events, catalog, chains, nil)
	})
}

// attempt is one pass of all runs. A history that turns out to be unsorted takes a second.
type attempt struct {
	config   *Config
	runs     []*run
	larger   *run // may be nil
	recorder *bound.Recorder
	firsts   measure.FirstRequests
	scores   measure.Scores
}

func (a *attempt) play(ctx context.Context, events Events, catalog *model.Catalog) error {
	var chains []chain
	var holders []model.Holder
	for _, topo := range a.config.Topologies {
		for _, spec := range a.config.Policies {
			r := newRun(spec, topo, a.config)
			a.runs, chains, holders = append(a.runs, r), append(chains, r.chain()), append(holders, r.engine)
		}
	}
	a.larger = a.config.largerRun()
	if a.larger != nil {
		chains, holders = append(chains, a.larger.chain()), append(holders, a.larger.engine)
	}
	first := a.runs[0]
	if a.config.Decisions != nil {
		out, err := a.config.Decisions()
		if err != nil {
			return err
		}
		first.log = traffic.NewLog(out, first.topo, a.config.Cells)
	}
	if a.config.Metrics {
		demand := demandForecaster{forecast.New(a.config.Topologies[0], nil, forecast.Options{MaxItems: a.config.MaxItems, Publish: a.scores.Publish})}
		chains, holders = append(chains, chain{a.recordFirstRequests}, chain{demand.observe}), append(holders, demand)
	}
	if a.config.Bound {
		a.recorder = bound.NewRecorder(a.config.Warmup)
		chains = append(chains, chain{a.recordForBound})
	}
	if err := pump(ctx, events, catalog, chains, holders); err != nil || first.log == nil {
		return err
	}
	if err := first.log.Flush(); err != nil {
		return fmt.Errorf("writing the decision log: %w", err)
	}
	return nil
}

func (a *attempt) recordFirstRequests(_ context.Context, batch *playback.Batch, _ int) error {
	a.firsts.Observe(batch.Events)
	return nil
}

// recordForBound gives each request its bytes at once, as the last sessions' ends are never played.
func (a *attempt) recordForBound(_ context.Context, batch *playback.Batch, _ int) error {
	viewings := batch.Viewings
	for _, event := range batch.Events {
		if event.Kind == model.Start {
			event.Session, event.Bytes, viewings = 0, viewings[0].Delivered, viewings[1:]
			a.recorder.Observe([]model.Event{event})
		}
	}
	return nil
}

func (a *attempt) report(ctx context.Context) (*result.Report, error) {
	report := result.NewReport(a.runs[0].topo, a.config.Warmup, a.config.Segment)
	for _, r := range a.runs {
		r.addTo(report, &a.firsts, &a.scores)
	}
	report.Demand = a.scores.Demand(report.From)
	if a.larger != nil {
		var apart result.Report
		report.Larger = []result.Result{*apart.Add(a.larger.spec, a.larger.topo, a.larger.ledger)}
	}
	a.runs, a.larger = nil, nil
	if a.recorder == nil {
		return report, nil
	}
	a.config.announce("working out the bound")
	recorded := a.recorder.Finish()
	for _, topo := range a.config.Topologies {
		bytes, err := recorded.MissBytes(ctx, topo)
		if err != nil {
			return nil, err
		}
		report.Bounds = append(report.Bounds, result.Bound{Capacity: result.MeanCapacity(topo), MissBytes: bytes, KnowsFuture: true})
	}
	return report, nil
}
