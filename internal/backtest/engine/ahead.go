package engine

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
)

// Penalties are the forecaster's rows for a run of events.
type Penalties struct {
	all    model.Penalties
	bounds []int // where each event's rows begin, and where those of the last end
}

func (p *Penalties) of(event int) []model.Penalty {
	return p.all.Rows[p.bounds[event]:p.bounds[event+1]]
}

// CanForecastAhead reports whether there is a forecaster, and nothing that the placer decides flows back to it.
func (e *Engine) CanForecastAhead() bool { return e.forecaster != nil && e.nodes == nil }

// ForecastAhead does the forecaster's part of Step. One goroutine may call it while another steps through
// earlier events.
func (e *Engine) ForecastAhead(events []model.Event, into *Penalties) {
	into.all.Reset()
	into.bounds = append(into.bounds[:0], 0)
	for i := range events {
		if i%cpucache.Batch == 0 {
			e.forecaster.Preload(nextBatch(events, i))
		}
		e.forecaster.Observe(&events[i], &into.all)
		into.bounds = append(into.bounds, len(into.all.Rows))
	}
}
