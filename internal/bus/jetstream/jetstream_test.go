package jetstream

import (
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func openStreams(t *testing.T) (*Streams, *bus.EmbeddedNATS) {
	t.Helper()
	conn, server := bustest.NATS(t)
	s, err := Open(t.Context(), conn, schemas.DefaultNames, Config{MaxBytes: 16 << 20}, zerolog.Nop())
	coretest.Must(t, err)
	return s, server
}

func sendNumbers(t *testing.T, s *Streams, from, to int) {
	t.Helper()
	var messages []*nats.Msg
	for n := from; n < to; n++ {
		for _, region := range []string{"a", "b"} {
			messages = append(messages, &nats.Msg{Subject: s.Names.Subject(schemas.Commands, region), Data: fmt.Append(nil, region, n)})
		}
	}
	coretest.Must(t, s.Send(t.Context(), messages))
}

func expectNumbers(t *testing.T, f *Follower, from, to int) (last Place) {
	t.Helper()
	for n := from; n < to; n++ {
		message, place, err := f.Next(t.Context())
		coretest.Must(t, err)
		coretest.Equal(t, string(message.Data), fmt.Sprint("a", n))
		last = place
	}
	return last
}

func TestAFollowerReadsItsSubjectInOrderFromAPlace(t *testing.T) {
	s, _ := openStreams(t)
	sendNumbers(t, s, 0, 3*pulledMessages)
	subject := s.Names.Subject(schemas.Commands, "a")
	first := s.Follow(schemas.Commands, subject, Place{})
	defer first.Close()
	place := expectNumbers(t, first, 0, 11)
	coretest.Equal(t, first.Pending(), 3*pulledMessages-11)

	second := s.Follow(schemas.Commands, subject, place)
	defer second.Close()
	expectNumbers(t, second, 10, 3*pulledMessages)

	place.Created--
	ofAnotherStream := s.Follow(schemas.Commands, subject, place)
	defer ofAnotherStream.Close()
	expectNumbers(t, ofAnotherStream, 0, 1)
}

func TestSendingAndFollowingGoOnWhenNATSComesBackEmpty(t *testing.T) {
	s, server := openStreams(t)
	f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), Place{})
	defer f.Close()
	sendNumbers(t, s, 0, 5)
	expectNumbers(t, f, 0, 5)
	port := server.Server.Addr().(*net.TCPAddr).Port
	server.Close()
	empty, err := bus.StartNATS(bus.Embedded{Dir: t.TempDir(), Port: port})
	coretest.Must(t, err)
	defer empty.Close()
	sendNumbers(t, s, 5, 6)
	expectNumbers(t, f, 5, 6)
}

// replaceCommands puts a new commands stream, with numbers from 0, in the place of the old one. It returns
// the place of number 4.
func replaceCommands(t *testing.T, s *Streams) Place {
	t.Helper()
	coretest.Must(t, s.DeleteStream(t.Context(), s.Names.Stream(schemas.Commands)))
	coretest.Must(t, s.ensure(t.Context()))
	sendNumbers(t, s, 0, 10)
	f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), Place{})
	defer f.Close()
	return expectNumbers(t, f, 0, 5)
}

func TestAStreamThatIsReplacedWithinASecondIsReadFromItsStart(t *testing.T) {
	s, _ := openStreams(t)
	lost := replaceCommands(t, s)
	lost.Created = replaceCommands(t, s).Created // however slow this machine is
	f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), lost)
	defer f.Close()
	expectNumbers(t, f, 0, 1)
}

func TestAPlaceHoldsWhereItOrItsStreamHasNoID(t *testing.T) {
	s, _ := openStreams(t)
	resume := func(from Place) Place {
		f := s.Follow(schemas.Commands, s.Names.Subject(schemas.Commands, "a"), from)
		defer f.Close()
		return expectNumbers(t, f, 4, 5)
	}
	place := replaceCommands(t, s)
	coretest.Equal(t, resume(Place{Created: place.Created, Next: place.Next}), place)

	stream, err := s.Stream(t.Context(), s.Names.Stream(schemas.Commands))
	coretest.Must(t, err)
	edited := stream.CachedInfo().Config
	edited.Metadata = nil
	_, err = s.UpdateStream(t.Context(), edited)
	coretest.Must(t, err)
	coretest.Equal(t, resume(place), Place{Created: place.Created, Next: place.Next})
}

func TestWhatWaitingCannotMendIsRefusedAtOnce(t *testing.T) {
	s, _ := openStreams(t)
	err := s.Send(t.Context(), []*nats.Msg{{Subject: s.Names.Subject(schemas.Commands, "a"), Data: make([]byte, 2<<20)}})
	coretest.Fails(t, err, "maximum payload")
	_, err = Open(t.Context(), s.Conn(), "other", Config{Replicas: 3}, zerolog.Nop())
	coretest.Fails(t, err, "replicas")
	_, err = Open(t.Context(), s.Conn(), "other", Config{MaxBytes: 1 << 60}, zerolog.Nop())
	coretest.Fails(t, err, "--nats-max-bytes")
}

func TestPartsOfTablesAreJoinedThroughRepeatsStrangersAndAStaleOwner(t *testing.T) {
	s, _ := openStreams(t)
	const region = "north.*"
	parts := func(epoch int64) (messages []*nats.Msg) {
		rows := make([]schemas.Penalty, 500)
		for i := range rows {
			rows[i] = schemas.Penalty{Offset: int64(i), Size: epoch, Item: strings.Repeat("x", 4000)}
		}
		encoded, err := schemas.PenaltyTable.Encode(schemas.Envelope{Region: region, Epoch: epoch, After: 4, Through: 9}, rows)
		coretest.Must(t, err)
		for _, part := range encoded {
			message := &nats.Msg{Subject: s.Names.Subject(schemas.Penalties, region), Header: nats.Header{}, Data: part.Body}
			part.Headers(message.Header.Set)
			messages = append(messages, message)
		}
		coretest.Equal(t, len(messages), 3)
		return messages
	}
	stale, fresh := parts(1), parts(2)
	coretest.Must(t, s.Send(t.Context(), []*nats.Msg{fresh[2], stale[0], fresh[0], fresh[1], fresh[1], stale[1]}))
	last, err := s.Last(t.Context(), schemas.Penalties, region)
	coretest.Must(t, err)
	coretest.Equal(t, last.Through, 4)

	coretest.Must(t, s.Send(t.Context(), []*nats.Msg{{Subject: stale[0].Subject, Data: []byte("stranger")}, fresh[2], stale[2]}))
	tables := FollowTables(s, schemas.PenaltyTable, region, Place{})
	defer tables.Close()
	for _, epoch := range []int64{2, 1} {
		batch, err := tables.Next(t.Context())
		coretest.Must(t, err)
		coretest.Equal(t, len(batch.Rows), 500)
		for i, row := range batch.Rows {
			coretest.List(t, []int64{row.Offset, row.Size}, int64(i), epoch)
		}
	}
}

func TestSplitKeepsEveryRunWithinAMessage(t *testing.T) {
	texts := make([]string, 100)
	for i := range texts {
		texts[i] = strings.Repeat("\x01", schemas.MaxItemBytes)
	}
	length, total := func(text *string) int { return len(*text) }, 0
	for _, run := range Split(1<<20, texts, length) {
		data, err := json.Marshal(run)
		coretest.Must(t, err)
		coretest.Equal(t, len(data) <= schemas.MaxTableBytes, true)
		total += len(run)
	}
	coretest.List(t, []int{total, len(Split(1<<20, nil, length))}, 100, 1)
}
