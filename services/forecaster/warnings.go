package forecaster

import (
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/region/sequencer"
)

const deadLetterWarning = "a message cannot be used; `foresite tail dead-letters` lists all such"

// warnings has a log for each kind, so that a flood of one does not hide another.
type warnings struct{ rejected, stale, future zerolog.Logger }

// oncePerMinute passes one line a minute. The metrics count the rest.
func oncePerMinute(log zerolog.Logger) zerolog.Logger {
	return log.Sample(&zerolog.BurstSampler{Burst: 1, Period: time.Minute})
}

// warnOf tells of a record that was not taken at its word, since its sender got no error.
func (w *worker) warnOf(before sequencer.Counts, reason error) {
	switch after := w.Sequencer.Counts(); {
	case reason != nil:
		w.warnings.rejected.Warn().Err(reason).Func(w.describePlace).Msg(deadLetterWarning)
	case after.Stale > before.Stale:
		w.warnings.stale.Warn().Func(w.describePlace).
			Msg("events are over an hour behind the region's clock, and count as of that clock; send history before live events")
	case after.Future > before.Future:
		w.warnings.future.Warn().Func(w.describePlace).
			Msg("an event is dated in the future, and counts as of the region's clock; check its sender's clock")
	}
}

func (w *worker) describePlace(line *zerolog.Event) {
	line.Int64("offset", w.Through).Time("clock", time.Unix(w.Sequencer.Clock(), 0).UTC())
}
