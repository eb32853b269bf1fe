//go:build integration

package faults_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

func shortBackoff(int) time.Duration { return 100 * time.Millisecond }

// awaitStall waits until a service says in its metrics, its log and `foresite status` what its first region waits for.
func (s *stage) awaitStall(kind, cause, words string) {
	s.t.Helper()
	replica := s.replicas[kind][0]
	replica.AwaitMetric(1, "foresite_waiting", "cause", cause, "region", s.regions[0].name)
	harness.Check(s.t, s.owner(kind).atLeast(10, "foresite_stalled_seconds"))
	replica.AwaitLog("stalled: " + words)
	harness.Await(s.t, "status to give the reason", func() error {
		if text := s.Run("status"); !strings.Contains(text, "waiting for "+cause+": "+words) {
			return fmt.Errorf("it says\n%s", text)
		}
		return nil
	})
}

func (s *stage) awaitNoStall(kind string) {
	s.t.Helper()
	s.replicas[kind][0].AwaitMetric(0, "foresite_stalled_seconds")
	s.replicas[kind][0].AwaitLog("no longer stalled")
}

// openTransaction holds a region back with another producer's transaction, which is then aborted.
func (b brokers) openTransaction(t *testing.T) {
	s, r := b.startOne(t)
	s.send(100)
	s.awaitAll()
	producer := b.kafka.Foreign(t, kgo.TransactionalID(string(s.Names)), kgo.TransactionTimeout(harness.Patience))
	harness.Check(t, producer.BeginTransaction())
	harness.Check(t, producer.ProduceSync(t.Context(), s.foreignRecords(r, 1)...).FirstErr())
	s.send(100)
	for _, kind := range []string{forecaster, placer} {
		s.awaitStall(kind, "transaction", "a producer's open transaction holds back")
		s.owner(kind).expect(t, 101, "foresite_lag_events")
	}
	harness.Check(t, producer.EndTransaction(t.Context(), kgo.TryAbort))
	s.verify()
	s.awaitNoStall(placer)
}

// lostPenalties takes away the last updates while the placer is away, and no event follows. The forecaster is frozen, so it
// cannot notice. Further events then show a placer that can only wait.
func (b brokers) lostPenalties(t *testing.T) {
	s, r := b.startOne(t)
	s.send(200)
	s.awaitAll()
	away, frozen := s.replicas[placer][0], s.replicas[forecaster][0]
	s.stop(away)
	penalties, err := s.js.Stream(t.Context(), s.Names.Stream(schemas.Penalties))
	harness.Check(t, err)
	kept := penalties.CachedInfo().State.LastSeq
	s.send(200)
	s.awaitPublished(forecaster, 399)
	s.freeze(frozen)
	info, err := penalties.Info(t.Context())
	harness.Check(t, err)
	for sequence := kept + 1; sequence <= info.State.LastSeq; sequence++ {
		harness.Check(t, penalties.DeleteMsg(t.Context(), sequence))
	}
	away.Restart()
	s.awaitServed()[r.name].expect(t, 1, "foresite_penalties_rebuilt_total")

	s.send(100)
	s.awaitStall(placer, "forecaster", "it waits for the forecaster's penalties of offset 400")
	s.thaw(frozen)
	s.verify()
	s.awaitNoStall(placer)
}

// oversizedBatch sends 80 MB that compress to almost nothing.
func (b brokers) oversizedBatch(t *testing.T) {
	s, r := b.startOne(t)
	s.send(100)
	producer := b.kafka.Foreign(t, kgo.ProducerBatchCompression(kgo.ZstdCompression()), kgo.ProducerBatchMaxBytes(90<<20), kgo.BrokerMaxWriteBytes(100<<20))
	huge := &kgo.Record{Topic: s.Names.EventsTopic(), Key: []byte(r.name), Value: bytes.Repeat([]byte(" "), 80<<20)}
	harness.Check(t, producer.ProduceSync(t.Context(), huge).FirstErr())
	s.send(100)
	s.verify()
	letters := harness.Tail[schemas.DeadLetter](s.Deployment, "dead-letters")
	if len(letters) != 1 || letters[0].Offset != 100 || !strings.Contains(letters[0].Reason, "unpacks to more than the limit") {
		t.Errorf("the dead letters are %+v, want one for the batch", letters)
	}
	s.replicas[forecaster][0].AwaitMetric(1, "foresite_unreadable_batches_total")
}

func (b brokers) smallForecastTopic(t *testing.T) {
	s, _ := b.startOne(t)
	b.kafka.Configure(s.Names.ForecastsTopic(), "max.message.bytes", "1000")
	s.send(400)
	s.verify()
	replica := s.replicas[forecaster][0]
	replica.AwaitLog("skipped a snapshot; raise max.message.bytes")
	s.await(forecaster, "to count a skipped snapshot", func(_ *viewerRegion, o owner) error { return o.atLeast(1, "foresite_forecasts_skipped_total") })

	b.kafka.Configure(s.Names.ForecastsTopic(), "max.message.bytes", "1048588")
	before := s.owner(forecaster).Sum("foresite_forecasts_total")
	stop := s.stream(10)
	s.await(forecaster, "to publish again", func(_ *viewerRegion, o owner) error { return o.atLeast(before+1, "foresite_forecasts_total") })
	stop()
}

// strictNATS has a server of its own, with small messages and an account that wants every stream to have a size.
func (b brokers) strictNATS(t *testing.T) {
	b.nats = harness.StartNATS(t, 1, "max_payload: 16KB", "no_auth_user: only",
		"accounts {ours {users: [{user: only}], jetstream {max_file: 8GB, max_bytes_required: true}}}")
	s, _ := b.startOne(t)
	s.send(3000)
	for _, kind := range []string{forecaster, placer} {
		s.awaitCheckpoint(kind)
		harness.Check(t, s.owner(kind).atLeast(16<<10, "foresite_checkpoint_bytes"))
	}
	for _, kind := range sharded {
		s.stop(s.replicas[kind][0])
		s.replicas[kind][0].Restart()
	}
	s.send(100)
	s.expectDirectory(s.verify())
	s.owner(placer).expect(t, 0, "foresite_checkpoints_passed_over_total")
}

// hungBroker freezes the first address of --kafka, and then needs a takeover, a new process and new topics.
func (b brokers) hungBroker(t *testing.T) {
	s := b.newStage(t, []string{"metro"})
	s.start(2)
	s.send(200)
	s.awaitAll()
	defer b.kafka.AwaitReady()
	defer hangBroker(b.kafka.Brokers[0])()
	for _, kind := range sharded {
		s.owner(kind).Kill()
	}
	s.ingest.Restart()
	s.send(200)
	s.expectDirectory(s.verify())

	// By now the cluster lists only two brokers.
	fresh := b.newStage(t, []string{"metro"}, "log-format=json")
	fresh.ingest = fresh.Start("ingest")
	fresh.send(1)
	if _, replicas := b.kafka.Partition(fresh.Names.EventsTopic(), 0); len(replicas) != 3 {
		t.Errorf("a topic that was made meanwhile has the replicas %v", replicas)
	}
	fresh.ingest.AwaitLog(fmt.Sprintf(`"topic":%q,"partitions":2,"replicas":3,"min.insync.replicas":2`, fresh.Names.EventsTopic()))
}
