package jetstream

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/schemas"
)

// SendTable publishes rows on the subject of the envelope's region.
func SendTable[R any](ctx context.Context, s *Streams, table *schemas.Table[R], envelope schemas.Envelope, rows []R) error {
	room := s.MessageBytes() - frameBytes
	envelope.Headers(func(key, value string) { room -= len(key) + len(": \r\n") + len(value) })
	parts, err := table.EncodeWithin(room, envelope, rows)
	if err != nil {
		return err
	}
	messages := make([]*nats.Msg, len(parts))
	for i, part := range parts {
		messages[i] = &nats.Msg{Subject: s.Names.Subject(schemas.Channel(table.Name), envelope.Region), Header: nats.Header{}, Data: part.Body}
		part.Headers(messages[i].Header.Set)
	}
	return s.Send(ctx, messages)
}

// Latest describes the last message of a region's tables.
type Latest struct {
	// Envelope has After as its Through if only some of the table's parts were published.
	schemas.Envelope
	Place Place
}

// Last returns nil if the region has no tables.
func (s *Streams) Last(ctx context.Context, channel schemas.Channel, region string) (last *Latest, err error) {
	err = s.Retry(ctx, "read the last of the "+string(channel), func(ctx context.Context) error {
		stream, err := s.Stream(ctx, s.Names.Stream(channel))
		if errors.Is(err, natsjs.ErrStreamNotFound) {
			return errors.Join(err, s.ensure(ctx))
		} else if err != nil {
			return err
		}
		message, err := stream.GetLastMsgForSubject(ctx, s.Names.Subject(channel, region))
		if errors.Is(err, natsjs.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		if envelope, err := schemas.ParseEnvelope(message.Header.Get); err == nil {
			last = &Latest{envelope, placeIn(stream, message.Sequence)}
			if last.Part != last.Parts-1 {
				last.Through = last.After
			}
		}
		return nil
	})
	return last, err
}

// Purge drops a region's messages from a channel.
func (s *Streams) Purge(ctx context.Context, channel schemas.Channel, region string) error {
	return s.Retry(ctx, "purge the "+string(channel), func(ctx context.Context) error {
		stream, err := s.Stream(ctx, s.Names.Stream(channel))
		if err != nil {
			return err
		}
		return stream.Purge(ctx, natsjs.WithPurgeSubject(s.Names.Subject(channel, region)))
	})
}

// Batch is a whole table.
type Batch[R any] struct {
	schemas.Envelope
	Rows []R
	// Place is that of its first part.
	Place Place
}

// Tables reads one region's tables and joins their parts.
type Tables[R any] struct {
	*Follower
	// Wanted, if set, lets a table be passed over without being decoded.
	Wanted func(*schemas.Envelope) bool

	table *schemas.Table[R]
	// partial is by epoch, since the parts of a stale owner may come between those of the new one.
	partial map[int64]*Batch[R]
	spare   []R
}

// FollowTables reads a region's tables from a place. The caller closes the reader.
func FollowTables[R any](s *Streams, table *schemas.Table[R], region string, from Place) *Tables[R] {
	channel := schemas.Channel(table.Name)
	return &Tables[R]{Follower: s.Follow(channel, s.Names.Subject(channel, region), from), table: table, partial: map[int64]*Batch[R]{}}
}

// Next waits for a whole table. Its rows are valid until the next call. A message that cannot be read
// is logged and passed over, and so shows as a gap in the offsets.
func (t *Tables[R]) Next(ctx context.Context) (*Batch[R], error) {
	for {
		if batch, err := t.Step(ctx); batch != nil || err != nil {
			return batch, err
		}
	}
}

// Step reads one message, and returns the table that it completes, if any.
func (t *Tables[R]) Step(ctx context.Context) (*Batch[R], error) {
	message, place, err := t.Follower.Next(ctx)
	if err != nil {
		return nil, err
	}
	batch, unreadable := t.add(message, place)
	if unreadable != nil {
		t.streams.log.Warn().Err(unreadable).Str("subject", t.subject).Uint64("sequence", place.Next).Msg("passing over a message that cannot be read")
	}
	return batch, nil
}

func (t *Tables[R]) add(message *nats.Msg, place Place) (*Batch[R], error) {
	envelope, err := schemas.ParseEnvelope(message.Header.Get)
	if err != nil || (t.Wanted != nil && !t.Wanted(&envelope)) {
		return nil, err
	}
	batch := t.partial[envelope.Epoch]
	if envelope.Part == 0 {
		batch, t.spare = &Batch[R]{Rows: t.spare[:0], Place: place}, nil
	} else if batch == nil || batch.Through != envelope.Through || batch.Part+1 != envelope.Part {
		return nil, nil // a part stored twice, or the tail of a table that began before the first place
	}
	delete(t.partial, envelope.Epoch)
	batch.Envelope = envelope
	if batch.Rows, err = t.table.Decode(batch.Rows, schemas.Message{Envelope: envelope, Body: message.Data}); err != nil {
		return nil, err
	}
	if envelope.Part < envelope.Parts-1 {
		t.partial[envelope.Epoch] = batch
		return nil, nil
	}
	t.spare = batch.Rows
	return batch, nil
}
