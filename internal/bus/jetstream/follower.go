package jetstream

import (
	"context"
	"errors"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/schemas"
)

// A follower holds at most so many messages unread, and asks for at most so many bytes at a time, which
// must exceed the largest message. With a limit on bytes alone the client sets 8 MB aside for each follower.
const (
	bufferedMessages = 32
	pulledBytes      = 4 << 20
)

// longestSilence is how long a follower waits before it checks that it has missed nothing.
const longestSilence = 5 * time.Second

// Follower reads a subject in order, without gaps or repeats, through reconnections and the loss of
// servers. It is not safe for concurrent use.
type Follower struct {
	streams  *Streams
	stream   string
	subject  string
	place    Place
	consumer string
	messages natsjs.MessagesContext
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
func (f *Follower) Next(ctx context.Context) (natsjs.Msg, Place, error) {
	for {
		if err := f.Open(ctx); err != nil {
			return nil, Place{}, err
		}
		patience, cancel := context.WithDeadline(ctx, f.heard.Add(longestSilence))
		message, err := f.messages.Next(natsjs.NextContext(patience))
		silent := patience.Err() != nil
		cancel()
		switch {
		case err == nil:
			f.heard = time.Now()
			if about, err := message.Metadata(); err == nil && about.Sequence.Consumer == f.received+1 {
				f.received, f.pending, f.place.Next = about.Sequence.Consumer, about.NumPending, about.Sequence.Stream+1
				return message, placeIn(f.source, about.Sequence.Stream), nil
			}
		case ctx.Err() != nil:
			return nil, Place{}, ctx.Err()
		case silent && !f.stalled(ctx):
			continue
		}
		f.Close()
	}
}

// stalled asks the stream whether a silence is its own. Heartbeats do not tell: they go on after the last
// messages were lost with a connection.
func (f *Follower) stalled(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	last, err := f.source.GetLastMsgForSubject(ctx, f.subject)
	f.heard = time.Now()
	if err != nil {
		return !errors.Is(err, natsjs.ErrMsgNotFound)
	}
	// The message may be on its way, or in the buffer of a caller who was busy. It gets another spell.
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
	if f.messages != nil {
		return nil
	}
	return f.streams.Retry(ctx, "read "+f.subject, func(ctx context.Context) error {
		stream, err := f.streams.Stream(ctx, f.stream)
		if errors.Is(err, natsjs.ErrStreamNotFound) {
			return errors.Join(err, f.streams.ensure(ctx))
		} else if err != nil {
			return err
		}
		start := placeIn(stream, 1)
		if start.SameStream(f.place) && f.place.Next <= stream.CachedInfo().State.LastSeq+1 {
			start.Next = f.place.Next
		}
		f.place = start
		consumer, err := stream.CreateConsumer(ctx, natsjs.ConsumerConfig{
			FilterSubject: f.subject, DeliverPolicy: natsjs.DeliverByStartSequencePolicy, OptStartSeq: f.place.Next,
			AckPolicy: natsjs.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: time.Minute,
		})
		if err != nil {
			return err
		}
		f.consumer, f.received, f.pending = consumer.CachedInfo().Name, 0, consumer.CachedInfo().NumPending
		f.source, f.heard, f.awaited = stream, time.Now(), 0
		f.messages, err = consumer.Messages(natsjs.PullMaxMessagesWithBytesLimit(bufferedMessages, pulledBytes), natsjs.PullExpiry(10*time.Second),
			natsjs.PullHeartbeat(2*time.Second), natsjs.WithMessagesErrOnMissingHeartbeat(true))
		return err
	})
}

// Close stops delivery. The server drops a consumer that cannot be deleted now once it has been idle.
func (f *Follower) Close() {
	if f.messages == nil {
		return
	}
	f.messages.Stop()
	f.messages = nil
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	_ = f.streams.DeleteConsumer(ctx, f.stream, f.consumer)
}
