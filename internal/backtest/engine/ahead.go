package engine

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// Prices are the forecaster's rows for a run of events.
type Prices struct {
	penalties model.Penalties
	ends      []int // by event: where its rows end
	// These count the events and the rows that Place has taken.
	placed, priced int
}

// Splits reports whether Forecast and Place may stand in for Step. They may when there is a forecaster
// and nothing that the placer decides flows back to it.
func (e *Engine) Splits() bool { return e.forecaster != nil && e.nodes == nil }

// Forecast is the first half of Step for a run of events. One goroutine may call it while another
// calls Place for earlier events.
func (e *Engine) Forecast(events []model.Event, prices *Prices) {
	prices.penalties.Reset()
	prices.ends, prices.placed, prices.priced = prices.ends[:0], 0, 0
	for i := range events {
		if i%place.WarmEvents == 0 {
			e.forecaster.Warm(events[i:min(i+place.WarmEvents, len(events))])
		}
		e.forecaster.Observe(&events[i], &prices.penalties)
		prices.ends = append(prices.ends, len(prices.penalties.Rows))
	}
}

// Place is the second half of Steps, for the next of the events that Forecast made the prices of.
func (e *Engine) Place(events []model.Event, prices *Prices, out []model.Decision) []model.Decision {
	e.Placer.Warm(events)
	for i, end := range prices.ends[prices.placed:][:len(events)] {
		for ; prices.priced < end; prices.priced++ {
			e.Placer.Price(&prices.penalties.Rows[prices.priced])
		}
		out = e.Placer.Apply(&events[i], out)
	}
	prices.placed += len(events)
	return out
}
