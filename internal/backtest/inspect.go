package backtest

import (
	"context"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// Inspector follows a run from within the placer.
type Inspector interface {
	place.Observer
	// Begin comes first, and again if the backtest has to start over.
	Begin(*place.Placer)
	// Next is the event about to be handled, with the names of the items so far.
	Next(e *model.Event, names []string)
	// Done has all its decisions, and for a Start its viewing.
	Done(decisions []model.Decision, viewing model.Viewing)
}

// Inspect runs the first policy on the first topology, with the decisions of Run, and counts nothing.
func Inspect(ctx context.Context, history History, config Config, inspector Inspector) error {
	if config.Policies[0].KnowsFuture() {
		if err := config.study(ctx, history); err != nil {
			return err
		}
		if err := config.Policies[0].Studied(); err != nil {
			return err
		}
	}
	_, recorded := history.(EventLog)
	return config.scan(ctx, history, nil, func(events Events, catalog *model.Catalog) error {
		run := engine.New(config.Policies[0], config.Topologies[0], engine.Options{
			FlowDelay: config.FlowDelay, RecordedFlows: recorded, Forecast: forecast.Options{MaxItems: config.MaxItems},
		})
		run.Placer.SetObserver(inspector)
		inspector.Begin(run.Placer)
		var decisions []model.Decision
		return pump(ctx, events, catalog, []chain{{func(_ context.Context, batch *playback.Batch, _ int) error {
			run.Names = batch.Names
			viewings := batch.Viewings
			for i := range batch.Events {
				inspector.Next(&batch.Events[i], batch.Names)
				decisions = run.Step(batch.Events[i:i+1], nil, decisions[:0])
				var viewing model.Viewing
				if batch.Events[i].Kind == model.Start {
					viewing, viewings = viewings[0], viewings[1:]
				}
				inspector.Done(decisions, viewing)
			}
			return nil
		}}}, []model.Holder{run})
	})
}
