package checkpoint

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// sample is a checkpoint of a catalog with one item.
func sample(t testing.TB, next int64) []byte {
	t.Helper()
	catalog := model.NewCatalog()
	catalog.Intern("film")
	data, err := Encode(Header{Log: "log", Settings: "lru", Epoch: 3, Next: next}, catalog)
	coretest.Must(t, err)
	return bytes.Join(data, nil)
}

func sealed(content []byte) []byte {
	return binary.BigEndian.AppendUint32(slices.Clone(content), crc32.ChecksumIEEE(content))
}

func TestACheckpointRestoresItsState(t *testing.T) {
	data := sample(t, 7)
	const opening = "foresite checkpoint 1\n" + `{"log":"log","settings":"lru","epoch":3,"next":7}` + "\n"
	coretest.Equal(t, string(data[:len(opening)]), opening)
	c, err := Decode(data)
	coretest.Must(t, err)
	catalog := model.NewCatalog()
	coretest.Must(t, c.Restore(catalog))
	coretest.List(t, catalog.Names(), "", "film")
}

func TestEveryCutAndEveryChangedByteIsNoticed(t *testing.T) {
	data := sample(t, 7)
	for i := range data {
		changed := slices.Clone(data)
		changed[i] ^= 0x10
		_, cutErr := Decode(data[:i])
		if _, err := Decode(changed); err == nil || cutErr == nil {
			t.Errorf("at byte %d a cut gives %v, and a change %v", i, cutErr, err)
		}
	}
	_, err := Decode(sealed(bytes.Replace(data[:len(data)-crc32.Size], []byte("1\n"), []byte("2\n"), 1)))
	coretest.Fails(t, err, `version "2"`)
}

func FuzzDecode(f *testing.F) {
	data := sample(f, 7)
	f.Add(data[:len(data)-crc32.Size])
	f.Fuzz(func(t *testing.T, content []byte) {
		if c, err := Decode(sealed(content)); err == nil && !bytes.HasSuffix(content, c.state) {
			t.Errorf("the state %q is not the end of %q", c.state, content)
		}
	})
}

type store struct {
	*Series
	t *testing.T
}

func newStore(t *testing.T, saved ...int64) store {
	t.Helper()
	conn, _ := bustest.NATS(t)
	streams, err := jetstream.Open(t.Context(), conn, schemas.DefaultNames, jetstream.Config{MaxBytes: 8 << 20}, zerolog.Nop())
	coretest.Must(t, err)
	s := store{NewSeries(streams, "placer", "north", zerolog.Nop()), t}
	s.save(saved...)
	return s
}

func (s store) save(offsets ...int64) {
	for _, next := range offsets {
		coretest.Must(s.t, s.Save(s.t.Context(), Encoded{sample(s.t, next)}))
	}
}

// offers checks which checkpoints a reader that refuses them all gets to see.
func (s store) offers(want ...int64) {
	s.t.Helper()
	var got []int64
	_, _, err := s.Load(s.t.Context(), func(c *Checkpoint) error {
		got = append(got, c.Next)
		return errors.New("refused")
	})
	coretest.Must(s.t, err)
	coretest.List(s.t, got, want...)
}

func TestTheNextOwnerWritesOverTheOlderCheckpoint(t *testing.T) {
	s := newStore(t)
	s.offers()
	s.save(1, 2, 3)
	s.offers(3, 2)
	s.Series = NewSeries(s.streams, "placer", "north", zerolog.Nop())
	used, passedOver, err := s.Load(t.Context(), func(*Checkpoint) error { return nil })
	coretest.Equal(t, used && passedOver == 0 && err == nil, true)
	s.save(4)
	s.offers(4, 3)
}

func TestAnObjectThatHasLostItsChunksIsPassedOver(t *testing.T) {
	s := newStore(t, 1, 2)
	_, found, err := s.list(t.Context())
	coretest.Must(t, err)
	stream, err := objectStream{s.streams}.open(t.Context())
	coretest.Must(t, err)
	coretest.Must(t, stream.Purge(t.Context(), natsjs.WithPurgeSubject(objectStream{s.streams}.chunks(found[0].NUID))))
	s.offers(1)
}

func TestAnObjectWithAnUnreadableDescriptionIsWrittenAgain(t *testing.T) {
	s := newStore(t, 1, 2)
	_, err := s.streams.Publish(t.Context(), objectStream{s.streams}.description(base64.URLEncoding.EncodeToString([]byte(s.object(0)))), []byte("{"))
	coretest.Must(t, err)
	s.offers(2)
	s.save(3)
	s.offers(3, 2)
}

func TestAnOutageIsNotTakenForDamage(t *testing.T) {
	s := newStore(t, 1, 2)
	_, _, err := s.Load(t.Context(), func(*Checkpoint) error {
		s.streams.Conn().Close()
		return errors.New("refused")
	})
	coretest.Fails(t, err, "connection closed")
}

func TestSweepRemovesOnlyOldChunksOfUnfinishedWrites(t *testing.T) {
	s := newStore(t, 1, 2)
	_, err := s.streams.Publish(t.Context(), objectStream{s.streams}.chunks("unfinished"), []byte("x"))
	coretest.Must(t, err)
	stream, err := objectStream{s.streams}.open(t.Context())
	coretest.Must(t, err)
	for i, before := range []time.Time{time.Now().Add(-time.Hour), time.Now().Add(time.Hour)} {
		coretest.Must(t, Sweep(t.Context(), s.streams, before))
		left, err := objectStream{s.streams}.orphans(t.Context(), stream)
		coretest.Must(t, err)
		coretest.Equal(t, len(left), 1-i)
	}
	s.offers(2, 1)
}

func TestAReaderWaitsForTheStoreAfterEachWindow(t *testing.T) {
	var read int
	var waitedAt []int
	r := &pacedReader{rest: [][]byte{make([]byte, 7), make([]byte, 2*windowBytes-6)}, awaitStored: func() error {
		waitedAt = append(waitedAt, read)
		return nil
	}}
	for chunk := make([]byte, 128<<10); len(r.rest) > 0; {
		n, err := r.Read(chunk)
		coretest.Must(t, err)
		read += n
	}
	coretest.List(t, waitedAt, windowBytes, 2*windowBytes)
}

func TestACheckpointOfSeveralWindowsIsStoredWhole(t *testing.T) {
	s := newStore(t)
	data := make([]byte, 2*windowBytes+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	coretest.Must(t, s.Save(t.Context(), Encoded{data[:7], data[7:]}))
	bucket, err := s.streams.CheckpointBucket(t.Context())
	coretest.Must(t, err)
	patient, cancel := context.WithTimeout(t.Context(), time.Minute) // the client's own 5 s are too few under the race detector
	defer cancel()
	stored, err := bucket.GetBytes(patient, s.object(0))
	coretest.Must(t, err)
	coretest.Equal(t, bytes.Equal(stored, data), true)
}
