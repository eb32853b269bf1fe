package up

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/base/tempdir"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
)

// Brokers say where Kafka and NATS are, and how to connect to them.
type Brokers struct {
	Kafka, NATS []string
	OpenKafka   func(addresses []string) (*bus.Kafka, error)
	// OpenNATS waits for a server until the context ends.
	OpenNATS func(ctx context.Context, addresses []string) (*nats.Conn, error)

	// cramped is whether the embedded NATS had to put its files in shared memory.
	cramped bool
}

// Connect gives a deployment its two clients.
func (b *Brokers) Connect(ctx context.Context, config *region.Config) (disconnect func(), err error) {
	kafka, err := b.OpenKafka(b.Kafka)
	if err != nil {
		return nil, err
	}
	conn, err := b.OpenNATS(ctx, b.NATS)
	if err != nil {
		kafka.Close()
		return nil, err
	}
	config.Kafka, config.NATS = kafka, conn
	return func() {
		conn.Close()
		kafka.Close()
	}, nil
}

// EmbedMissing starts an embedded broker for each of the two that has no address, and enters its address.
// With a dir their data outlives the process. A port of zero is any free one.
func (b *Brokers) EmbedMissing(dir string, kafkaPort, natsPort int) (stop func(), err error) {
	under := func(name string) string {
		if dir == "" {
			return ""
		}
		return filepath.Join(dir, name)
	}
	stopKafka, stopNATS := func() {}, func() {}
	if len(b.Kafka) == 0 {
		broker, err := bus.StartKafka(bus.Embedded{Dir: under("kafka"), Port: kafkaPort})
		if err != nil {
			return nil, err
		}
		b.Kafka, stopKafka = broker.Config.Brokers, broker.Close
	}
	if len(b.NATS) == 0 {
		server, err := bus.StartNATS(bus.Embedded{Dir: under("nats"), Port: natsPort})
		if err != nil {
			stopKafka()
			return nil, err
		}
		b.NATS, stopNATS = server.Config.Servers, server.Close
		b.cramped = tempdir.InMemory(server.Scratch)
	}
	return func() {
		stopNATS()
		stopKafka()
	}, nil
}

// lockFolder keeps a second process out, since neither broker would.
func lockFolder(folder string) (*flock.Flock, error) {
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(folder, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		err = fmt.Errorf("%s is in use by another process", folder)
	}
	return lock, err
}

// portOr returns the port given, else the usual one if it is free, else zero for any.
func portOr(given *int, usual int) int {
	if given != nil {
		return *given
	}
	probe, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(usual)))
	if err != nil || probe.Close() != nil {
		return 0
	}
	return usual
}
