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
	feedback   *feedback // nil unless flows are simulated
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
		e.feedback = newFeedback(NewSimulatedNodes(topo, options.FlowDelay))
	}
	return e
}

// Step handles the next events, which it does not change, and appends their decisions. Ahead is nil,
// unless ForecastAhead has had the same events.
func (e *Engine) Step(events []model.Event, ahead *Penalties, out []model.Decision) []model.Decision {
	unseen := len(out)
	for i := range events {
		event, isForecast := &events[i], ahead.covers(i)
		if i%cpucache.Batch == 0 {
			e.preload(nextBatch(events, i), !isForecast)
		}
		switch {
		case isForecast:
			out = e.place(event, ahead.of(i), out)
		case e.forecaster == nil:
			out = e.Placer.Apply(event, out)
		default:
			if e.feedback != nil && e.feedback.hasNews(event.Time) {
				unseen = e.feedback.show(events[:i], out, unseen)
			}
			e.penalties.Reset()
			e.forecast(event, &e.penalties)
			out = e.place(event, e.penalties.Rows, out)
		}
		if e.feedback != nil {
			e.feedback.unseen = append(e.feedback.unseen, len(out))
		}
	}
	if e.feedback != nil {
		e.feedback.show(events, out, unseen)
		e.feedback.endStep()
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

// forecast gives the forecaster an event, after the flows that are due before it. The placer has no use for those.
func (e *Engine) forecast(event *model.Event, rows *model.Penalties) {
	if e.feedback != nil && e.feedback.hasNews(event.Time) {
		flows := e.feedback.due(event.Time)
		for i := range flows {
			e.forecaster.Observe(&flows[i], rows)
		}
	}
	e.forecaster.Observe(event, rows)
}

func (e *Engine) place(event *model.Event, rows []model.Penalty, out []model.Decision) []model.Decision {
	for i := range rows {
		e.Placer.Price(&rows[i])
	}
	return e.Placer.Apply(event, out)
}

// Forecaster is nil if the engine needs none.
func (e *Engine) Forecaster() *forecast.Forecaster { return e.forecaster }

// Mark implements model.Holder.
func (e *Engine) Mark(keep func(model.ItemID)) {
	e.Placer.Mark(keep)
	if e.forecaster != nil {
		e.forecaster.Mark(keep)
	}
}
