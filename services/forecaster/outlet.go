package forecaster

import (
	"context"
	"errors"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// outlookPause is the least wall-clock time between two snapshots of a region. While it works through
// history, each replaces the last sooner than anyone could use it, and only the latest is sent.
const outlookPause = 500 * time.Millisecond

// Penalties matter more than a snapshot. So a write gets snapshotPatience, and after a failure the next waits snapshotRest.
const (
	snapshotPatience = 15 * time.Second
	snapshotRest     = time.Minute
)

// outlet sends a region's latest snapshot to one topic.
type outlet[R any] struct {
	// topic is nil if it may not be used.
	topic *bus.Topic
	table *schemas.Table[R]

	rows     []R
	envelope schemas.Envelope
	pending  bool

	started, sent  time.Time
	failed         time.Time
	count, skipped int64
}

// replace takes the place of a snapshot that has not been sent.
func (o *outlet[R]) replace(envelope schemas.Envelope, rows []R) {
	envelope.Snapshot = true
	o.envelope, o.rows, o.pending = envelope, rows, true
}

// send holds back while an earlier owner's work is being redone, so that snapshots never go back in time.
func (o *outlet[R]) send(ctx context.Context, w *worker, pause time.Duration) error {
	if !o.pending || w.Through < w.published || time.Since(o.sent) < pause || time.Since(o.failed) < snapshotRest {
		return nil
	}
	defer w.Changed()
	if o.topic == nil {
		o.pending, o.rows = false, nil
		o.skipped++
		return nil
	}
	parts, err := o.table.Encode(o.envelope, o.rows)
	if err != nil {
		return err
	}
	records := make([]bus.Record, len(parts))
	for i, part := range parts {
		records[i].Value = part.Body
		part.Headers(records[i].SetHeader)
	}
	limited, cancel := context.WithTimeout(ctx, snapshotPatience)
	defer cancel()
	if _, err := o.topic.Produce(limited, w.Name, records...); err != nil {
		if ctx.Err() == nil {
			o.skip(w, err)
		}
		return ctx.Err()
	}
	o.pending, o.sent, o.rows = false, time.Now(), nil
	o.count++
	return nil
}

// skip keeps the snapshot for another try, unless the topic will never take it.
func (o *outlet[R]) skip(w *worker, reason error) {
	o.skipped++
	if _, tooLarge := errors.AsType[*bus.TooLargeError](reason); tooLarge {
		o.pending, o.rows = false, nil
		w.service.snapshotLog.Error().Err(reason).Str("region", w.Name).Str("topic", o.topic.Name).
			Msg("skipped a snapshot; raise max.message.bytes of the forecast topic to 1 MiB")
		return
	}
	o.failed = time.Now()
	w.Log.Error().Err(reason).Str("topic", o.topic.Name).Msg("skipped a snapshot; trying again in a minute")
}
