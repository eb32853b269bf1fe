package forecaster

import (
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/region/sequencer"
)

const deadLetterWarning = "a message cannot be used; `foresite tail dead-letters` lists all such"

// warnings has a log for each kind, so that a flood of one does not hide another.
type warnings struct{ rejected, history, stale, future zerolog.Logger }

func newWarnings(log zerolog.Logger) warnings {
	return warnings{oncePerMinute(log), oncePerMinute(log), oncePerMinute(log), oncePerMinute(log)}
}

// oncePerMinute passes one line a minute. The metrics count the rest.
func oncePerMinute(log zerolog.Logger) zerolog.Logger {
	return log.Sample(&zerolog.BurstSampler{Burst: 1, Period: time.Minute})
}

// warnOf tells of a record that was not taken at its word, since its sender got no error.
func (w *worker) warnOf(before sequencer.Counts, reason error) {
	_, markedAsHistory := w.Sequencer.Unlearnt()
	switch after := w.Sequencer.Counts(); {
	case reason != nil:
		w.warnings.rejected.Warn().Err(reason).Func(w.describePlace).Msg(deadLetterWarning)
	case after.History > before.History && markedAsHistory: // its sender meant it
		w.warnings.history.Info().Func(w.describePlace).Msg("events are history: the forecaster will learn them at their own times")
	case after.History > before.History:
		w.warnings.history.Warn().Func(w.describePlace).
			Msg("events are history: the forecaster will learn them at their own times, and they command no node; if they are live, check their sender's clock and delay")
	case after.Stale > before.Stale:
		w.warnings.stale.Warn().Func(w.describePlace).
			Msg("a node's events, ticks or the ends of open sessions are over an hour behind the region's clock, and count as of that clock")
	case after.Future > before.Future:
		w.warnings.future.Warn().Func(w.describePlace).
			Msg("an event is dated in the future, and counts as of the region's clock; check its sender's clock")
	}
}

func (w *worker) describePlace(line *zerolog.Event) {
	line.Int64("offset", w.Through).Time("clock", time.Unix(w.Sequencer.Clock(), 0).UTC())
}
