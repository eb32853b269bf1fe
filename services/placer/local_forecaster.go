package placer

import (
	"context"
	"errors"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/checkpoint"
	"example.com/foresite/internal/region/relearn"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// forecasterKind names the checkpoints of the forecaster service.
const forecasterKind = "forecaster"

var errUnfitCheckpoint = errors.New("it is of another log, has other settings, or is past the offset")

// localForecaster is a forecaster inside the placer, for offsets whose updates JetStream no longer holds. It starts
// from the forecaster's checkpoint, or else from the log's start. While the log is whole from there, its rows are the very same.
type localForecaster struct {
	region     *region.Region
	catalog    *model.Catalog
	sequencer  *sequencer.Sequencer
	forecaster *forecast.Forecaster
	reader     *bus.Reader
	records    []bus.Record
	events     []model.Event
	penalties  region.PenaltyRows
}

func (w *worker) rebuild(ctx context.Context, offset int64) ([]schemas.Penalty, error) {
	u := &w.updates
	if u.local == nil {
		local, err := w.startLocalForecaster(ctx, offset)
		if err != nil {
			return nil, err
		}
		w.Log.Warn().Int64("from", offset).Int64("through", u.after).Int64("start", local.reader.Offset()).
			Msg("JetStream no longer holds these penalties; working them out from the log")
		u.local = local
		u.rebuilt++
	}
	return u.local.rowsAt(ctx, offset)
}

// startLocalForecaster returns one that has not yet read an offset.
func (w *worker) startLocalForecaster(ctx context.Context, offset int64) (*localForecaster, error) {
	var restored *localForecaster
	// It is usual to pass the newer checkpoint over, and no cause for a warning.
	series := checkpoint.NewSeries(w.JetStream, forecasterKind, w.Name, zerolog.Nop())
	used, _, err := series.Load(ctx, func(c *checkpoint.Checkpoint) error {
		if c.Log != w.LogName() || c.Settings != w.Settings || c.Next > offset {
			return errUnfitCheckpoint
		}
		restored = w.newLocalForecaster(c.Next)
		err := c.Restore(restored)
		if err != nil {
			restored.forecaster.Release()
		}
		return err
	})
	if used || err != nil {
		return restored, err
	}
	return w.newLocalForecaster(0), nil
}

func (w *worker) newLocalForecaster(next int64) *localForecaster {
	catalog := model.NewCatalog()
	return &localForecaster{
		region: w.Region, reader: w.Events.NewReader(w.Lease.Partition, next), catalog: catalog,
		sequencer:  sequencer.New(w.Configured, catalog, w.Sequence),
		forecaster: w.Policy.NewForecaster(w.Configured, forecast.Options{MaxItems: w.Sequence.MaxItems}),
	}
}

// Persist restores the beginning of a forecaster's checkpoint: the region's part, and the forecaster itself.
func (u *localForecaster) Persist(c *persist.Codec) {
	c.Part("region")
	persist.Value(c, new(region.Position))
	u.catalog.Persist(c)
	u.sequencer.Persist(c)
	u.forecaster.Persist(c)
	u.forecaster.Migrate(c, u.catalog)
}

// relearn comes before a record is read, as in the forecaster service.
func (u *localForecaster) relearn(ctx context.Context, record *bus.Record) error {
	if !u.sequencer.Relearns(record.Value) {
		return nil
	}
	_, err := relearn.Follower{Region: u.region, Catalog: u.catalog, Sequencer: u.sequencer, Forecaster: u.forecaster}.Prepare(ctx, record)
	return err
}

func (u *localForecaster) rowsAt(ctx context.Context, offset int64) (_ []schemas.Penalty, err error) {
	for {
		if len(u.records) == 0 {
			if u.reader.Offset() > offset {
				return nil, nil
			}
			if u.records, err = u.reader.Read(ctx); err != nil && !errors.As(err, new(*bus.GapError)) {
				return nil, err
			}
			continue
		}
		record := &u.records[0]
		if record.Offset > offset {
			return nil, nil
		}
		if u.region.RegionOf(record) != u.region.Name {
			u.records = u.records[1:]
			continue
		}
		if err := u.relearn(ctx, record); err != nil {
			return nil, err
		}
		u.records = u.records[1:]
		u.penalties.Reset()
		if u.catalog.Crowded() {
			u.catalog.Sweep(u.sequencer, u.forecaster)
		}
		u.events, _ = u.sequencer.Read(record.Offset, record.Millis/1000, record.Value, u.events[:0])
		u.penalties.Observe(u.forecaster, u.catalog, u.events)
		if record.Offset == offset {
			return u.penalties.Rows, nil
		}
	}
}
