//go:build integration

package faults_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// takeover is what a service logs when it has restored a region.
type takeover struct {
	Message    string
	Checkpoint bool
	Offset     int64
}

func lastTakeover(t *testing.T, replica *harness.Service) (last takeover) {
	t.Helper()
	for line := range strings.Lines(replica.Log()) {
		var entry takeover
		if json.Unmarshal([]byte(line), &entry) == nil && entry.Message == "took the region over" {
			last = entry
		}
	}
	if last.Message == "" {
		t.Fatalf("%s has logged no takeover", replica.Name)
	}
	return last
}

// checkpoints returns a service's two checkpoints of the first region, the newer first.
func (s *stage) checkpoints(kind string) (natsjs.ObjectStore, []*natsjs.ObjectInfo) {
	s.t.Helper()
	bucket, err := s.js.ObjectStore(s.t.Context(), s.Names.CheckpointBucket())
	harness.Check(s.t, err)
	objects := make([]*natsjs.ObjectInfo, 2)
	for turn := range objects {
		objects[turn], err = bucket.GetInfo(s.t.Context(), fmt.Sprintf("%s/%s/%d", kind, s.regions[0].name, turn))
		harness.Check(s.t, err)
	}
	slices.SortFunc(objects, func(a, b *natsjs.ObjectInfo) int { return b.ModTime.Compare(a.ModTime) })
	return bucket, objects
}

// flipBit stores the object again, so that only the checkpoint's own checksum can tell.
func (s *stage) flipBit(bucket natsjs.ObjectStore, object *natsjs.ObjectInfo) {
	data, err := bucket.GetBytes(s.t.Context(), object.Name)
	harness.Check(s.t, err)
	data[len(data)/2] ^= 1
	_, err = bucket.PutBytes(s.t.Context(), object.Name, data)
	harness.Check(s.t, err)
}

// loseChunks leaves an object's description without its content.
func (s *stage) loseChunks(object *natsjs.ObjectInfo) {
	stream, err := s.js.Stream(s.t.Context(), "OBJ_"+object.Bucket)
	harness.Check(s.t, err)
	harness.Check(s.t, stream.Purge(s.t.Context(), natsjs.WithPurgeSubject(fmt.Sprintf("$O.%s.C.%s", object.Bucket, object.NUID))))
}

// garble leaves an object with a description that cannot be read.
func (s *stage) garble(object *natsjs.ObjectInfo) {
	subject := fmt.Sprintf("$O.%s.M.%s", object.Bucket, base64.URLEncoding.EncodeToString([]byte(object.Name)))
	_, err := s.js.Publish(s.t.Context(), subject, []byte("{"))
	harness.Check(s.t, err)
}

// damagedCheckpoints has checkpoints written only at SIGTERM, so that their offsets are known.
func (b brokers) damagedCheckpoints(t *testing.T) {
	s, _ := b.startOne(t, "checkpoint-every=1h", "log-format=json")
	stateful := []*harness.Service{s.replicas[forecaster][0], s.replicas[placer][0]}
	restart := func(damage func(kind string), want takeover, passedOver int64) {
		t.Helper()
		s.send(200)
		s.awaitAll()
		s.stop(stateful...)
		for _, replica := range stateful {
			damage(replica.Kind)
			replica.Restart()
		}
		for _, replica := range stateful {
			s.owner(replica.Kind).expect(t, passedOver, "foresite_checkpoints_passed_over_total")
			if got := lastTakeover(t, replica); got.Checkpoint != want.Checkpoint || got.Offset != want.Offset {
				t.Errorf("%s resumed as %+v, want %+v", replica.Name, got, want)
			}
		}
	}
	restart(func(string) {}, takeover{Checkpoint: true, Offset: 200}, 0)
	restart(func(kind string) {
		bucket, objects := s.checkpoints(kind)
		s.flipBit(bucket, objects[0])
	}, takeover{Checkpoint: true, Offset: 200}, 1)
	restart(func(kind string) {
		bucket, objects := s.checkpoints(kind)
		s.loseChunks(objects[0])
		s.flipBit(bucket, objects[1])
	}, takeover{Checkpoint: false, Offset: 0}, 2)
	restart(func(kind string) {
		_, objects := s.checkpoints(kind)
		s.garble(objects[0])
	}, takeover{Checkpoint: true, Offset: 0}, 0)
	restart(func(string) {}, takeover{Checkpoint: true, Offset: 1000}, 0)
	s.send(200)
	s.verify()
}

// drain stops every service in mid-stream. Each exits cleanly, and leaves a checkpoint though none was due.
func (b brokers) drain(t *testing.T) {
	s, _ := b.startOne(t, "checkpoint-every=1h", "log-format=json")
	stop := s.stream(10)
	s.awaitMore()
	s.awaitAll()
	services := []*harness.Service{s.replicas[router][0], s.replicas[placer][0], s.replicas[forecaster][0], s.ingest}
	s.stop(services...)
	for _, service := range services {
		service.Restart()
	}
	s.awaitMore()
	s.awaitAll()
	stop()
	ledgers := s.verify()
	s.expectDirectory(ledgers)
	for _, replica := range services[1:3] {
		if got := lastTakeover(t, replica); !got.Checkpoint || got.Offset == 0 {
			t.Errorf("%s left no checkpoint: it resumed as %+v", replica.Name, got)
		}
	}
	s.owner(placer).expect(t, 0, "foresite_events_total", "outcome", "duplicate")
}

// lostStreams takes from NATS, while the placer is away, the penalties that it has yet to read, and then all
// else but the commands. Kafka is the truth, so the same commands must follow.
func (b brokers) lostStreams(t *testing.T) {
	s, _ := b.startOne(t)
	s.send(200)
	s.awaitAll()
	away := s.owner(placer).Service
	s.stop(away)
	s.send(200)
	s.replicas[forecaster][0].AwaitMetric(400, "foresite_events_total")
	s.stop(s.replicas[forecaster][0]) // or it might notice, and send them again
	harness.Check(t, s.js.DeleteStream(t.Context(), s.Names.Stream(schemas.Penalties)))
	s.replicas[forecaster][0].Restart()
	away.Restart()
	s.send(100)
	s.awaitAll()
	s.owner(placer).expect(t, 1, "foresite_penalties_rebuilt_total")

	epoch := s.owner(placer).Sum("foresite_region_epoch")
	harness.Check(t, s.js.DeleteObjectStore(t.Context(), s.Names.CheckpointBucket()))
	harness.Check(t, s.js.DeleteKeyValue(t.Context(), region.LeaseBucket(s.Names)))
	for _, channel := range []schemas.Channel{schemas.Penalties, schemas.Decisions, schemas.Sources} {
		harness.Check(t, s.js.DeleteStream(t.Context(), s.Names.Stream(channel)))
	}
	stop := s.stream(10)
	s.await(placer, "to claim the region again", func(_ *viewerRegion, o owner) error { return o.atLeast(epoch+1, "foresite_region_epoch") })
	s.awaitMore()
	stop()
	s.expectDirectory(s.verify())
}

// lostDelivery takes a subject's last message from under its follower, as a cut connection can. No later
// message shows the gap, and heartbeats go on.
func (b brokers) lostDelivery(t *testing.T) {
	s := b.newStage(t, nil)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	defer cancel()
	streams, err := jetstream.Open(ctx, s.js.Conn(), s.Names, jetstream.Config{}, zerolog.Nop())
	harness.Check(t, err)
	subject := s.Names.Subject(schemas.Commands, "metro", "a")
	follower := streams.Follow(schemas.Commands, subject, jetstream.Place{})
	defer follower.Close()
	harness.Check(t, follower.Open(ctx))
	harness.Check(t, streams.Send(ctx, []*nats.Msg{{Subject: subject, Data: []byte("last")}}))

	stream, err := s.js.Stream(ctx, s.Names.Stream(schemas.Commands))
	harness.Check(t, err)
	consumer, err := stream.Consumer(ctx, <-stream.ConsumerNames(ctx).Name())
	harness.Check(t, err)
	_, err = consumer.Next()
	harness.Check(t, err)

	message, _, err := follower.Next(ctx)
	harness.Check(t, err)
	if string(message.Data) != "last" {
		t.Errorf("the follower got %q", message.Data)
	}
}
