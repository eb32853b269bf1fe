// Package engine drives the core's state machines directly, in the order that the buses would.
package engine

import (
	"time"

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
	Placer     *place.Placer
	forecaster *forecast.Forecaster
	nodes      *SimulatedNodes
	penalties  model.Penalties
}

// New returns an engine with empty caches and no history.
func New(spec policy.Spec, topo *topology.Topology, options Options) *Engine {
	e := &Engine{Placer: spec.NewPlacer(topo)}
	if spec.HasPenalties() || options.Forecast.Publish != nil {
		e.forecaster = spec.NewForecaster(topo, options.Forecast)
	}
	if spec.ReadsFlows() && !options.RecordedFlows {
		if options.FlowDelay == 0 {
			options.FlowDelay = DefaultFlowDelay
		}
		e.nodes = NewSimulatedNodes(topo, options.FlowDelay)
	}
	return e
}

// Step handles an event and appends its decisions. It does not change the event.
func (e *Engine) Step(event *model.Event, out []model.Decision) []model.Decision {
	if e.nodes == nil {
		return e.apply(event, out)
	}
	flows := e.nodes.Due(event.Time)
	for i := range flows {
		out = e.apply(&flows[i], out)
	}
	first := len(out)
	out = e.apply(event, out)
	e.nodes.Observe(event, out[first:])
	return out
}

// Steps is Step for at most place.WarmEvents events.
func (e *Engine) Steps(events []model.Event, out []model.Decision) []model.Decision {
	if e.Placer.Warm(events); e.forecaster == nil && e.nodes == nil {
		return e.Placer.ApplyAll(events, out)
	}
	if e.forecaster != nil {
		e.forecaster.Warm(events)
	}
	for i := range events {
		out = e.Step(&events[i], out)
	}
	return out
}

func (e *Engine) apply(event *model.Event, out []model.Decision) []model.Decision {
	if e.forecaster != nil {
		e.penalties.Reset()
		e.forecaster.Observe(event, &e.penalties)
		for i := range e.penalties.Rows {
			e.Placer.Price(&e.penalties.Rows[i])
		}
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
