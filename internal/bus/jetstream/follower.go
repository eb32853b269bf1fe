package jetstream

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/schemas"
)

// longestSilence is how long a follower waits before it checks that it has missed nothing.
const longestSilence = 5 * time.Second

// Follower reads a subject in order and without gaps, through reconnections and the loss of servers. If the stream
// is rolled back, it goes on with what has been stored since. It is not safe for concurrent use.
type Follower struct {
	streams *Streams
	stream  string
	subject string
	place   Place
	// stamp is when the message before the place was stored, if this follower has read it.
	stamp    time.Time
	consumer string
	pull     *pull
	received uint64
	pending  uint64

	source natsjs.Stream
	// heard is the time of the last message, or of the last look at the stream, which then ended at awaited.
	heard   time.Time
	awaited uint64
}

// Follow reads a subject, which may have wildcards, from a place. The caller closes the follower.
func (s *Streams) Follow(channel schemas.Channel, subject string, from Place) *Follower {
	return &Follower{streams: s, stream: s.Names.Stream(channel), subject: subject, place: from}
}

// Next waits for a message, and returns it with its place.
func (f *Follower) Next(ctx context.Context) (*nats.Msg, Place, error) {
	for {
		if err := f.Open(ctx); err != nil {
			return nil, Place{}, err
		}
		message, err := f.pull.next(ctx)
		switch {
		case message != nil:
			f.heard = time.Now()
			if about, err := message.Metadata(); err == nil && about.Sequence.Consumer == f.received+1 {
				f.received, f.pending = about.Sequence.Consumer, about.NumPending
				f.place.Next, f.stamp = about.Sequence.Stream+1, about.Timestamp
				return message, placeIn(f.source, about.Sequence.Stream), nil
			}
		case ctx.Err() != nil:
			return nil, Place{}, ctx.Err()
		case err == nil && (time.Since(f.heard) < longestSilence || !f.stalled(ctx)):
			continue
		}
		f.Close()
	}
}

// stalled asks the stream whether a silence is its own. The consumer does not tell: it goes on after the last
// messages were lost with a connection.
func (f *Follower) stalled(parent context.Context) bool {
	ctx, cancel := context.WithTimeout(parent, attemptTimeout)
	defer cancel()
	last, err := f.source.GetLastMsgForSubject(ctx, f.subject)
	f.heard = time.Now()
	if err != nil {
		return !errors.Is(err, natsjs.ErrMsgNotFound) && parent.Err() == nil
	}
	if !f.stamp.IsZero() && last.Sequence < f.place.Next && last.Time.After(f.stamp) { // a number that was used again
		return true
	}
	// The message may be on its way. It gets another spell.
	overdue := f.place.Next <= f.awaited && f.awaited > 0
	f.awaited = last.Sequence
	if overdue {
		f.streams.log.Warn().Str("subject", f.subject).Msg("JetStream has stopped delivering; subscribing again")
	}
	return overdue
}

// Pending is how many messages were still to come when the last was delivered, or at Open.
func (f *Follower) Pending() uint64 { return f.pending }

// Open starts delivery, if it has not started. Next calls it.
func (f *Follower) Open(ctx context.Context) error {
	if f.pull != nil {
		return nil
	}
	return f.streams.Retry(ctx, "read "+f.subject, func(ctx context.Context) error {
		stream, err := f.streams.Stream(ctx, f.stream)
		if errors.Is(err, natsjs.ErrStreamNotFound) {
			return errors.Join(err, f.streams.ensure(ctx))
		} else if err != nil {
			return err
		}
		config := natsjs.ConsumerConfig{
			FilterSubject: f.subject, AckPolicy: natsjs.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: consumerIdle,
		}
		if err := f.chooseStart(ctx, stream, &config); err != nil {
			return err
		}
		consumer, err := stream.CreateConsumer(ctx, config)
		if err != nil {
			return err
		}
		info := consumer.CachedInfo()
		f.consumer, f.received, f.pending = info.Name, 0, info.NumPending
		f.source, f.heard, f.awaited = stream, time.Now(), 0
		opened, err := newPull(f.streams.Conn(), f.stream, f.consumer)
		if err == nil {
			f.pull = opened
		}
		return err
	})
}

// chooseStart goes by time in a stream that was rolled back, since that has given our numbers to other messages.
func (f *Follower) chooseStart(ctx context.Context, stream natsjs.Stream, config *natsjs.ConsumerConfig) error {
	start := placeIn(stream, 1)
	switch {
	case !start.SameStream(f.place):
		f.stamp = time.Time{}
	case !f.stamp.IsZero():
		last, expired, err := storedAt(ctx, stream, f.place.Next-1)
		if err != nil {
			return err
		}
		if !expired && (last == nil || !last.Time.Equal(f.stamp)) {
			f.streams.log.Warn().Str("subject", f.subject).Msg("JetStream has lost messages that were read; going on with those stored since")
			config.DeliverPolicy, config.OptStartTime = natsjs.DeliverByStartTimePolicy, new(f.stamp.Add(time.Nanosecond))
			return nil
		}
		start.Next = f.place.Next
	case f.place.Next <= stream.CachedInfo().State.LastSeq+1:
		start.Next = max(1, f.place.Next)
	}
	f.place = start
	config.DeliverPolicy, config.OptStartSeq = natsjs.DeliverByStartSequencePolicy, start.Next
	return nil
}

// Close stops delivery. The server drops a consumer that cannot be deleted now once it has been idle.
func (f *Follower) Close() {
	if f.pull == nil {
		return
	}
	f.pull.close()
	f.pull = nil
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	_ = f.streams.DeleteConsumer(ctx, f.stream, f.consumer)
}
