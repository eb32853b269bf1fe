// Package engine drives the core's state machines directly, in the order that the buses would.
package engine

import (
	"time"

	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

// Options say what surrounds the core.
type Options struct {
	// FlowDelay is how long after its minute a simulated flow is reported. The default is
	// engine.DefaultFlowDelay.
	FlowDelay time.Duration
	// RecordedFlows is for a log that has Flow events of its own. None are simulated.
	RecordedFlows bool
	Forecast      forecast.Options
}

// Engine runs one policy on one region. It leaves out the parts that cannot affect the result.
type Engine struct {
	Placer *place.Placer
	// Names is by item. Set it before each Step, if the events may hold orders.
	Names []string

	forecaster *forecast.Forecaster
	nodes      *SimulatedNodes
	penalties  model.Penalties
}

// New returns an engine with empty caches and no history.
func New(spec policy.Spec, topo *topology.Topology, options Options) *Engine {
	e := &Engine{Placer: spec.NewPlacer(topo)}
	e.Placer.SetNames(func() []string { return e.Names })
	if spec.HasPenalties() || options.Forecast.Publish != nil {
		e.forecaster = spec.NewForecaster(topo, options.Forecast)
	}
	if spec.ReadsFlows(topo) && !options.RecordedFlows {
		if options.FlowDelay == 0 {
			options.FlowDelay = DefaultFlowDelay
		}
		e.nodes = NewSimulatedNodes(topo, options.FlowDelay)
	}
	return e
}

// Step handles the next events, which it does not change, and appends their decisions. Ahead is nil,
// unless ForecastAhead has had the same events.
func (e *Engine) Step(events []model.Event, ahead *Penalties, out []model.Decision) []model.Decision {
	for i := range events {
		if i%cpucache.Batch == 0 {
			e.preload(nextBatch(events, i), ahead == nil)
		}
		event := &events[i]
		switch {
		case ahead != nil:
			out = e.place(event, ahead.of(i), out)
		case e.nodes != nil:
			out = e.applyAfterFlows(event, out)
		default:
			out = e.apply(event, out)
		}
	}
	return out
}

func nextBatch(events []model.Event, from int) []model.Event {
	return events[from:min(from+cpucache.Batch, len(events))]
}

func (e *Engine) preload(events []model.Event, forecasts bool) {
	if len(events) == 1 { // its waits for memory have no others to overlap with
		return
	}
	e.Placer.Preload(events)
	if forecasts && e.forecaster != nil {
		e.forecaster.Preload(events)
	}
}

func (e *Engine) applyAfterFlows(event *model.Event, out []model.Decision) []model.Decision {
	flows := e.nodes.Due(event.Time)
	for i := range flows {
		out = e.apply(&flows[i], out)
	}
	first := len(out)
	out = e.apply(event, out)
	e.nodes.Observe(event, out[first:])
	return out
}

func (e *Engine) apply(event *model.Event, out []model.Decision) []model.Decision {
	if e.forecaster == nil {
		return e.Placer.Apply(event, out)
	}
	e.penalties.Reset()
	e.forecaster.Observe(event, &e.penalties)
	return e.place(event, e.penalties.Rows, out)
}

func (e *Engine) place(event *model.Event, rows []model.Penalty, out []model.Decision) []model.Decision {
	for i := range rows {
		e.Placer.Price(&rows[i])
	}
	return e.Placer.Apply(event, out)
}

// Mark implements model.Holder.
func (e *Engine) Mark(keep func(model.ItemID)) {
	e.Placer.Mark(keep)
	if e.forecaster != nil {
		e.forecaster.Mark(keep)
	}
}
