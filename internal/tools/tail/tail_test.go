package tail

import (
	"bufio"
	"context"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

const names = schemas.DefaultNames

type printFunc func(context.Context, Query, io.Writer) error

func (run printFunc) lines(t *testing.T, query Query) []string {
	t.Helper()
	query.Names, query.Exit = names, query.Limit == 0
	query, err := query.Resolve()
	coretest.Must(t, err)
	var out strings.Builder
	coretest.Must(t, run(t.Context(), query, &out))
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' })
}

func onKafka(t *testing.T, name string) (*bus.Topic, printFunc) {
	client, _ := bustest.Kafka(t)
	topic := bustest.Topic(t, client, name)
	return topic, func(ctx context.Context, query Query, out io.Writer) error {
		return Kafka(ctx, topic, query, out, zerolog.Nop())
	}
}

func produce(t *testing.T, topic *bus.Topic, region string, texts ...string) {
	for _, text := range texts {
		_, err := topic.Produce(t.Context(), region, bus.Record{Value: []byte(text)})
		coretest.Must(t, err)
	}
}

func TestANameMayBeAWholeTopicOrSubject(t *testing.T) {
	for given, want := range map[string]Query{
		"events":                         {Name: "events"},
		"foresite.dead-letters":          {Name: "dead-letters"},
		"foresite.commands.eu%2Ewest.v1": {Name: "commands", Region: "eu.west", Site: "v1"},
		"sources.*.v1":                   {Name: "sources", Site: "v1"},
		"decisions.>":                    {Name: "decisions"},
	} {
		got, err := Query{Names: names, Name: given}.Resolve()
		coretest.Must(t, err)
		want.Names = names
		coretest.Equal(t, got, want)
	}
	for given, cause := range map[string]string{"other.events": "is none of", "events.metro": "no topic", "penalties.metro.v1": "no topic"} {
		_, err := Query{Names: names, Name: given}.Resolve()
		coretest.Fails(t, err, cause)
	}
}

func TestEveryEventIsOneLineOfJSON(t *testing.T) {
	topic, run := onKafka(t, names.EventsTopic())
	produce(t, topic, "metro", "{\n \"site\": \"a\"\n}", `{"link":"a\u003eb","item":"\\u003e"}`, "not\nJSON", "", `{"topology":{"region":"metro"}}`)
	produce(t, topic, "other", `{"region":"other","site":"a"}`)
	coretest.List(t, run.lines(t, Query{Name: "events", Region: "metro"}),
		`{"region":"metro","site":"a"}`,
		`{"region":"metro","link":"a>b","item":"\\u003e"}`,
		`{"error":"the message is not a JSON object","offset":2,"text":"not\nJSON"}`,
		`{"error":"the message is not a JSON object","offset":3,"text":""}`,
		`{"region":"metro","topology":{"region":"metro"}}`)
	atSite := slices.DeleteFunc(run.lines(t, Query{Name: "events", Site: "a"}), func(line string) bool { return strings.Contains(line, "error") })
	coretest.List(t, slices.Sorted(slices.Values(atSite)), `{"region":"metro","site":"a"}`, `{"region":"other","site":"a"}`)
	coretest.Equal(t, len(run.lines(t, Query{Name: "events", Limit: 2})), 2)
	coretest.List(t, run.lines(t, Query{Name: "events", New: true}))
	coretest.List(t, run.lines(t, Query{Name: "events", Since: time.Now().Add(time.Hour)}))
}

func TestDemandHasItsFiguresInEveryLineEvenIfTheyAreZero(t *testing.T) {
	topic, run := onKafka(t, names.DemandTopic())
	parts, err := schemas.DemandTable.Encode(schemas.Envelope{Region: "metro", Snapshot: true}, []schemas.Demand{
		{Level: schemas.DemandRegion, Time: 60, Horizon: 900},
		{Level: schemas.DemandTitle, Time: 60, Horizon: 900, Site: "a", Title: "film", Requests: 2.5, Low: 1, High: 4, Bytes: 3e12},
	})
	coretest.Must(t, err)
	record := bus.Record{Value: parts[0].Body}
	parts[0].Headers(record.SetHeader)
	_, err = topic.Produce(t.Context(), "metro", record)
	coretest.Must(t, err)
	const title = `{"region":"metro","level":"title","time":60,"horizon":900,"site":"a","title":"film","requests":2.5,"low":1,"high":4,"bytes":3000000000000}`
	coretest.List(t, run.lines(t, Query{Name: "demand"}),
		`{"region":"metro","level":"region","time":60,"horizon":900,"requests":0,"low":0,"high":0,"bytes":0}`, title)
	coretest.List(t, run.lines(t, Query{Name: "demand", Site: "a"}), title)
}

func TestForecastsAreALineForEachRowAndDamageIsReported(t *testing.T) {
	topic, run := onKafka(t, names.ForecastsTopic())
	parts, err := schemas.ForecastTable.Encode(schemas.Envelope{Region: "metro", Snapshot: true}, []schemas.Forecast{
		{Kind: schemas.ForecastDemand, Time: 60, Horizon: 3600, Site: "a", Item: "film", Value: 2.5},
		{Kind: schemas.ForecastLoad, Time: 60, Horizon: 3600, Link: "origin>a", Value: 1},
	})
	coretest.Must(t, err)
	whole := bus.Record{Value: parts[0].Body}
	parts[0].Headers(whole.SetHeader)
	_, err = topic.Produce(t.Context(), "metro", whole, bus.Record{Value: whole.Value[:40], Headers: whole.Headers})
	coretest.Must(t, err)
	got := run.lines(t, Query{Name: "forecasts"})
	coretest.List(t, got[:2],
		`{"region":"metro","kind":"demand","time":60,"horizon":3600,"site":"a","item":"film","value":2.5}`,
		`{"region":"metro","kind":"load","time":60,"horizon":3600,"link":"origin>a","value":1}`)
	if !strings.HasPrefix(got[2], `{"error":"the body has 40 bytes`) {
		t.Errorf("got %s", got[2])
	}
	wrapped := run.lines(t, Query{Name: "forecasts", Meta: true, Limit: 1})[0]
	if !strings.Contains(wrapped, `"snapshot":true`) || !strings.HasSuffix(wrapped, `"message":`+got[0]+"}") {
		t.Errorf("got %s", wrapped)
	}
}

func TestFollowingPrintsEachMessageAsItComes(t *testing.T) {
	topic, run := onKafka(t, names.EventsTopic())
	ctx, stop := context.WithCancel(t.Context())
	from, to := io.Pipe()
	ended := make(chan error)
	go func() { ended <- run(ctx, Query{Name: "events"}, to) }()
	lines := bufio.NewScanner(from)
	for _, text := range []string{`{"region":"metro","seq":1}`, `{"region":"metro","seq":2}`} {
		produce(t, topic, "metro", text)
		lines.Scan()
		coretest.Equal(t, lines.Text(), text)
	}
	stop()
	coretest.Must(t, <-ended)
}

func TestSubjectsAreFilteredByRegionAndSite(t *testing.T) {
	conn, _ := bustest.NATS(t)
	run := printFunc(func(ctx context.Context, query Query, out io.Writer) error {
		return NATS(ctx, conn, query, out, zerolog.Nop())
	})
	coretest.Fails(t, run(t.Context(), Query{Names: names, Name: "commands"}, io.Discard), "which the services make")
	streams, err := natsjs.New(conn)
	coretest.Must(t, err)
	publish := func(channel schemas.Channel, message *nats.Msg) {
		_, err := streams.CreateStream(t.Context(), natsjs.StreamConfig{Name: names.Stream(channel), Subjects: []string{names.Subject(channel) + ".>"}})
		coretest.Must(t, err)
		_, err = streams.PublishMsg(t.Context(), message)
		coretest.Must(t, err)
	}
	for _, site := range []string{"a", "a.*", "b"} {
		publish(schemas.Commands, &nats.Msg{Subject: names.Subject(schemas.Commands, "metro", site), Data: []byte(`{"site":"` + site + `"}`)})
	}
	coretest.List(t, run.lines(t, Query{Name: "commands"}), `{"site":"a"}`, `{"site":"a.*"}`, `{"site":"b"}`)
	coretest.List(t, run.lines(t, Query{Name: "commands", Site: "a.*"}), `{"site":"a.*"}`)
	coretest.List(t, run.lines(t, Query{Name: "commands", Region: "other"}))

	rows := []schemas.Penalty{{Site: "a", Item: "film", Value: float32(math.Inf(1)), Terms: []float32{0.1}}, {Site: "b"}}
	parts, err := schemas.PenaltyTable.Encode(schemas.Envelope{Region: "metro"}, rows)
	coretest.Must(t, err)
	message := &nats.Msg{Subject: names.Subject(schemas.Penalties, "metro"), Header: nats.Header{}, Data: parts[0].Body}
	parts[0].Headers(message.Header.Set)
	publish(schemas.Penalties, message)
	coretest.List(t, run.lines(t, Query{Name: "penalties", Site: "a"}),
		`{"region":"metro","offset":0,"step":0,"site":"a","item":"film","size":0,"value":"+Inf","terms":[0.1]}`)
}
