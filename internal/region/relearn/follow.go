package relearn

import (
	"context"
	"fmt"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
)

// Follower is a service's forecaster, and all else that refers to the items of its catalog.
type Follower struct {
	Region     *region.Region
	Catalog    *model.Catalog
	Sequencer  *sequencer.Sequencer
	Forecaster *forecast.Forecaster
}

// Prepare teaches the forecaster a successor, and says so to the operator. Call it before the sequencer reads a
// record that it Relearns at.
func (f Follower) Prepare(ctx context.Context, record *bus.Record) (Counts, error) {
	r, began := f.Region, time.Now()
	unlearnt, _ := f.Sequencer.Unlearnt()
	r.Log.Info().Int64("history", unlearnt).Int64("offset", record.Offset).Msg("learning history: reading the log again in time order")
	var note waiting.Note
	defer note.End()
	log := Log{
		Topic: r.Events, Partition: r.Lease.Partition, End: record.Offset,
		Owns:     func(record *bus.Record) bool { return string(record.Key) == r.Name || r.RegionOf(record) == r.Name },
		Topology: f.Sequencer.Topology(), Sequence: r.Sequence, Until: f.Sequencer.LatestTime(),
		Progress: func(share float64) {
			note.Set(ctx, waiting.History, fmt.Sprintf("learning %d events of history: %.0f%% done", unlearnt, 100*share))
		},
	}
	log.report(0)
	counts, err := Teach(ctx, log, f.Catalog, []*forecast.Forecaster{f.Forecaster}, f.Sequencer, f.Forecaster)
	if err != nil {
		return counts, fmt.Errorf("learning history: %w", err)
	}
	r.Log.Info().Int64("history", unlearnt).Int64("events", counts.Played).Int64("duplicates", counts.Duplicates).
		Stringer("took", time.Since(began).Round(time.Millisecond)).Msg("learnt history")
	if counts.TooLate > 0 {
		r.Log.Warn().Int64("events", counts.TooLate).Msg("left out events that were too far out of order; send history sorted by time, in fewer logs")
	}
	if counts.Lost > 0 {
		r.Log.Warn().Int64("events", counts.Lost).Msg("retention removed events while history was learnt")
	}
	return counts, nil
}
