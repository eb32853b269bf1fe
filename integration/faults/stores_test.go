//go:build integration

package faults_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// awaitPublished waits until a service's lease says that the first region's results are out up to an offset.
func (s *stage) awaitPublished(kind string, offset int64) {
	s.t.Helper()
	harness.Await(s.t, "the lease of the "+kind, func() error {
		claims, err := region.ReadClaims(s.t.Context(), s.js, s.Names)
		for _, claim := range claims {
			if claim.Service == kind && slices.Contains(claim.Regions, region.Progress{Region: s.regions[0].name, Offset: offset}) {
				return nil
			}
		}
		return errors.Join(err, fmt.Errorf("the leases are %+v", claims))
	})
}

// weakStores meets the topics and streams of a deployment that began with one replica of each.
func (b brokers) weakStores(t *testing.T) {
	s, _ := b.startOne(t, "kafka-replicas=1", "nats-replicas=1")
	s.stop(s.services()...)
	s.Set("kafka-replicas=0", "nats-replicas=0")
	replica := s.Start(placer)
	replica.AwaitLog("the topic is weak: its replicas are 1 and not 3")
	replica.AwaitLog("the stream is weak: its replicas are 1 and not 3")
	for _, name := range []string{s.Names.EventsTopic(), s.Names.Stream(schemas.Commands), "KV_" + region.LeaseBucket(s.Names)} {
		replica.AwaitMetric(1, "foresite_weak_store", "name", name)
	}

	lax := b.newStage(t, []string{"metro"})
	b.kafka.Events(lax.Deployment, partitions)
	b.kafka.Configure(lax.Names.EventsTopic(), "min.insync.replicas", "1")
	lax.Start("ingest").AwaitLog("set min.insync.replicas=2")
}

// nodeWithoutStreams deletes a running node's stream while the services, which know its settings, are away.
func (b brokers) nodeWithoutStreams(t *testing.T) {
	s := b.newStage(t, []string{"metro"})
	s.regions[0].spec.OriginURL = startOrigin(t)
	s.configure()
	s.start(1)
	node := s.Start("node", "--site", "a", "--dir", t.TempDir())
	node.AwaitLog("following commands")
	s.stop(s.services()...)
	name := s.Names.Stream(schemas.Commands)
	harness.Check(t, s.js.DeleteStream(t.Context(), name))
	node.AwaitLog("stream not found")
	if _, err := s.js.Stream(t.Context(), name); !errors.Is(err, natsjs.ErrStreamNotFound) {
		t.Fatalf("the node has made the stream again: %v", err)
	}
	s.start(1)
	s.send(100)
	s.awaitAll()
	node.AwaitMetric(float64(s.ledgers()[siteKey{"metro", "a"}].cursor.Applied), "foresite_node_applied_command")
}

// truncatedLog has the only replica of the log lose its tail in a crash, and grow past its old end before the services
// look again. The placer looks with the reader that it had, and the forecaster from a checkpoint of the lost records.
func (b brokers) truncatedLog(t *testing.T) {
	s, r := b.startOne(t, "kafka-replicas=1")
	partition := bus.Hash(r.name, partitions)
	leader, _ := b.kafka.Partition(s.Names.EventsTopic(), partition)
	broker := b.kafka.Brokers[leader]
	segment := filepath.Join(broker.Dir, fmt.Sprint(s.Names.EventsTopic(), "-", partition), "00000000000000000000.log")
	s.send(200)
	s.awaitCheckpoint(placer)
	kept, err := os.Stat(segment)
	harness.Check(t, err)
	s.send(100)
	s.awaitCheckpoint(placer)
	s.awaitCheckpoint(forecaster)
	before := s.ledgers()

	s.stop(s.replicas[forecaster][0])
	s.freeze(s.replicas[placer][0])
	broker.Kill()
	harness.Check(t, os.Truncate(segment, kept.Size()))
	broker.Restart()
	r.acknowledged.Add(-100)
	r.drawn -= 100 // other requests take the times and the numbers of the lost ones
	s.send(200)
	s.thaw(s.replicas[placer][0])
	s.replicas[forecaster][0].Restart()
	b.kafka.AwaitReady()

	s.replicas[forecaster][0].AwaitLog("the log has lost the records")
	s.awaitAll()[r.name].expect(t, 400, "foresite_requests_total")
	want, ledgers := s.backtest(r), s.ledgers()
	for key, l := range ledgers {
		if l.cursor.History == before[key].cursor.History {
			t.Errorf("site %s is still in the history of the lost records", key.site)
		}
		since := asRows(key.site, l.applied[l.historyBegan:])
		if len(since) == 0 || len(since) > len(want[key.site]) {
			t.Fatalf("site %s got %d commands since, of %d", key.site, len(since), len(want[key.site]))
		}
		expectSame(t, "commands of the log as it is now", since, want[key.site][len(want[key.site])-len(since):])
	}
}
