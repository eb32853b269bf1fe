package placer

import (
	"context"
	"time"

	"example.com/foresite/internal/bus/jetstream"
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
