//go:build integration

package faults_test

import (
	"fmt"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// lateHistory sends each site's past after live events have begun, and each in another way. Live events flow
// meanwhile, and the forecaster and the placer are killed in the middle.
func (b brokers) lateHistory(t *testing.T) {
	const pastRequests = 6000
	s, r := b.startOne(t)
	bySite := map[string][]schemas.Event{}
	for _, event := range r.draw(pastRequests) {
		event.Source = "log of " + event.Site
		event.Seq = int64(len(bySite[event.Site]) + 1)
		bySite[event.Site] = append(bySite[event.Site], event)
	}
	s.send(20)
	s.awaitCheckpoint(forecaster)
	crash := func() {
		for _, kind := range []string{forecaster, placer} {
			s.replicas[kind][0].Restart()
		}
	}

	stop := s.stream(1)
	s.Run("ingest", "--region", r.name, harness.WriteFile(t, "a.csv", traceOf(bySite["a"])))
	half := len(bySite["b"]) / 2
	harness.Check(t, s.deliver(bySite["b"][:half]))
	crash()
	harness.Check(t, s.deliver(bySite["b"]))
	produce(t, b.kafka.Events(s.Deployment, partitions), 0, bySite["c"]...)
	s.await(forecaster, "to learn the history", func(_ *viewerRegion, o owner) error {
		return o.atLeast(pastRequests, "foresite_history_learnt_events_total")
	})
	crash()
	s.Run("ingest", "--history", "--region", r.name, harness.WriteFile(t, "again.csv", traceOf(bySite["a"])))
	stop()
	s.send(200)

	s.verify()
	o := s.owner(forecaster)
	o.expect(t, pastRequests, "foresite_history_learnt_events_total")
	o.expect(t, 0, "foresite_history_unlearnt_events")
	o.expect(t, 0, "foresite_irregular_events_total", "kind", "late")
}

func traceOf(events []schemas.Event) string {
	var text strings.Builder
	text.WriteString("time,site,item,size,bitrate,duration\n")
	for _, e := range events {
		fmt.Fprintf(&text, "%d,%s,%s,%d,%d,%d\n", e.Time, e.Site, e.Item, e.Size, e.Bitrate, e.Duration)
	}
	return text.String()
}
