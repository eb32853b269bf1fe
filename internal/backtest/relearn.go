package backtest

import (
	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
)

// Teacher is Events that may have a Relearn, at the end of a batch.
type Teacher interface {
	// Teach gives the forecasters their successors for that event. It may sweep the catalog with the holders.
	Teach(at *model.Event, forecasters []*forecast.Forecaster, holders []model.Holder) error
}

// relearn prepares the forecasters among the holders for a batch that ends in a Relearn. No chain has it yet.
func (p *pipeline) relearn(events Events, slot int, holders []model.Holder) error {
	batch := &p.batches[slot]
	teacher, teaches := events.(Teacher)
	if !teaches || !batch.EndsInRelearn() {
		return nil
	}
	forecasters := forecastersAmong(holders)
	if len(forecasters) == 0 {
		return nil
	}
	for range depth - 1 { // the chains share the catalog
		idle := <-p.idle
		defer func() { p.idle <- idle }()
	}
	return teacher.Teach(&batch.Events[len(batch.Events)-1], forecasters, append([]model.Holder{batch}, holders...))
}

func forecastersAmong(holders []model.Holder) (forecasters []*forecast.Forecaster) {
	for _, holder := range holders {
		switch found := holder.(type) {
		case demandForecaster:
			forecasters = append(forecasters, found.Forecaster)
		case *engine.Engine:
			if found.Forecaster() != nil {
				forecasters = append(forecasters, found.Forecaster())
			}
		}
	}
	return forecasters
}
