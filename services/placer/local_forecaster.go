package placer

import (
	"context"
	"errors"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// localForecaster is a forecaster inside the placer, for offsets whose updates JetStream no longer holds.
// It reads the log from its start, so while the log is whole its rows are the very same.
type localForecaster struct {
	region     *region.Region
	reader     *bus.Reader
	records    []bus.Record
	catalog    *model.Catalog
	sequencer  *sequencer.Sequencer
	forecaster *forecast.Forecaster
	events     []model.Event
	penalties  region.PenaltyRows
}

func (w *worker) rebuild(ctx context.Context, offset int64) ([]schemas.Penalty, error) {
	u := &w.updates
	if u.local == nil {
		w.Log.Warn().Int64("from", offset).Int64("through", u.after).Msg("JetStream no longer holds these penalties; working them out from the log")
		catalog := model.NewCatalog()
		u.local = &localForecaster{
			region: w.Region, reader: w.Events.NewReader(w.Lease.Partition, 0), catalog: catalog,
			sequencer: sequencer.New(w.Configured, catalog, w.Sequence), forecaster: w.Policy.NewForecaster(w.Configured, forecast.Options{MaxItems: w.Sequence.MaxItems}),
		}
		u.rebuilt++
	}
	return u.local.rowsAt(ctx, offset)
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
		u.records = u.records[1:]
		if u.region.RegionOf(record) != u.region.Name {
			continue
		}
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
