package jetstream

import (
	"context"
	"errors"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func startAt(t *testing.T, where bus.Embedded, adjust ...func(*server.Options)) *bus.EmbeddedNATS {
	t.Helper()
	started, err := bus.StartNATS(where, adjust...)
	coretest.Must(t, err)
	t.Cleanup(started.Close)
	return started
}

func openOn(t *testing.T, started *bus.EmbeddedNATS, extra ...nats.Option) *Streams {
	t.Helper()
	conn, err := bus.ConnectNATS(t.Context(), started.Config, zerolog.Nop(), extra...)
	coretest.Must(t, err)
	t.Cleanup(conn.Close)
	s, err := Open(t.Context(), conn, schemas.DefaultNames, Config{MaxBytes: 16 << 20}, zerolog.Nop())
	coretest.Must(t, err)
	return s
}

func TestAfterARollbackASenderStopsAndAFollowerMissesNothingNew(t *testing.T) {
	t.Parallel()
	dir, earlier := t.TempDir(), t.TempDir()
	running := startAt(t, bus.Embedded{Dir: dir})
	port := running.Server.Addr().(*net.TCPAddr).Port
	s := openOn(t, running)
	sender := s.WithReceipts()
	sendNumbers(t, sender, 0, 5)
	running.Close()
	coretest.Must(t, os.CopyFS(earlier, os.DirFS(dir)))
	running = startAt(t, bus.Embedded{Dir: dir, Port: port})

	sendNumbers(t, sender, 5, 10) // a restart alone is no loss
	f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), Place{})
	defer f.Close()
	expectNumbers(t, f, 0, 10)
	running.Close()
	startAt(t, bus.Embedded{Dir: earlier, Port: port})

	sendNumbers(t, s, 100, 110) // these take the numbers of the lost ones, and more
	err := sender.Send(t.Context(), []*nats.Msg{{Subject: s.Names.Subject(schemas.Commands, "a"), Data: []byte("after a gap")}})
	coretest.Equal(t, errors.Is(err, ErrRolledBack), true)
	sendNumbers(t, s, 110, 111)
	expectNumbers(t, f, 100, 111)
}

func TestAMessageThatHasOnlyExpiredIsNoRollback(t *testing.T) {
	s, _ := openStreams(t)
	sender := s.WithReceipts()
	sendNumbers(t, sender, 0, 2)
	stream, err := s.Stream(t.Context(), s.Names.Stream(schemas.Commands))
	coretest.Must(t, err)
	sendNumbers(t, s, 2, 3)
	coretest.Must(t, stream.DeleteMsg(t.Context(), 4))
	coretest.Equal(t, errors.Is(sender.Confirm(t.Context()), ErrRolledBack), true)
	coretest.Must(t, stream.Purge(t.Context(), natsjs.WithPurgeKeep(1)))
	coretest.Must(t, sender.Confirm(t.Context()))
}

func TestAFollowerWhoseCallerIsBusyIsNoSlowConsumer(t *testing.T) {
	t.Parallel()
	var complaints atomic.Int64
	s := openOn(t, startAt(t, bus.Embedded{}), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) { complaints.Add(1) }))
	f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), Place{})
	defer f.Close()
	sendNumbers(t, s, 0, 1)
	expectNumbers(t, f, 0, 1)
	consumer := f.consumer
	sendNumbers(t, s, 1, 2*pulledMessages)
	expectNumbers(t, f, 1, 2*pulledMessages)

	// A request that runs out is followed by another to the same consumer.
	idle, cancel := context.WithTimeout(t.Context(), pullExpiry+time.Second)
	defer cancel()
	_, _, err := f.Next(idle)
	coretest.Equal(t, errors.Is(err, context.DeadlineExceeded), true)
	sendNumbers(t, s, 7, 8)
	expectNumbers(t, f, 7, 8)
	coretest.Equal(t, f.consumer, consumer)
	coretest.Equal(t, complaints.Load(), 0)
}

func TestAFollowerGetsMoreBytesThanOneRequestBrings(t *testing.T) {
	s, _ := openStreams(t)
	subject := s.Names.Subject(schemas.Commands, "a")
	f := s.Follow(schemas.Commands, subject, Place{})
	defer f.Close()
	coretest.Must(t, f.Open(t.Context()))
	consumer := f.consumer
	const large = 1000 << 10
	for range 2 * pulledBytes / large {
		coretest.Must(t, s.Send(t.Context(), []*nats.Msg{{Subject: subject, Data: make([]byte, large)}}))
	}
	for range 2 * pulledBytes / large {
		_, _, err := f.Next(t.Context())
		coretest.Must(t, err)
	}
	coretest.Equal(t, f.consumer, consumer)
}

func TestTablesAreSplitToFitASmallPayload(t *testing.T) {
	s := openOn(t, startAt(t, bus.Embedded{}, func(o *server.Options) { o.MaxPayload = 16 << 10 }))
	rows := make([]schemas.Penalty, 2000)
	for i := range rows {
		rows[i] = schemas.Penalty{Offset: int64(i), Item: strings.Repeat("x", 100)}
	}
	envelope := schemas.Envelope{Region: "north", Through: 9, Bill: strings.Repeat(`"`, 1000)}
	coretest.Must(t, SendTable(t.Context(), s, schemas.PenaltyTable, envelope, rows))
	tables := FollowTables(s, schemas.PenaltyTable, "north", Place{})
	defer tables.Close()
	batch, err := tables.Next(t.Context())
	coretest.Must(t, err)
	coretest.Equal(t, len(batch.Rows), len(rows))
}

func TestAttachedStreamsCreateNothing(t *testing.T) {
	conn, _ := bustest.NATS(t)
	ctx, stop := context.WithCancel(t.Context())
	firstWarning := zerolog.HookFunc(func(*zerolog.Event, zerolog.Level, string) { stop() })
	s, err := Attach(conn, schemas.DefaultNames, zerolog.New(new(strings.Builder)).Hook(firstWarning))
	coretest.Must(t, err)
	coretest.Fails(t, s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), Place{}).Open(ctx), "stream not found")
}
