package services_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/forecaster"
	"example.com/foresite/services/placer"
)

// topic returns all that a Kafka topic holds.
func (d *deployment) topic(name string) (records []bus.Record) {
	topic := bustest.Topic(d.t, d.config.Kafka, name)
	for partition := range topic.Partitions() {
		records = append(records, bustest.Records(d.t, topic, partition)...)
	}
	return records
}

func (d *deployment) deadLetters() map[string]string {
	reasons := map[string]string{}
	for _, record := range d.topic(d.config.Names.DeadLettersTopic()) {
		var letter schemas.DeadLetter
		coretest.Must(d.t, json.Unmarshal(record.Value, &letter))
		if reasons[letter.Message] != "" {
			d.t.Errorf("a second dead letter for %s", letter.Message)
		}
		reasons[letter.Message] = letter.Reason
	}
	return reasons
}

func TestAMalformedMessageBecomesOneDeadLetterAndTheStreamGoesOn(t *testing.T) {
	d := newDeployment(t, "nac", north, "south")
	const good, unknownSite, unknownRegion = `{"site":"v1","item":"a"}`, `{"site":"v9","item":"a"}`, `{"site":"v1","item":"b"}`
	d.send("west", unknownRegion)
	last := d.send(north, good, "not \xff JSON", unknownSite, good)
	forecaster := d.start(forecasting)
	forecaster.shows(2, "events_total", north, "rejected")
	d.start(placing).shows(2, "requests_total", north)
	await(t, func() string {
		if letters := d.deadLetters(); len(letters) < 3 {
			return fmt.Sprint("the dead letters are ", letters)
		}
		return ""
	})
	coretest.Must(t, forecaster.stop())

	d.config.CheckpointEvery = 0 // so that it reads the log again
	d.start(forecasting).shows(last, "region_offset", north)
	letters := d.deadLetters()
	for message, cause := range map[string]string{"not \uFFFD JSON": "JSON", unknownSite: `unknown site "v9"`, unknownRegion: `unknown region "west"`} {
		if !strings.Contains(letters[message], cause) {
			t.Errorf("%s: the reason is %q", message, letters[message])
		}
	}
}

func TestEventsOnTheWrongPartitionOrOfNoRegionAreMoved(t *testing.T) {
	d := newDeployment(t, "lru", north)
	for partition := range d.events.Partitions() {
		_, err := d.events.Append(t.Context(), partition, bus.Record{Value: []byte(`{"site":"v1","item":"a"}`)})
		coretest.Must(t, err)
	}
	d.send("default", `{"site":"v1","item":"a"}`)
	d.start(forecasting)
	d.start(placing).shows(bustest.Partitions, "hits_total")
}

func TestASnapshotIsWholeAndHasDemandAndLoad(t *testing.T) {
	d := newDeployment(t, "lru", north)
	var messages []string
	for minute := range int64(26 * 60) {
		at := coretest.At(0, 0, minute)
		messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"v1","item":"a"}`, at),
			fmt.Sprintf(`{"kind":"flow","time":%d,"link":"origin>v1","flows":3,"bytes":1}`, at))
	}
	d.playAndStop(messages)
	records := d.topic(d.config.Names.ForecastsTopic())
	newest := records[len(records)-1]
	envelope, err := schemas.ParseEnvelope(newest.Header)
	coretest.Must(t, err)
	rows, err := schemas.ForecastTable.Decode(nil, schemas.Message{Envelope: envelope, Body: newest.Value})
	coretest.Must(t, err)
	coretest.Equal(t, envelope.Snapshot && envelope.Parts == 1 && string(newest.Key) == north, true)
	values := map[string]float32{}
	for _, row := range rows {
		coretest.List(t, []int64{row.Time, row.Horizon}, coretest.At(1, 1, 0), 3600)
		values[row.Kind+" "+row.Site+row.Item+row.Link] = row.Value
	}
	if demand, load := values["demand v1a"], values["load origin>v1"]; demand < 50 || demand > 70 || load < 2.5 || load > 3.5 {
		t.Errorf("a request and three flows each minute give %v", values)
	}
}

func TestTheWallClockEndsASessionInAQuietRegion(t *testing.T) {
	d := newDeployment(t, "lru", north)
	d.start(func(ctx context.Context, c region.Config) error {
		return forecaster.Run(ctx, forecaster.Config{Config: c, IdleTick: time.Millisecond})
	})
	d.send(north, `{"site":"v1","item":"a","size":9,"duration":1}`)
	d.start(placing).shows(9, "delivered_bytes_total")
}

// awaitSources waits until the router sends v2 along the given paths for the item a.
func (d *deployment) awaitSources(want string) {
	d.t.Helper()
	await(d.t, func() string {
		reply, err := d.streams.Conn().Request(d.config.Names.LookupSubject(north), []byte(`{"site":"v2","item":"a"}`), time.Second)
		if err != nil {
			return err.Error()
		}
		var selection schemas.Selection
		coretest.Must(d.t, json.Unmarshal(reply.Data, &selection))
		var paths []string
		for _, source := range selection.Sources {
			paths = append(paths, source.Path)
		}
		if got := strings.Join(paths, " "); got != want {
			return fmt.Sprintf("the sources are %q, not %q", got, want)
		}
		return ""
	})
}

func TestTheRouterFollowsThePlacerAndIssuesEachSelectionOnce(t *testing.T) {
	d := newDeployment(t, "lru", north)
	router, placer := d.start(routing), d.start(placing)
	d.awaitSources("origin>v2")
	d.send(north, `{"site":"v1","item":"a"}`)
	d.awaitSources("v1>v2 origin>v2")
	d.send(north, `{"kind":"drain","site":"v1"}`)
	d.awaitSources("origin>v2")
	router.shows(1, "selections_total")
	coretest.Must(t, router.stop())

	d.send(north, `{"kind":"drain","site":"v1","undo":true}`, `{"site":"v2","item":"b"}`)
	d.start(routing).shows(1, "selections_total")
	_ = placer.kill()
	d.awaitSources("v1>v2 origin>v2")
	await(t, func() string {
		if batches := d.published(schemas.Sources); len(batches) != 2 || !strings.Contains(string(batches[1]), `"item":"b"`) {
			return fmt.Sprintf("the selections are %q", batches)
		}
		return ""
	})
}

func TestARouterStartsFromTheCheckpointWhenOldDecisionsAreGone(t *testing.T) {
	d := newDeployment(t, "lru", north)
	d.playAndStop([]string{`{"site":"v1","item":"a"}`})
	coretest.Must(t, d.stream(schemas.Decisions).Purge(t.Context()))
	d.start(routing)
	d.awaitSources("v1>v2 origin>v2")
}

func shadowing(ctx context.Context, c region.Config) error {
	return placer.Run(ctx, placer.Config{Config: c, Shadow: true})
}

func TestAShadowBesideADeploymentDecidesAndTouchesNothing(t *testing.T) {
	d := newDeployment(t, "lru", north)
	d.config.EventsOf, d.config.Names = d.config.Names, "shadow"
	last := d.send(north, `{"site":"v1","item":"a"}`, `{"site":"v1","item":"a"}`)
	d.start(func(ctx context.Context, c region.Config) error {
		return forecaster.Run(ctx, forecaster.Config{Config: c, IdleTick: time.Nanosecond})
	}).shows(last, "region_offset")
	placer := d.start(shadowing)
	placer.shows(1, "hits_total")
	placer.shows(1, "shadow")
	d.start(routing).shows(last, "region_offset")
	d.awaitSources("origin>v2")
	coretest.List(t, []int{len(d.published(schemas.Commands)), len(d.published(schemas.Sources)), len(d.topic(d.events.Name))}, 0, 0, 2)
}

func TestAShadowThatGoesLiveAsksTheNodesWhatTheyHold(t *testing.T) {
	d, all := newDeployment(t, "lru", north), sessions(t)
	shadow := d.start(shadowing)
	switched := d.send(north, all[:300]...)
	shadow.shows(switched, "region_offset")
	_ = shadow.kill()
	d.start(placing).shows(d.send(north, all[300:]...), "region_offset")
	for _, data := range d.published(schemas.Commands) {
		batch, err := schemas.ParseCommandBatch(data)
		coretest.Must(t, err)
		if batch.After == 0 || (len(batch.Commands) > 0 && batch.Commands[0].Offset <= switched) {
			t.Fatalf("nodes are told to act out what the shadow decided: %.200s", data)
		}
	}
	coretest.Equal(t, len(d.applied(north)) > 0, true)
}
