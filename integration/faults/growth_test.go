//go:build integration

package faults_test

import (
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// sizeThatMoves is the least number of partitions at which a region's key goes to a new one.
func sizeThatMoves(r *viewerRegion) int {
	size := partitions
	for bus.Hash(r.name, size) < partitions {
		size++
	}
	return size
}

func (s *stage) foreignRecords(r *viewerRegion, count int) (records []*kgo.Record) {
	for _, event := range r.draw(count) {
		value, err := event.AppendJSON(nil)
		harness.Check(s.t, err)
		records = append(records, &kgo.Record{Topic: s.Names.EventsTopic(), Key: []byte(r.name), Value: value})
	}
	return records
}

// sendToNewPartition produces as Java's client does.
func (b brokers) sendToNewPartition(s *stage, r *viewerRegion, count int) {
	b.kafka.Partition(s.Names.EventsTopic(), sizeThatMoves(r)-1)
	records := s.foreignRecords(r, count)
	for _, record := range records {
		record.Partition = int32(bus.Hash(r.name, sizeThatMoves(r)))
	}
	client := b.kafka.Foreign(s.t, kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.RetryBackoffFn(shortBackoff), kgo.MetadataMinAge(shortBackoff(0)))
	harness.Await(s.t, "the new partition to take requests", func() error { return client.ProduceSync(s.t.Context(), records...).FirstErr() })
	r.acknowledged.Add(int64(count))
}

func (s *stage) services() []*harness.Service {
	return []*harness.Service{s.replicas[router][0], s.replicas[placer][0], s.replicas[forecaster][0], s.ingest}
}

// grownTopic adds partitions under running services, and then starts them again with nothing left in NATS but the commands.
func (b brokers) grownTopic(t *testing.T) {
	s, r := b.startOne(t)
	s.send(200)
	s.awaitAll()
	b.kafka.Grow(s.Names.EventsTopic(), sizeThatMoves(r))
	b.kafka.Grow(s.Names.ForecastsTopic(), sizeThatMoves(r))
	b.sendToNewPartition(s, r, 50)
	s.awaitAll()
	s.send(100)
	s.awaitAll()

	s.stop(s.services()...)
	harness.Check(t, s.js.DeleteObjectStore(t.Context(), s.Names.CheckpointBucket()))
	harness.Check(t, s.js.DeleteKeyValue(t.Context(), region.LeaseBucket(s.Names)))
	for _, channel := range []schemas.Channel{schemas.Penalties, schemas.Decisions} {
		harness.Check(t, s.js.DeleteStream(t.Context(), s.Names.Stream(channel)))
	}
	for _, service := range s.services() {
		service.Restart()
	}
	s.send(200)
	s.expectDirectory(s.verify())

	events := b.kafka.Events(s.Deployment, partitions)
	_, end, err := events.Offsets(t.Context(), bus.Hash(r.name, sizeThatMoves(r)))
	harness.Check(t, err)
	if end != 50 {
		t.Errorf("the new partition has %d records, and only the other producer's 50 belong there", end)
	}
	type placed struct{ Partition int }
	for _, line := range harness.Tail[placed](s.Deployment, "forecasts", "--meta") {
		if line.Partition != bus.Hash(r.name, partitions) {
			t.Fatalf("a forecast went to partition %d", line.Partition)
		}
	}
}

// grownBeforeTheUpgrade meets a deployment of the first release that has no record of its partitions, and stranded events.
func (b brokers) grownBeforeTheUpgrade(t *testing.T) {
	s := b.newStage(t, []string{"metro"}, "policy=nac", "log-format=json")
	r := s.regions[0]
	s.Binary = harness.FirstRelease(t)
	s.start(1)
	s.send(300)
	s.awaitAll()
	s.stop(s.services()...)
	b.kafka.Grow(s.Names.EventsTopic(), sizeThatMoves(r))
	b.sendToNewPartition(s, r, 50)

	s.Binary = ""
	s.start(1)
	s.awaitAll()
	s.send(100)
	s.awaitAll()[r.name].expect(t, 450, "foresite_requests_total")
	for _, kind := range []string{forecaster, placer} {
		if got := lastTakeover(t, s.owner(kind).Service); !got.Checkpoint || got.Offset < 300 {
			t.Errorf("the %s resumed as %+v, and not from its checkpoint", kind, got)
		}
	}
	for key, l := range s.ledgers() {
		if l.resyncs != 2 {
			t.Errorf("site %s had to send its inventory %d times, want once for each build", key.site, l.resyncs)
		}
		for i, command := range l.applied {
			if command.Sequence != uint64(i+1) {
				t.Fatalf("command %d of site %s has the number %d", i+1, key.site, command.Sequence)
			}
		}
	}
}
