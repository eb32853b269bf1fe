package placer

import (
	"context"
	"errors"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// updates is the placer's place in a region's penalty updates.
type updates struct {
	tables *jetstream.Tables[schemas.Penalty]
	// The update in use covers the offsets above after, up to and with through.
	after, through int64
	rows           []schemas.Penalty

	local   *localForecaster
	rebuilt int64
}

func (w *worker) followUpdates() {
	u, log := &w.updates, w.LogName()
	u.tables, u.through = jetstream.FollowTables(w.JetStream, schemas.PenaltyTable, w.Name, w.state.Penalties), w.Through
	var warned time.Time
	u.tables.Wanted = func(e *schemas.Envelope) bool {
		if e.Settings != w.Settings && u.tables.Pending() == 0 && time.Since(warned) > time.Minute {
			warned = time.Now()
			w.Log.Warn().Str("forecaster", e.Settings).Str("placer", w.Settings).Msg("paused until the forecaster has the same settings")
		}
		return e.Settings == w.Settings && e.Log == log && e.Through > u.through
	}
}

// penaltiesAt returns the rows of an offset. It waits for them, so without a forecaster the placer pauses.
func (w *worker) penaltiesAt(ctx context.Context, offset int64) ([]schemas.Penalty, error) {
	u := &w.updates
	if u.tables == nil {
		return nil, nil
	}
	for u.through < offset {
		if u.tables.Pending() == 0 { // the wait may be long
			if err := w.Flush(ctx); err != nil {
				return nil, err
			}
		}
		update, err := u.tables.Next(ctx)
		if err != nil {
			return nil, err
		}
		u.after, u.through, u.rows, w.state.Penalties = update.After, update.Through, update.Rows, update.Place
	}
	if offset <= u.after {
		return w.rebuild(ctx, offset)
	}
	u.stopLocalForecaster()
	for len(u.rows) > 0 && u.rows[0].Offset < offset {
		u.rows = u.rows[1:]
	}
	n := 0
	for n < len(u.rows) && u.rows[n].Offset == offset {
		n++
	}
	return u.rows[:n], nil
}

func (u *updates) stopLocalForecaster() {
	if u.local != nil {
		u.local.forecaster.Release()
		u.local = nil
	}
}

func (u *updates) close() {
	u.stopLocalForecaster()
	if u.tables != nil {
		u.tables.Close()
	}
}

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
