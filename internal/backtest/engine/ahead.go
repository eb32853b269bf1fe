package engine

import (
	"context"

	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
)

// Penalties are the forecaster's rows for a run of events, or for the first of them.
type Penalties struct {
	all    model.Penalties
	bounds []int // where each event's rows begin, and where those of the last end
}

func (p *Penalties) covers(event int) bool { return p != nil && event+1 < len(p.bounds) }

func (p *Penalties) of(event int) []model.Penalty {
	return p.all.Rows[p.bounds[event]:p.bounds[event+1]]
}

// CanForecastAhead reports whether there is a forecaster.
func (e *Engine) CanForecastAhead() bool { return e.forecaster != nil }

// ForecastAhead does the forecaster's part of Step. One goroutine may call it while another steps through
// earlier events. Every run of events must be given to both, in one order.
//
// Where the placer's flows come back to the forecaster, it waits for the steps that they report. If those are
// among these very events, it leaves the rest to Step.
func (e *Engine) ForecastAhead(ctx context.Context, events []model.Event, into *Penalties) error {
	into.all.Reset()
	into.bounds = append(into.bounds[:0], 0)
	if e.feedback != nil {
		reach, err := e.feedback.await(ctx, events)
		if err != nil {
			return err
		}
		events = events[:reach]
	}
	for i := range events {
		if i%cpucache.Batch == 0 {
			e.forecaster.Preload(nextBatch(events, i))
		}
		e.forecast(&events[i], &into.all)
		into.bounds = append(into.bounds, len(into.all.Rows))
	}
	return nil
}
