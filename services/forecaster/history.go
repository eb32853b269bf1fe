package forecaster

import (
	"context"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/relearn"
)

const (
	// historyQuiet is the pause in history that is taken for its end.
	historyQuiet = 3 * time.Second
	// historyPatience is how long history that never pauses waits to be learnt.
	historyPatience = 15 * time.Minute
	// relearningRest is how many times as long as a relearning took passes before the next. The placer waits for each.
	relearningRest = 20
	// leastHistoryShare is the part of the log that unmarked history must be, so that stragglers cause no relearning.
	leastHistoryShare = 0.01
	// mostLiveEvents take a minute or two to read again. With more, and more than there is history, the operator picks the moment.
	mostLiveEvents = 5_000_000
)

// relearning is when this owner has history learnt. The log says where it is.
type relearning struct {
	// seen is the count of history as of the wall-clock time heard, and waiting is when the unlearnt began to come.
	seen           int64
	heard, waiting time.Time
	// rested is the earliest time for the next one.
	rested time.Time
	// entered says that the event is in the log, and still to be read.
	entered bool

	count, leftOut int64
}

// relearn comes before a record is read. If that is the event to relearn at, it teaches the forecaster's successor.
func (w *worker) relearn(ctx context.Context, record *bus.Record) error {
	if !w.Sequencer.Relearns(record.Value) {
		return nil
	}
	r := &w.relearning
	r.entered = true
	if err := w.Flush(ctx); err != nil { // the placer can get this far meanwhile
		return err
	}
	began := time.Now()
	counts, err := relearn.Follower{Region: w.Region, Catalog: w.Catalog, Sequencer: w.Sequencer, Forecaster: w.forecaster}.Prepare(ctx, record)
	if err != nil {
		return err
	}
	r.entered, r.waiting, r.rested = false, time.Time{}, time.Now().Add(relearningRest*time.Since(began))
	r.count++
	r.leftOut = counts.TooLate + counts.Lost
	return nil
}

// enterRelearning enters the event at which every reader learns the history so far, once that is due.
func (w *worker) enterRelearning(ctx context.Context) error {
	r, now := &w.relearning, time.Now()
	unlearnt, marked := w.Sequencer.Unlearnt()
	if unlearnt == 0 || r.entered {
		return nil
	}
	if seen := w.Sequencer.Counts().History; seen != r.seen {
		r.seen, r.heard = seen, now
	}
	if r.waiting.IsZero() {
		r.waiting = now
	}
	if now.Before(r.rested) || (now.Sub(r.heard) < historyQuiet && now.Sub(r.waiting) < historyPatience) {
		return nil
	}
	first, _, err := w.Events.Offsets(ctx, w.Lease.Partition)
	if err != nil {
		return err
	}
	retained := min(w.Next-first, w.Sequencer.Counts().Accepted) // the partition may have other regions too
	switch {
	case !marked && float64(unlearnt) < leastHistoryShare*float64(retained):
		r.rested = now.Add(historyQuiet)
		return nil
	case takesTooLong(retained, w.Sequencer.Counts().History):
		r.rested = now.Add(historyPatience)
		w.Log.Warn().Int64("history", unlearnt).Int64("retained", retained).
			Msg(`history is not learnt, since the placer would wait while the whole log is read; at a quiet hour, send {"kind":"tick","idle":true,"relearn":true}`)
		return nil
	}
	err = w.enter(ctx, w.Sequencer.RelearnEvent())
	r.entered = err == nil
	return err
}

func takesTooLong(retained, history int64) bool {
	return retained-history > max(mostLiveEvents, history)
}

func (w *worker) reportHistory(s *region.MetricSet) {
	unlearnt, _ := w.Sequencer.Unlearnt()
	s.Counter("history_learnt_events", "Events of history that the forecaster has learnt at their own times.", w.Sequencer.Counts().Learnt)
	s.Gauge("history_unlearnt_events", "Events of history that it has yet to learn.", float64(unlearnt))
	s.Gauge("history_left_out_events", "Events that this owner's last relearning could not sort, or lost to retention.", float64(w.relearning.leftOut))
	s.Counter("relearnings", "Times that this owner has read the log again to learn history.", w.relearning.count)
}
