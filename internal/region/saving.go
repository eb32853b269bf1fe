package region

import (
	"context"
	"time"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/region/checkpoint"
)

const (
	// checkpointRest is how many times as long as a checkpoint took passes before the next. A large region would
	// otherwise keep itself and the store busy with little else.
	checkpointRest = 9
	// uploadPatience is how long a region waits for the store before it reads on. So small regions take turns, and
	// a large one stands still only while its state is encoded.
	uploadPatience = 500 * time.Millisecond
)

// Upload is a checkpoint and its destination.
type Upload struct {
	Series *checkpoint.Series
	Data   checkpoint.Encoded
}

// checkpoints is what a region has stored, and is storing.
type checkpoints struct {
	at                 time.Time
	took               time.Duration
	next, bytes        int64
	failed, passedOver int64
	underWay           *transfer
}

// transfer has the use of the region's series until it is done.
type transfer struct {
	began       time.Time
	next, bytes int64
	cancel      context.CancelFunc
	done        chan struct{}
	err         error
}

// Header describes a checkpoint of the present state.
func (r *Region) Header() checkpoint.Header {
	return checkpoint.Header{Log: r.LogName(), Settings: r.Settings, Epoch: r.Lease.Epoch, Next: r.Next, Term: r.nextTerm}
}

func (r *Region) checkpointDue() bool {
	return r.saved.underWay == nil && time.Since(r.saved.at) >= max(r.CheckpointEvery, checkpointRest*r.saved.took)
}

// checkpoint needs all to be flushed, and leaves the storing to the background. Only the loss of the lease or of messages is an error.
func (r *Region) checkpoint(ctx context.Context) error {
	r.saved.abandon()
	if r.CheckpointEvery == 0 || r.saved.next == r.Next {
		return nil
	}
	// Nodes drop what a stale owner sent, so its checkpoint would skip commands that nobody applied.
	if err := r.Lease.Hold(ctx); err != nil {
		return err
	}
	if err := r.JetStream.Confirm(ctx); err != nil { // or it would skip what has to be sent again
		return err
	}
	began := time.Now()
	data, err := checkpoint.Encode(r.Header(), r)
	var uploads []Upload
	if err == nil {
		uploads, err = r.worker.Checkpointing(ctx)
	}
	if err != nil {
		r.noteCheckpoint(ctx, &transfer{err: err})
		return nil
	}
	r.saved.underWay = &transfer{began: began, next: r.Next, bytes: data.Len()}
	r.saved.underWay.start(ctx, append(uploads, Upload{r.series, data}))
	return nil
}

func (t *transfer) start(ctx context.Context, uploads []Upload) {
	ctx, t.cancel = context.WithCancel(waiting.Unwatched(ctx))
	t.done = make(chan struct{})
	go func() {
		defer close(t.done)
		defer t.cancel()
		for i := 0; i < len(uploads) && t.err == nil; i++ {
			t.err = uploads[i].Series.Save(ctx, uploads[i].Data)
		}
	}()
}

// awaitCheckpoint takes note of the transfer under way, if it ends in so much time.
func (r *Region) awaitCheckpoint(ctx context.Context, patience time.Duration) {
	t := r.saved.underWay
	if t == nil {
		return
	}
	if patience > 0 {
		select {
		case <-t.done:
		case <-time.After(patience):
		}
	}
	select {
	case <-t.done:
		r.noteCheckpoint(ctx, t)
	default:
	}
}

func (r *Region) noteCheckpoint(ctx context.Context, t *transfer) {
	r.saved.at, r.saved.underWay, r.changed = time.Now(), nil, true
	if t.err == nil {
		r.saved.next, r.saved.bytes, r.saved.took = t.next, t.bytes, time.Since(t.began)
	} else if ctx.Err() == nil {
		r.saved.failed++
		r.Log.Warn().Err(t.err).Msg("cannot store a checkpoint")
	}
}

// abandon ends the transfer under way. The checkpoint before it stays.
func (c *checkpoints) abandon() {
	if c.underWay != nil {
		c.underWay.cancel()
		<-c.underWay.done
		c.underWay = nil
	}
}
