package backtest

import (
	"cmp"
	"context"
	"fmt"

	"example.com/foresite/internal/backtest/discovery"
	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/backtest/measure"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/backtest/settop"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// run is one policy at one capacity.
type run struct {
	spec   policy.Spec
	topo   *topology.Topology
	engine *engine.Engine
	ledger *traffic.Ledger

	// These are nil unless they are wanted.
	log       *traffic.Log
	meter     *measure.Meter
	pools     *settop.Model
	discovery *discovery.Counter

	penalties [depth]engine.Penalties
	decisions []model.Decision
	// early is set until an EventLog's first request, where its span begins.
	early bool
	// reshaped says that the topology changes on the way.
	reshaped bool
}

func newRun(spec policy.Spec, initial *topology.Topology, config *Config) *run {
	topo := cmp.Or(config.last, initial)
	r := &run{spec: spec, topo: topo, ledger: traffic.NewLedger(topo, config.Warmup), pools: settop.New(topo, config.Warmup, config.Peak)}
	options := engine.Options{FlowDelay: config.FlowDelay, RecordedFlows: config.last != nil, Forecast: forecast.Options{MaxItems: config.MaxItems}}
	r.early, r.reshaped = config.last != nil, topo != initial
	r.ledger.Reshape(initial, 0)
	if config.Discovery {
		r.discovery = discovery.New(topo, config.Warmup)
	}
	if config.Metrics {
		r.meter = measure.Attach(r.ledger, topo)
	}
	r.engine = engine.New(spec, initial, options)
	return r
}

// addTo appends the run's result to a report.
func (r *run) addTo(report *result.Report, firsts *measure.FirstRequests, scores *measure.Scores) {
	found := report.Add(r.spec, r.topo, r.ledger)
	if r.meter != nil {
		r.meter.Finish(found)
		firsts.AddTo(found, r.ledger)
		scores.AddTo(found, r.topo, report.From)
	}
	if r.pools != nil {
		found.Pools = r.pools.Report()
	}
	if r.discovery != nil {
		found.Discovery = r.discovery.Costs()
	}
}

// demandForecaster makes the outlooks that are scored. They do not depend on the policy or the capacity, so one
// serves all runs.
type demandForecaster struct{ *forecast.Forecaster }

func (p demandForecaster) observe(_ context.Context, batch *playback.Batch, _ int) error {
	var none model.Penalties
	for i := range batch.Events {
		p.Observe(&batch.Events[i], &none)
	}
	return nil
}

// chain gives the forecaster a goroutine of its own where it can run ahead of the placer.
func (r *run) chain() chain {
	if r.reshaped {
		return chain{r.stepAcrossChanges}
	}
	if r.engine.CanForecastAhead() {
		return chain{r.forecast, func(_ context.Context, batch *playback.Batch, slot int) error {
			return r.step(batch, &r.penalties[slot])
		}}
	}
	return chain{func(_ context.Context, batch *playback.Batch, _ int) error { return r.step(batch, nil) }}
}

func (r *run) forecast(ctx context.Context, batch *playback.Batch, slot int) error {
	return r.engine.ForecastAhead(ctx, batch.Events, &r.penalties[slot])
}

func (r *run) step(batch *playback.Batch, ahead *engine.Penalties) error {
	r.engine.Names = batch.Names
	r.decisions = r.engine.Step(batch.Events, ahead, r.decisions[:0])
	_, err := r.record(batch.Viewings, batch.Names)
	return err
}

// stepAcrossChanges enters the decisions before each change of topology at the prices that held then.
func (r *run) stepAcrossChanges(_ context.Context, batch *playback.Batch, _ int) (err error) {
	r.engine.Names = batch.Names
	for events, viewings := batch.Events, batch.Viewings; len(events) > 0 && err == nil; {
		if first := &events[0]; first.Kind == model.Reshape {
			r.ledger.Reshape(first.Topology, first.Time)
		}
		n := 1
		for n < len(events) && events[n].Kind != model.Reshape {
			n++
		}
		r.decisions = r.engine.Step(events[:n], nil, r.decisions[:0])
		viewings, err = r.record(viewings, batch.Names)
		events = events[n:]
	}
	return err
}

// record enters the latest decisions, and returns the viewings that are left.
func (r *run) record(viewings []model.Viewing, names []string) ([]model.Viewing, error) {
	counted := r.decisions
	for r.early && len(counted) > 0 {
		r.early = !counted[0].Op.Serves()
		if r.early {
			r.ledger.Open(&counted[0])
			counted = counted[1:]
		}
	}
	left := r.ledger.Add(counted, viewings)
	if err := r.ledger.Err(); err != nil {
		return nil, err
	}
	if r.pools != nil {
		r.pools.Add(counted, viewings)
	}
	if r.discovery != nil {
		r.discovery.Add(counted, names)
	}
	if r.log != nil {
		if err := r.log.Write(r.decisions, names); err != nil {
			return nil, fmt.Errorf("writing the decision log: %w", err)
		}
	}
	return left, nil
}
