package relearn

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// logOf writes messages to an embedded broker. The clock is at the end of the third day.
func logOf(t *testing.T, messages []string) (Log, *bus.EmbeddedKafka) {
	client, broker := bustest.Kafka(t)
	topic, topo := bustest.Topic(t, client, schemas.DefaultNames.EventsTopic()), coretest.NewRegion(t, coretest.Spec(1000, "origin-a-b")).Topo
	records := make([]bus.Record, len(messages))
	for i, message := range messages {
		records[i].Value = []byte(message)
	}
	last, err := topic.Produce(t.Context(), topo.Region, records...)
	coretest.Must(t, err)
	return Log{
		Topic: topic, Partition: topic.Partition(topo.Region), End: last + 1, Owns: func(*bus.Record) bool { return true },
		Topology: topo, Until: coretest.At(3, 0, 0),
	}, broker
}

// padded are requests at the given seconds after midnight, long enough that a few thousand fill several blocks.
func padded(seconds []int64) (messages []string) {
	for _, second := range seconds {
		messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"a","item":%q}`, coretest.Midnight+second, strings.Repeat("x", 800)))
	}
	return messages
}

func drain(t *testing.T, m *merge) (all []message, mostHeld int) {
	for {
		next, found, err := m.next(t.Context())
		coretest.Must(t, err)
		if !found {
			break
		}
		all, mostHeld = append(all, next), max(mostHeld, m.held)
	}
	if !slices.IsSortedFunc(all, func(a, b message) int { return cmp.Compare(a.time, b.time) }) {
		t.Error("time runs backwards")
	}
	return all, mostHeld
}

func TestLogsSentOneAfterAnotherAreMergedWithABlockOfEachInMemory(t *testing.T) {
	const logs, each = 3, 4000
	var seconds []int64
	for n := range int64(logs * each) {
		seconds = append(seconds, n%each*60)
	}
	log, _ := logOf(t, padded(seconds))
	m, err := newMerge(t.Context(), &log, heldBytes)
	coretest.Must(t, err)
	all, mostHeld := drain(t, m)
	coretest.Equal(t, len(all), logs*each)
	for i, got := range all {
		if want := int64(i/logs + i%logs*each); got.offset != want {
			t.Fatalf("message %d has the offset %d, want %d", i, got.offset, want)
		}
	}
	if mostHeld > (logs+1)*blockBytes {
		t.Errorf("%d bytes were in memory", mostHeld)
	}
}

func TestAShuffledLogIsSortedOrWhatDoesNotFitIsCounted(t *testing.T) {
	random, seconds := rand.New(rand.NewPCG(1, 1)), make([]int64, 5000)
	for i := range seconds {
		seconds[i] = random.Int64N(3 * daySeconds)
	}
	log, _ := logOf(t, padded(seconds))
	for _, limit := range []int{heldBytes, blockBytes} {
		m, err := newMerge(t.Context(), &log, limit)
		coretest.Must(t, err)
		all, mostHeld := drain(t, m)
		coretest.Equal(t, int64(len(all))+m.tooLate, int64(len(seconds)))
		coretest.Equal(t, m.tooLate > 0, limit == blockBytes)
		coretest.Equal(t, mostHeld < limit+blockBytes, true)
	}
}

func TestWhatRetentionTakesMeanwhileIsCounted(t *testing.T) {
	log, broker := logOf(t, padded([]int64{1, 2, 3, 4, 5}))
	m, err := newMerge(t.Context(), &log, heldBytes)
	coretest.Must(t, err)
	coretest.Must(t, broker.DeleteRecords(log.Topic.Name, int32(log.Partition), 2))
	all, _ := drain(t, m)
	coretest.List(t, []int64{int64(len(all)), m.lost}, 3, 2)
}

func TestEachUsableMessageIsPlayedOnceAtItsTime(t *testing.T) {
	at := func(seconds int64, rest string) string {
		return fmt.Sprintf(`{"time":%d,%s}`, coretest.Midnight+seconds, rest)
	}
	log, _ := logOf(t, []string{
		`{"site":"a","item":"undated"}`,
		at(30, `"kind":"end","site":"a","session":"s"`),
		at(20, `"source":"log","seq":9,"site":"b","item":"twice"`),
		at(10, `"kind":"start","site":"a","session":"s","item":"long"`),
		at(20, `"source":"log","seq":9,"site":"b","item":"twice","history":true`),
		at(5, `"site":"nowhere","item":"stray"`),
		at(9e9, `"site":"a","item":"misdated","history":true`),
		at(6, `"kind":"pin","item":"order"`),
		"not JSON",
		at(1, `"site":"a","item":"beyond"`),
	})
	log.End--
	catalog := model.NewCatalog()
	player := NewPlayer(log, catalog)
	var events []model.Event
	for more := true; more; {
		var err error
		events, more, err = player.Next(t.Context(), events)
		coretest.Must(t, err)
	}
	var got []string
	for _, e := range events {
		if e.Kind != model.Tick {
			got = append(got, fmt.Sprint(e.Time-coretest.Midnight, " ", catalog.Name(e.Item)))
		}
	}
	coretest.List(t, got, "10 long", "20 twice", "30 long", "259200 undated")
	coretest.Equal(t, player.Counts(), Counts{Played: 4, Duplicates: 1})
}

func newForecaster(t *testing.T, name string, log Log) *forecast.Forecaster {
	spec, err := policy.Parse(name)
	coretest.Must(t, err)
	return spec.NewForecaster(log.Topology, forecast.Options{})
}

// The log has enough other names to make the catalog be swept.
func TestThePlacerGetsANewForecastOfWhatItMayHold(t *testing.T) {
	var messages []string
	for n := range int64(70_000) {
		item := fmt.Sprint("junk", n)
		if n%100 == 0 {
			item = "hit"
		}
		messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"a","item":%q,"size":10}`, coretest.Midnight+n*3*daySeconds/70_000, item))
	}
	log, _ := logOf(t, messages)
	for _, name := range []string{"auto", "nac", "pbc"} {
		catalog, f := model.NewCatalog(), newForecaster(t, name, log)
		var before, after model.Penalties
		f.Observe(&model.Event{Kind: model.Start, Time: log.Until, Site: 1, Item: catalog.Intern("hit"), Size: 10}, &before)
		_, err := Teach(t.Context(), log, catalog, []*forecast.Forecaster{f}, f)
		coretest.Must(t, err)
		f.Observe(&model.Event{Kind: model.Relearn, Time: log.Until, Detail: &model.Detail{}}, &after)
		after.Rows = slices.DeleteFunc(after.Rows, func(row model.Penalty) bool { return row.Item == 0 })
		was := before.Rows[len(before.Rows)-1]
		if len(after.Rows) == 0 || catalog.Name(after.Rows[0].Item) != "hit" || after.Rows[0].Value == was.Value || len(after.Rows) > 2 {
			t.Errorf("%s: after %+v came %d rows: %+v", name, was, len(after.Rows), after.Rows[:min(2, len(after.Rows))])
		}
	}
}

func TestAFailedRelearningLeavesTheForecasterAsItWas(t *testing.T) {
	log, _ := logOf(t, padded([]int64{1}))
	catalog, f := model.NewCatalog(), newForecaster(t, "nac", log)
	f.Observe(&model.Event{Kind: model.Start, Time: log.Until, Site: 1, Item: catalog.Intern("live"), Size: 10}, &model.Penalties{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Teach(ctx, log, catalog, []*forecast.Forecaster{f}, f); err == nil {
		t.Fatal("it read the log after its context had ended")
	}
	f.Observe(&model.Event{Kind: model.Relearn, Time: log.Until, Detail: &model.Detail{}}, &model.Penalties{})
	coretest.Equal(t, f.Pairs(), 1)
}
