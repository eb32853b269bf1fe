//go:build bench

package bench

import (
	"context"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
)

const bareBatch = 6000

// BenchmarkReplay replays synthetic sessions with auto, and then passes the very messages of that replay
// through the same embedded broker with no logic. The replay must reach 0.4 of the rate of kafka-go's
// Writer and Reader. The rate of our own batched client, which does nothing for each message, is for reference.
func BenchmarkReplay(b *testing.B) {
	const rounds, leastRatio = 3, 0.4
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 1, Days: 4, Items: 20_000, PerDay: 200_000}))
	coretest.Must(b, err)
	var replayed, library, batched float64
	for range rounds { // in turn, and the best of each, so that a busy moment favours none
		b.Run("round", func(b *testing.B) {
			broker, _, err := replay.StartKafka()
			coretest.Must(b, err)
			defer broker.Close()
			client, err := bus.NewKafka(broker.Config, zerolog.Nop())
			coretest.Must(b, err)
			defer client.Close()
			rate, messages := replayRate(b, client, requests)
			replayed = max(replayed, rate)
			library = max(library, bareRate(b, client, "library", messages, writeWithLibrary, readWithLibrary))
			batched = max(batched, bareRate(b, client, "batched", messages, writeBatches, readBatches))
			b.ReportMetric(replayed, "replay-events/s")
			b.ReportMetric(library, "kafka-go-events/s")
			b.ReportMetric(batched, "batched-events/s")
			b.ReportMetric(replayed/library, "replay/kafka-go")
		})
	}
	if replayed < leastRatio*library {
		b.Errorf("the replay runs at %.2f of the bare rate, below %.2f", replayed/library, leastRatio)
	}
}

// replayRate returns the events a second, and the events.
func replayRate(b *testing.B, client *bus.Kafka, requests []trace.Request) (float64, []bus.Record) {
	b.Helper()
	conn, _ := bustest.NATS(b)
	history := &replay.Recording{Requests: requests}
	regions, err := backtest.Topologies(b.Context(), history, nil, nil)
	coretest.Must(b, err)
	auto, err := policy.Parse("auto")
	coretest.Must(b, err)
	began := time.Now()
	outcome, err := replay.Run(b.Context(), trace.FromSlice(requests), replay.Config{Deployment: region.Config{
		Kafka: client, NATS: conn, Names: "replay", Regions: regions, Policy: auto, Log: zerolog.Nop(),
		Topics: bus.TopicConfig{Partitions: 1}, Streams: jetstream.Config{InMemory: true, MaxBytes: replay.StreamBytes},
	}})
	coretest.Must(b, err)
	rate := float64(outcome.Events) / time.Since(began).Seconds()
	return rate, bustest.Records(b, bustest.Topic(b, client, "replay.events"), 0)
}

type transfer func(ctx context.Context, client *bus.Kafka, topic *bus.Topic, messages []bus.Record) error

// bareRate writes and reads at the same time.
func bareRate(b *testing.B, client *bus.Kafka, names schemas.Names, messages []bus.Record, write, read transfer) float64 {
	b.Helper()
	coretest.Must(b, client.EnsureTopics(b.Context(), names, bus.TopicConfig{Partitions: 1}))
	topic := bustest.Topic(b, client, names.EventsTopic())
	group, ctx := errgroup.WithContext(b.Context())
	began := time.Now()
	group.Go(func() error { return write(ctx, client, topic, messages) })
	group.Go(func() error { return read(ctx, client, topic, messages) })
	coretest.Must(b, group.Wait())
	return float64(len(messages)) / time.Since(began).Seconds()
}

func writeWithLibrary(ctx context.Context, client *bus.Kafka, topic *bus.Topic, messages []bus.Record) error {
	const batchSize = bareBatch / 2 // so that a batch fills before it is too large, and none waits for the timeout
	writer := &kafka.Writer{
		Addr: kafka.TCP(client.Brokers...), Topic: topic.Name, RequiredAcks: kafka.RequireAll, BatchSize: batchSize, BatchTimeout: 5 * time.Millisecond,
	}
	defer func() { _ = writer.Close() }()
	var batch []kafka.Message
	for i, message := range messages {
		batch = append(batch, kafka.Message{Key: message.Key, Value: message.Value})
		if len(batch) == bareBatch || i == len(messages)-1 {
			if err := writer.WriteMessages(ctx, batch...); err != nil {
				return err
			}
			batch = batch[:0]
		}
	}
	return nil
}

func readWithLibrary(ctx context.Context, client *bus.Kafka, topic *bus.Topic, messages []bus.Record) error {
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: client.Brokers, Topic: topic.Name, MaxBytes: 1 << 20, MaxWait: 100 * time.Millisecond, QueueCapacity: bareBatch,
	})
	defer func() { _ = reader.Close() }()
	for range messages {
		if _, err := reader.FetchMessage(ctx); err != nil {
			return err
		}
	}
	return nil
}

func writeBatches(ctx context.Context, _ *bus.Kafka, topic *bus.Topic, messages []bus.Record) error {
	_, err := topic.Append(ctx, 0, messages...)
	return err
}

func readBatches(ctx context.Context, _ *bus.Kafka, topic *bus.Topic, messages []bus.Record) error {
	for reader := topic.NewReader(0, 0); reader.Offset() < int64(len(messages)); {
		if _, err := reader.Read(ctx); err != nil {
			return err
		}
	}
	return nil
}
