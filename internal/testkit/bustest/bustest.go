// Package bustest gives tests embedded brokers that stop when the test ends.
package bustest

import (
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// Partitions is how many the topics have.
const Partitions = 4

// Kafka starts a broker that has the topics of schemas.DefaultNames.
func Kafka(t testing.TB) (*bus.Kafka, *bus.EmbeddedKafka) {
	t.Helper()
	broker, err := bus.StartKafka(bus.Embedded{})
	check(t, err)
	t.Cleanup(broker.Close)
	client, err := bus.NewKafka(broker.Config, zerolog.Nop())
	check(t, err)
	t.Cleanup(client.Close)
	check(t, client.EnsureTopics(t.Context(), schemas.DefaultNames, bus.TopicConfig{Partitions: Partitions}))
	return client, broker
}

// NATS starts a server with JetStream.
func NATS(t testing.TB) (*nats.Conn, *bus.EmbeddedNATS) {
	t.Helper()
	server, err := bus.StartNATS(bus.Embedded{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)
	conn, err := bus.ConnectNATS(t.Context(), server.Config, zerolog.Nop())
	check(t, err)
	t.Cleanup(conn.Close)
	return conn, server
}

// Topic opens a topic.
func Topic(t testing.TB, client *bus.Kafka, name string) *bus.Topic {
	t.Helper()
	topic, err := client.Topic(t.Context(), name)
	check(t, err)
	return topic
}

// Records returns all that a partition holds now.
func Records(t testing.TB, topic *bus.Topic, partition int) (all []bus.Record) {
	t.Helper()
	first, end, err := topic.Offsets(t.Context(), partition)
	check(t, err)
	for reader := topic.NewReader(partition, first); reader.Offset() < end; {
		records, err := reader.Read(t.Context())
		check(t, err)
		all = append(all, records...)
	}
	return all
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
