//go:build integration

package kafka_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// otherClient is franz-go, which unlike kafka-go can write transactions.
func (b brokers) otherClient(t *testing.T, d *harness.Deployment, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(b.kafka.Addr), kgo.DefaultProduceTopic(d.Names.EventsTopic()))...)
	harness.Check(t, err)
	t.Cleanup(client.Close)
	return client
}

func produce(t *testing.T, client *kgo.Client, events ...string) {
	t.Helper()
	var records []*kgo.Record
	for _, event := range events {
		records = append(records, kgo.KeyStringRecord("ring", event))
	}
	harness.Check(t, client.ProduceSync(t.Context(), records...).FirstErr())
}

func items(d *harness.Deployment) (names []string) {
	for _, event := range harness.Tail[schemas.Event](d, "events") {
		names = append(names, event.Item)
	}
	return names
}

func (b brokers) transactions(t *testing.T) {
	d := b.deploy(t, "policy=lru")
	b.kafka.Events(d, 1)
	forecaster := d.StartAll("forecaster")[0]
	client := b.otherClient(t, d, kgo.TransactionalID(string(d.Names)))
	for second, item := range []string{"kept-1", "aborted-1", "aborted-2", "kept-2", "open"} {
		harness.Check(t, client.BeginTransaction())
		produce(t, client, request(second, item))
		if item != "open" {
			harness.Check(t, client.EndTransaction(t.Context(), kgo.TransactionEndTry(strings.HasPrefix(item, "kept"))))
		}
	}
	want := []string{"kept-1", "kept-2"}
	check := func(heldBack float64) {
		t.Helper()
		forecaster.AwaitMetric(float64(len(want)), "foresite_events_total", "outcome", "accepted")
		forecaster.AwaitMetric(heldBack, "foresite_lag_events")
		forecaster.AwaitMetric(float64(len(want)), "foresite_events_total") // no marker was taken for an event
		if got := items(d); !slices.Equal(got, want) {
			t.Errorf("tail shows %q, want %q", got, want)
		}
		if printed, _ := decide(t, d.Command("backtest")); totals(t, printed).Requests != int64(len(want)) {
			t.Errorf("the backtest has not %d requests:\n%s", len(want), printed.Stderr)
		}
	}
	check(1)
	harness.Check(t, client.EndTransaction(t.Context(), kgo.TryCommit))
	want = append(want, "open")
	check(0)
}

// retention removes offsets 10 to 24 of 30 while the forecaster, which has read ten, is away.
func (b brokers) retention(t *testing.T) {
	d := b.deploy(t, "policy=lru")
	b.kafka.Events(d, 1)
	client := b.otherClient(t, d)
	var events []string
	for minute := range 30 {
		events = append(events, request(60*minute, fmt.Sprint("film", minute)))
	}
	produce(t, client, events[:10]...)
	forecaster := d.StartAll("forecaster")[0]
	forecaster.AwaitMetric(10, "foresite_events_total", "outcome", "accepted")
	forecaster.Stop()
	produce(t, client, events[10:]...)
	b.kafka.Trim(d.Names.EventsTopic(), 0, 25)

	forecaster.Restart()
	forecaster.AwaitMetric(15, "foresite_lost_offsets_total")
	forecaster.AwaitMetric(15, "foresite_events_total", "outcome", "accepted")
	forecaster.AwaitLog("retention has removed offsets 10 to 24")
	for minute, want := range map[int]struct {
		requests int64
		warning  bool
	}{0: {5, true}, 27: {3, false}} {
		printed, _ := decide(t, d.Command("backtest", "--from", fmt.Sprint(day+60*minute)))
		warning := strings.Contains(printed.Stderr, "retention has removed part of the range")
		if totals(t, printed).Requests != want.requests || warning != want.warning {
			t.Errorf("from minute %d, want %+v:\n%s", minute, want, printed.Stderr)
		}
	}
}

func (b brokers) refusals(t *testing.T) {
	d := b.deploy(t)
	wantRefusal(t, d.Command("backtest"), "there is no such topic")
	wantRefusal(t, d.Command("forecaster", "--listen", harness.FreeAddr(t), "--kafka-replicas", "2"), "Invalid Replication Factor")
	wantRefusal(t, d.Command("forecaster", "--listen", harness.FreeAddr(t), "--session-timeout", "1s"), "Invalid Session Timeout")

	compacted := b.deploy(t)
	topic := compacted.Names.EventsTopic()
	answer, err := b.kafka.Client().CreateTopics(t.Context(), &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{{
		Topic: topic, NumPartitions: 1, ReplicationFactor: 1,
		ConfigEntries: []kafka.ConfigEntry{{ConfigName: "cleanup.policy", ConfigValue: "compact"}},
	}}})
	harness.Check(t, err)
	harness.Check(t, answer.Errors[topic])
	for _, service := range []string{"ingest", "forecaster", "placer", "router"} {
		wantRefusal(t, compacted.Command(service, "--listen", harness.FreeAddr(t)), "set cleanup.policy=delete")
	}
	wantRefusal(t, compacted.Command("backtest"), "set cleanup.policy=delete")
}
