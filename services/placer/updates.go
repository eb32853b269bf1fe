package placer

import (
	"context"
	"fmt"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/schemas"
)

// updates is the placer's place in a region's penalty updates.
type updates struct {
	tables *jetstream.Tables[schemas.Penalty]
	// The update in use covers the offsets above after, up to and with through.
	after, through int64
	rows           []schemas.Penalty
	// otherSettings are those of the newest update, if they are not the placer's.
	otherSettings string

	local   *localForecaster
	rebuilt int64
}

// updatePatience is how long a placer waits for an update before it asks whether that was lost. It asks twice.
const updatePatience = 3 * time.Second

func (w *worker) followUpdates() {
	w.updates.through = w.Through
	w.followUpdatesFrom(w.state.Penalties)
}

func (w *worker) followUpdatesFrom(place jetstream.Place) {
	u, log := &w.updates, w.LogName()
	u.tables = jetstream.FollowTables(w.JetStream, schemas.PenaltyTable, w.Name, place)
	var warned time.Time
	u.tables.Wanted = func(e *schemas.Envelope) bool {
		u.otherSettings = ""
		if e.Settings != w.Settings && u.tables.Pending() == 0 {
			u.otherSettings = e.Settings
		}
		if u.otherSettings != "" && time.Since(warned) > time.Minute {
			warned = time.Now()
			w.Log.Warn().Str("forecaster", e.Settings).Str("placer", w.Settings).Msg("paused until the forecaster has the same settings")
		}
		return e.Settings == w.Settings && e.Log == log && e.Through > u.through
	}
}

// awaitUpdate waits until an offset is covered: by an update, or by the knowledge that JetStream has lost one.
func (w *worker) awaitUpdate(ctx context.Context, offset int64) error {
	u := &w.updates
	var wait waiting.Note
	defer wait.End()
	for overdue := false; u.through < offset; {
		wait.Set(ctx, waiting.Forecaster, w.describeWait(offset))
		if u.tables.Pending() == 0 { // the wait may be long
			if err := w.Flush(ctx); err != nil {
				return err
			}
		}
		limited, cancel := context.WithTimeout(ctx, updatePatience)
		update, err := u.tables.Step(limited)
		silent := err != nil && limited.Err() != nil && ctx.Err() == nil
		cancel()
		switch {
		case silent:
			overdue, err = w.lookForLoss(ctx, offset, overdue)
		case update != nil:
			err = w.take(ctx, update)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) describeWait(offset int64) string {
	if other := w.updates.otherSettings; other != "" {
		return fmt.Sprintf("the forecaster has the settings %.200q, and the placer %.200q", other, w.Settings)
	}
	return fmt.Sprintf("it waits for the forecaster's penalties of offset %d", offset)
}

func (w *worker) take(ctx context.Context, update *jetstream.Batch[schemas.Penalty]) error {
	follows, err := w.FollowsLog(ctx, &update.Envelope)
	if err == nil && follows {
		u := &w.updates
		u.after, u.through, u.rows, w.state.Penalties = update.After, update.Through, update.Rows, update.Place
	}
	return err
}

// lookForLoss reports whether the forecaster has published an offset. If that was so a spell ago too, the update
// will not come, and all up to the forecaster's offset is left to rebuild.
func (w *worker) lookForLoss(ctx context.Context, offset int64, wasOverdue bool) (overdue bool, err error) {
	last, err := w.JetStream.Last(ctx, schemas.Penalties, w.Name)
	if err != nil {
		return false, err
	}
	limited, cancel := context.WithTimeout(ctx, updatePatience)
	defer cancel()
	published, place := w.Lease.PublishedBy(limited, "forecaster", w.Name), jetstream.Place{}
	if last != nil && last.Log == w.LogName() && last.Settings == w.Settings {
		published, place = max(published, last.Through), last.Place
	}
	if published < offset || !wasOverdue {
		return published >= offset, nil
	}
	u := &w.updates
	u.after, u.through, u.rows, w.state.Penalties = published, published, nil, place
	u.tables.Close()
	w.followUpdatesFrom(place)
	return false, nil
}

// penaltiesAt returns the rows of an offset. It waits for them, so without a forecaster the placer pauses.
func (w *worker) penaltiesAt(ctx context.Context, offset int64) ([]schemas.Penalty, error) {
	u := &w.updates
	if u.tables == nil {
		return nil, nil
	}
	if u.through < offset {
		if err := w.awaitUpdate(ctx, offset); err != nil {
			return nil, err
		}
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
