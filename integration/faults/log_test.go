//go:build integration

package faults_test

import (
	"testing"

	"github.com/segmentio/kafka-go"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// trimmedLog loses the checkpoints and the decisions after retention has removed the log's beginning. The
// placer cannot find its way back to the same state, so nodes must not act out its second go at the past.
func (b brokers) trimmedLog(t *testing.T) {
	s, r := b.startOne(t)
	s.send(300)
	before := s.verify()
	stateful := []*harness.Service{s.replicas[forecaster][0], s.replicas[placer][0]}
	s.stop(stateful...)
	events := b.kafka.Events(s.Deployment, partitions)
	b.kafka.Trim(events.Name, events.Partition(r.name), 100)
	r.acknowledged.Add(-100)
	harness.Check(t, s.js.DeleteObjectStore(t.Context(), s.Names.CheckpointBucket()))
	harness.Check(t, s.js.DeleteStream(t.Context(), s.Names.Stream(schemas.Decisions)))
	for _, replica := range stateful {
		replica.Restart()
	}
	s.awaitServed()
	s.send(100)
	s.awaitAll()

	for key, l := range s.ledgers() {
		since := l.applied[len(before[key].applied):]
		if len(since) == 0 || since[0].Offset < 300 {
			t.Errorf("site %s went on with %+v, want the commands from offset 300", key.site, since[:min(1, len(since))])
		}
		if l.resyncs != 2 {
			t.Errorf("site %s had to send its inventory %d times, want once for each history", key.site, l.resyncs)
		}
	}
}

// topicMadeAgain replaces the events topic under running services. Each says so and exits, and after
// the restart nothing of the old log counts.
func (b brokers) topicMadeAgain(t *testing.T) {
	s, r := b.startOne(t)
	s.send(100)
	s.awaitCheckpoint(placer)
	s.stop(s.ingest)
	topic, client := s.Names.EventsTopic(), b.kafka.Client()
	deleted, err := client.DeleteTopics(t.Context(), &kafka.DeleteTopicsRequest{Topics: []string{topic}})
	harness.Check(t, err)
	harness.Check(t, deleted.Errors[topic])
	s.ingest.Restart()
	r.acknowledged.Store(0)
	s.send(200)

	for _, kind := range sharded {
		replica := s.replicas[kind][0]
		replica.AwaitLog("was made again; start the " + kind + " again")
		if status := replica.Wait(); status != 1 {
			t.Errorf("%s exited with status %d", replica.Name, status)
		}
		replica.Restart()
	}
	s.awaitServed()[r.name].expect(t, 200, "foresite_requests_total")
	want := s.backtest(r)
	ledgers := s.ledgers()
	for key, l := range ledgers {
		l.applied = l.applied[l.historyBegan:]
		expectSame(t, "commands of the new log", asRows(key.site, l.applied), want[key.site])
	}
	s.expectDirectory(ledgers)
}
