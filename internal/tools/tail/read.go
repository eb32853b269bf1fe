package tail

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// Kafka prints a topic for a resolved query, until that is done or the context ends. It joins no
// consumer group. Each region's lines are in order.
func Kafka(ctx context.Context, topic *bus.Topic, query Query, out io.Writer, log zerolog.Logger) error {
	p := newPrinter(query, out, log)
	group, reading := errgroup.WithContext(ctx)
	for partition := range topic.Partitions() {
		if query.Region == "" || query.Name == deadLetters || partition == topic.Partition(query.Region) {
			group.Go(func() error { return p.readPartition(reading, topic, partition) })
		}
	}
	return p.finish(ctx, group.Wait())
}

func (p *printer) finish(ctx context.Context, err error) error {
	if errors.Is(err, errEnough) || ctx.Err() != nil {
		err = nil
	}
	return cmp.Or(err, p.flush())
}

func (p *printer) readPartition(ctx context.Context, topic *bus.Topic, partition int) error {
	first, end, err := topic.Offsets(ctx, partition)
	if p.query.New {
		first = end
	} else if err == nil && !p.query.Since.IsZero() {
		first, err = topic.OffsetAt(ctx, partition, p.query.Since)
	}
	for reader := topic.NewReader(partition, first); err == nil && (!p.query.Exit || reader.Offset() < end); err = p.flush() {
		records, err := reader.Read(ctx)
		if gap := new(bus.GapError); errors.As(err, &gap) {
			p.log.Warn().Msg(gap.Error())
			end = min(end, reader.Offset()+reader.Lag())
		} else if err != nil {
			return err
		}
		for i := range records {
			r := &records[i]
			if p.query.Exit && r.Offset >= end || p.query.Region != "" && len(r.Key) > 0 && string(r.Key) != p.query.Region {
				continue
			}
			from := origin{Topic: topic.Name, Partition: &partition, Offset: r.Offset, Key: string(r.Key), Received: time.UnixMilli(r.Millis).UTC()}
			if r.Unreadable != nil {
				p.log.Warn().Int("partition", partition).Msg(r.Unreadable.Error())
			}
			if err := p.print(&message{from, r.Header, r.Value}); err != nil {
				return err
			}
		}
	}
	return err
}

// NATS is Kafka for a JetStream channel. Its consumer is its own, and acknowledges nothing.
func NATS(ctx context.Context, conn *nats.Conn, query Query, out io.Writer, log zerolog.Logger) error {
	p := newPrinter(query, out, log)
	return p.finish(ctx, p.readStream(ctx, conn))
}

func (q Query) consumerConfig() natsjs.OrderedConsumerConfig {
	subject := q.Names.Subject(schemas.Channel(q.Name)) + "." + cmp.Or(schemas.Token(q.Region), "*")
	if q.bySite() {
		subject += "." + cmp.Or(schemas.Token(q.Site), "*")
	}
	config := natsjs.OrderedConsumerConfig{FilterSubjects: []string{subject}, InactiveThreshold: 30 * time.Second}
	if q.New {
		config.DeliverPolicy = natsjs.DeliverNewPolicy
	} else if !q.Since.IsZero() {
		config.DeliverPolicy, config.OptStartTime = natsjs.DeliverByStartTimePolicy, &q.Since
	}
	return config
}

// openAttempts outlast an election, in which JetStream leaves requests unanswered.
const openAttempts = 6

// subscribe also returns the stream's last sequence number.
func (q Query) subscribe(ctx context.Context, conn *nats.Conn) (natsjs.Consumer, uint64, error) {
	js, err := natsjs.New(conn)
	if err != nil {
		return nil, 0, err
	}
	name := q.Names.Stream(schemas.Channel(q.Name))
	for attempt := 1; ; attempt++ {
		stream, err := js.Stream(ctx, name)
		if err == nil {
			var consumer natsjs.Consumer
			if consumer, err = stream.OrderedConsumer(ctx, q.consumerConfig()); err == nil {
				return consumer, stream.CachedInfo().State.LastSeq, nil
			}
		}
		if attempt == openAttempts || ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded) {
			return nil, 0, fmt.Errorf("cannot open the NATS stream %s, which the services make when they start: %w", name, err)
		}
	}
}

func (p *printer) readStream(ctx context.Context, conn *nats.Conn) error {
	consumer, end, err := p.query.subscribe(ctx, conn)
	if err != nil || p.query.Exit && consumer.CachedInfo().NumPending == 0 {
		return err
	}
	messages, err := consumer.Messages(natsjs.PullMaxBytes(8 << 20))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for {
		next, err := messages.Next(natsjs.NextContext(ctx))
		if err != nil {
			return err
		}
		meta, err := next.Metadata()
		if err != nil || p.query.Exit && meta.Sequence.Stream > end {
			return err
		}
		from := origin{Subject: next.Subject(), Offset: int64(meta.Sequence.Stream), Received: meta.Timestamp.UTC()}
		if err := p.print(&message{from, next.Headers().Get, next.Data()}); err != nil {
			return err
		}
		if meta.NumPending == 0 {
			if err := p.flush(); err != nil || p.query.Exit {
				return err
			}
		}
	}
}
