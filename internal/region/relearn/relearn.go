// Package relearn reads a region's log in the order of its events' own times, and teaches forecasters from that.
// So history counts at its own times, whenever it was sent.
//
// The result depends on the retained log alone, and not on how Kafka hands it out. Nothing goes to disk.
package relearn

import (
	"context"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
)

// Teach gives each forecaster a successor that has learnt the log. It comes before they see the Relearn event at the
// log's End and Until. The holders are all that refer to the catalog's items, the forecasters among them.
// After an error the forecasters are as they were.
func Teach(ctx context.Context, log Log, catalog *model.Catalog, forecasters []*forecast.Forecaster, holders ...model.Holder) (Counts, error) {
	player := NewPlayer(log, catalog)
	holders = append([]model.Holder{player.Sequencer}, holders...)
	var successors []*forecast.Forecaster
	for _, f := range forecasters {
		successors = append(successors, f.NewSuccessor(log.Topology))
	}
	var events []model.Event
	var unsent model.Penalties
	for more := true; more; {
		if catalog.Crowded() {
			catalog.Sweep(holders...)
		}
		var err error
		events, more, err = player.Next(ctx, events[:0])
		if err != nil {
			for _, f := range forecasters {
				f.DropSuccessor()
			}
			return Counts{}, err
		}
		if !more {
			events = player.Sequencer.CloseSorted(log.Until, events)
		}
		for _, successor := range successors {
			for i := range events {
				unsent.Reset()
				successor.Observe(&events[i], &unsent)
			}
		}
	}
	return player.Counts(), nil
}
