package bus

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/twmb/franz-go/pkg/kfake"

	"example.com/foresite/internal/base/tempdir"
)

const (
	loopback         = "127.0.0.1"
	natsStartTimeout = time.Minute
)

// Embedded says where an embedded broker keeps its data and listens. It listens on loopback only.
type Embedded struct {
	// Dir keeps the data between runs. Without it the data goes when the broker stops.
	Dir string
	// Port zero is any free one.
	Port int
}

// EmbeddedKafka speaks Kafka's protocol from inside this process. It suits trials and tests.
type EmbeddedKafka struct {
	*kfake.Cluster
	Config KafkaConfig
}

// StartKafka starts one broker. The caller closes it.
func StartKafka(where Embedded, extra ...kfake.Opt) (*EmbeddedKafka, error) {
	options := []kfake.Opt{kfake.Ports(where.Port), kfake.GroupMinSessionTimeout(100 * time.Millisecond)}
	if where.Dir != "" {
		options = append(options, kfake.DataDir(where.Dir))
	}
	cluster, err := kfake.NewCluster(append(options, extra...)...)
	if err != nil {
		return nil, fmt.Errorf("cannot start the embedded Kafka: %w", err)
	}
	return &EmbeddedKafka{cluster, KafkaConfig{Brokers: cluster.ListenAddrs()}}, nil
}

// EmbeddedNATS is a NATS server with JetStream inside this process.
type EmbeddedNATS struct {
	Server *server.Server
	Config NATSConfig
	// Scratch is the temporary folder of a server that was given no Dir.
	Scratch string
}

// StartNATS starts one server. The caller closes it.
func StartNATS(where Embedded, adjust ...func(*server.Options)) (_ *EmbeddedNATS, err error) {
	e := new(EmbeddedNATS)
	defer func() {
		if err != nil {
			e.Close()
			err = fmt.Errorf("cannot start the embedded NATS: %w", err)
		}
	}()
	if where.Dir == "" {
		if e.Scratch, err = tempdir.Folder("foresite-nats-"); err != nil {
			return nil, err
		}
	}
	options := &server.Options{
		Host: loopback, Port: cmp.Or(where.Port, server.RANDOM_PORT), NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: cmp.Or(where.Dir, e.Scratch),
		JetStreamMaxStore:  1 << 40, // else streams that are mostly empty would need their full size free on the disk
		JetStreamMaxMemory: 1 << 40, // and the same in memory, within whatever limit the garbage collector has just then
	}
	for _, change := range adjust {
		change(options)
	}
	if e.Server, err = server.NewServer(options); err != nil {
		return nil, err
	}
	fatal := make(fatalLog, 1)
	e.Server.SetLogger(fatal, false, false)
	e.Server.Start()
	for started := time.Now(); !e.Server.ReadyForConnections(50 * time.Millisecond); {
		if len(fatal) > 0 {
			return nil, <-fatal
		}
		if time.Since(started) > natsStartTimeout {
			return nil, errors.New("it did not become ready")
		}
	}
	e.Config = NATSConfig{Servers: []string{"nats://" + e.Server.Addr().(*net.TCPAddr).String()}}
	return e, nil
}

// Close stops the server.
func (e *EmbeddedNATS) Close() {
	if e.Server != nil {
		e.Server.Shutdown()
		e.Server.WaitForShutdown()
	}
	if e.Scratch != "" {
		_ = os.RemoveAll(e.Scratch)
	}
}

// fatalLog keeps the reason why a server gave up, which it tells only its logger.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l <- fmt.Errorf(format, args...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
