//go:build integration

package faults_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// produce writes one region's events straight to Kafka, each with that many spaces after it.
func produce(t *testing.T, topic *bus.Topic, padding int, events ...schemas.Event) {
	t.Helper()
	records := make([]bus.Record, len(events))
	for i := range events {
		text, err := events[i].AppendJSON(nil)
		harness.Check(t, err)
		records[i].Value = []byte(string(text) + strings.Repeat(" ", padding))
	}
	_, err := topic.Produce(t.Context(), events[0].Region, records...)
	harness.Check(t, err)
}

func (b brokers) irregularEvents(t *testing.T) {
	s := b.newStage(t, []string{"metro"}, "idle-tick=1s")
	r := s.regions[0]
	s.start(1)
	first := r.draw(200)
	odd := func(id string, at int64) schemas.Event {
		return schemas.Event{ID: id, Time: schemas.Time(at), Site: "a", Item: "/film-1", Size: itemSize(1)}
	}
	late, nextYear := odd("late", r.now()-3600), odd("next year", time.Now().AddDate(1, 0, 0).Unix())
	// A second older still, an event is history. One alone is too little to be learnt.
	old := odd("old", r.now()-3601)
	// This one is in the past by the wall clock, and a month ahead of the region's.
	leap := odd("leap", r.now()+30*24*3600)
	unknownSite := odd("stray", r.now())
	unknownSite.Region, unknownSite.Site = r.name, "nowhere"
	harness.Check(t, s.deliver(first))
	harness.Check(t, s.deliver([]schemas.Event{late, old, nextYear, leap}))
	r.acknowledged.Add(203)
	produce(t, b.kafka.Events(s.Deployment, partitions), 0, unknownSite)
	s.send(50)

	// What makes an event a duplicate must outlive the process that first saw it.
	for _, kind := range []string{forecaster, placer} {
		s.awaitCheckpoint(kind)
	}
	for _, kind := range []string{forecaster, placer} {
		s.replicas[kind][0].Restart()
	}
	harness.Check(t, s.deliver(append(first[100:], late, old)))
	s.send(50)
	s.verify()
	for _, kind := range []string{forecaster, placer} {
		o := s.owner(kind)
		o.expect(t, 102, "foresite_events_total", "outcome", "duplicate")
		o.expect(t, 1, "foresite_events_total", "outcome", "rejected")
		o.expect(t, 1, "foresite_irregular_events_total", "kind", "late")
		o.expect(t, 2, "foresite_irregular_events_total", "kind", "future")
		o.expect(t, r.now(), "foresite_region_clock_seconds")
	}
	s.owner(forecaster).expect(t, 1, "foresite_history_unlearnt_events")
	if letters := harness.Tail[schemas.DeadLetter](s.Deployment, "dead-letters"); len(letters) != 1 || !strings.Contains(letters[0].Reason, "nowhere") {
		t.Errorf("the dead letters are %+v, want one for the unknown site", letters)
	}

	// Once the region is live, the wall clock moves it through quiet minutes.
	now := time.Now().Unix()
	harness.Check(t, s.deliver([]schemas.Event{odd("live", now), odd("live too", now)}))
	s.await(placer, "to follow the wall clock", func(_ *viewerRegion, o owner) error {
		return o.atLeast(float64(now+2), "foresite_region_clock_seconds")
	})
	harness.Check(t, s.owner(placer).atLeast(1, "foresite_irregular_events_total", "kind", "idle_tick"))
}

// slowConsumer stops the forecaster. The placer can only wait, while megabytes of events gather.
func (b brokers) slowConsumer(t *testing.T) {
	const backlog, padding = 10_000, 5_000
	s, r := b.startOne(t)
	s.send(200)
	s.awaitAll()
	slow, waiting := s.owner(forecaster), s.owner(placer)
	heap := func() float64 {
		samples, err := harness.Scrape(waiting.URL)
		harness.Check(t, err)
		return samples.Sum("go_memstats_heap_alloc_bytes")
	}
	before := heap()
	s.freeze(slow.Service)
	produce(t, b.kafka.Events(s.Deployment, partitions), padding, r.draw(backlog)...)
	r.acknowledged.Add(backlog)
	waiting.AwaitMetric(backlog, "foresite_lag_events")
	if after := heap(); after == 0 || after-before > backlog*padding/2 {
		t.Errorf("the placer's heap went from %.0f to %.0f bytes, with %d bytes of events waiting", before, after, backlog*padding)
	}
	if _, err := s.lookup(s.replicas[router][0], "a", "/film-1"); err != nil {
		t.Errorf("the router does not answer while the placer waits: %v", err)
	}
	s.thaw(slow.Service)
	s.verify()
	waiting.AwaitMetric(0, "foresite_lag_events")
}

// ingestWithoutKafka is the only scenario beside others to use the proxy, so it may block it.
func (b brokers) ingestWithoutKafka(t *testing.T) {
	s := b.newStage(t, []string{"metro"})
	r := s.regions[0]
	s.ingest = s.Start("ingest", "--kafka", b.kafka.ProxyAddr, "--queue", "1MiB", "--ack-timeout", "3s")
	for _, kind := range sharded {
		s.add(kind)
	}
	s.send(100)

	b.kafka.BlockProxies(true)
	defer b.kafka.BlockProxies(false)
	var batches [][]schemas.Event
	const senders = 12
	answers := make(chan answer, senders)
	for range senders {
		events := r.draw(300)
		batches = append(batches, events)
		go func() {
			got, err := s.post(t.Context(), events)
			if err != nil {
				got.body = err.Error()
			}
			answers <- got
		}()
	}
	statuses := map[int]int{}
	for range senders {
		got := <-answers
		statuses[got.status]++
		if got.retryAfter == "" {
			t.Errorf("the answer %+v has no Retry-After", got)
		}
	}
	if len(statuses) != 2 || statuses[http.StatusTooManyRequests] == 0 || statuses[http.StatusServiceUnavailable] == 0 {
		t.Errorf("the answers are %v, want 503 for what fitted in the queue and 429 for the rest", statuses)
	}
	if _, err := harness.Get(s.ingest.URL + "/readyz"); err == nil {
		t.Error("ingest is ready without Kafka")
	}

	b.kafka.BlockProxies(false)
	for _, events := range batches {
		harness.Check(t, s.deliver(events))
		r.acknowledged.Add(int64(len(events)))
	}
	s.verify()
}
