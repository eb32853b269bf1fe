// These tests run the forecaster, the placer and the router together, on embedded brokers.
package services_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
	"example.com/foresite/services/forecaster"
	"example.com/foresite/services/placer"
	"example.com/foresite/services/router"
)

const north = "north"

type deployment struct {
	t *testing.T
	// config is what the next service to start gets.
	config  region.Config
	nats    bus.NATSConfig
	broker  *bus.EmbeddedKafka
	events  *bus.Topic
	streams *jetstream.Streams
}

func ring(t *testing.T, region string, capacity int64, chain string) *topology.Topology {
	t.Helper()
	spec := coretest.Spec(capacity, chain)
	spec.Region = region
	return coretest.NewRegion(t, spec).Topo
}

func newDeployment(t *testing.T, policyText string, regions ...string) *deployment {
	t.Helper()
	t.Parallel()
	client, broker := bustest.Kafka(t)
	conn, server := bustest.NATS(t)
	d := &deployment{t: t, nats: server.Config, broker: broker, events: bustest.Topic(t, client, schemas.DefaultNames.EventsTopic())}
	d.config = region.Config{
		Kafka: client, Names: schemas.DefaultNames, Solo: true, CheckpointEvery: time.Hour, SessionTimeout: time.Second,
		Topics: bus.TopicConfig{Partitions: bustest.Partitions}, Streams: jetstream.Config{MaxBytes: 16 << 20},
		Log: zerolog.New(zerolog.NewTestWriter(t)),
	}
	d.usePolicy(policyText)
	for _, region := range regions {
		d.config.Regions = append(d.config.Regions, ring(t, region, 10e9, "origin-v1-v2-origin"))
	}
	var err error
	d.streams, err = jetstream.Open(t.Context(), conn, d.config.Names, d.config.Streams, zerolog.Nop())
	coretest.Must(t, err)
	return d
}

func (d *deployment) usePolicy(text string) {
	var err error
	d.config.Policy, err = policy.Parse(text)
	coretest.Must(d.t, err)
}

type service func(context.Context, region.Config) error

func forecasting(ctx context.Context, c region.Config) error {
	return forecaster.Run(ctx, forecaster.Config{Config: c})
}

func placing(ctx context.Context, c region.Config) error {
	return placer.Run(ctx, placer.Config{Config: c})
}
func routing(ctx context.Context, c region.Config) error {
	return router.Run(ctx, router.Config{Config: c})
}

type process struct {
	t       *testing.T
	metrics *prometheus.Registry
	// stop is SIGTERM. After kill, as after SIGKILL, nothing more is stored. Both return the service's result.
	stop, kill func() error
	ended      chan struct{}
}

func (d *deployment) start(run service) *process {
	conn, err := bus.ConnectNATS(d.t.Context(), d.nats, zerolog.Nop())
	coretest.Must(d.t, err)
	p, config := &process{t: d.t, metrics: prometheus.NewRegistry(), ended: make(chan struct{})}, d.config
	config.NATS, config.Metrics = conn, p.metrics
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(p.ended)
		err = run(ctx, config)
	}()
	p.stop = sync.OnceValue(func() error { cancel(); <-p.ended; conn.Close(); return err })
	p.kill = func() error { conn.Close(); return p.stop() }
	d.t.Cleanup(func() { _ = p.kill() })
	return p
}

func (p *process) figure(name string, labels ...string) (int64, int) {
	sum, series := p.amount(name, labels...)
	return int64(sum), series
}

// amount sums the series of a metric that have all the given label values.
func (p *process) amount(name string, labels ...string) (sum float64, series int) {
	families, err := p.metrics.Gather()
	coretest.Must(p.t, err)
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			matched := 0
			for _, label := range metric.GetLabel() {
				if slices.Contains(labels, label.GetValue()) {
					matched++
				}
			}
			if family.GetName() == "foresite_"+name && matched == len(labels) {
				sum, series = sum+metric.GetGauge().GetValue()+metric.GetCounter().GetValue(), series+1
			}
		}
	}
	return sum, series
}

func (p *process) shows(want int64, name string, labels ...string) {
	p.t.Helper()
	await(p.t, func() string {
		if got, series := p.figure(name, labels...); got != want || series == 0 {
			return fmt.Sprintf("%s%v is %d in %d series, not %d", name, labels, got, series, want)
		}
		return ""
	})
}

// await polls until nothing is amiss.
func await(t *testing.T, amiss func() string) {
	t.Helper()
	deadline, poll := time.After(time.Minute), time.Tick(25*time.Millisecond)
	for problem := amiss(); problem != ""; problem = amiss() {
		select {
		case <-poll:
		case <-deadline:
			t.Fatal(problem)
		}
	}
}

// sessions are three synthetic days of requests with identities.
func sessions(t *testing.T) (messages []string) {
	t.Helper()
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 1, Days: 3, Sites: 2, Items: 80, PerDay: 500}))
	coretest.Must(t, err)
	for i, r := range requests {
		messages = append(messages, fmt.Sprintf(`{"source":"test","seq":%d,"time":%d,"site":%q,"item":%q,"size":%d,"bitrate":%d,"duration":%d}`,
			i+1, r.Time, r.Site, r.Item, r.Size, r.Bitrate, r.Duration))
	}
	return messages
}

// send returns the offset of the last message.
func (d *deployment) send(region string, messages ...string) int64 {
	records := make([]bus.Record, len(messages))
	for i, message := range messages {
		records[i].Value = []byte(message)
	}
	last, err := d.events.Produce(d.t.Context(), region, records...)
	coretest.Must(d.t, err)
	return last
}

func (d *deployment) stream(channel schemas.Channel) natsjs.Stream {
	stream, err := d.streams.Stream(d.t.Context(), d.config.Names.Stream(channel))
	coretest.Must(d.t, err)
	return stream
}

// published returns all that a channel holds.
func (d *deployment) published(channel schemas.Channel) (messages [][]byte) {
	stream := d.stream(channel)
	for state, n := stream.CachedInfo().State, uint64(0); n < state.Msgs; n++ {
		message, err := stream.GetMsg(d.t.Context(), state.FirstSeq+n)
		coretest.Must(d.t, err)
		messages = append(messages, message.Data)
	}
	return messages
}

// applied lists what a region's nodes would have done with the commands so far, site by site.
func (d *deployment) applied(region string) (lines []string) {
	cursors := map[string]schemas.Cursor{}
	for _, data := range d.published(schemas.Commands) {
		batch, err := schemas.ParseCommandBatch(data)
		coretest.Must(d.t, err)
		if batch.Region != region {
			continue
		}
		cursor := cursors[batch.Site]
		commands, _ := cursor.Admit(batch)
		for _, c := range commands {
			cursor.Applied = c.Sequence
			lines = append(lines, spellCommand(batch.Site, c.Sequence, string(c.Op), c.Item, c.Time))
		}
		cursors[batch.Site] = cursor
	}
	slices.Sort(lines)
	return lines
}

func spellCommand(site string, sequence uint64, op, item string, time int64) string {
	return fmt.Sprintf("%s %05d %s %s %d", site, sequence, op, item, time)
}

// intended is what the core commands for a region's log, in one process that never fails.
func (d *deployment) intended(topo *topology.Topology) (lines []string) {
	catalog := model.NewCatalog()
	sequencer, steady := sequencer.New(topo, catalog, d.config.Sequence), engine.New(d.config.Policy, topo, engine.Options{
		RecordedFlows: true, Forecast: forecast.Options{MaxItems: d.config.Sequence.MaxItems},
	})
	for _, record := range bustest.Records(d.t, d.events, d.events.Partition(topo.Region)) {
		if string(record.Key) != topo.Region {
			continue
		}
		events, _ := sequencer.Read(record.Offset, record.Millis/1000, record.Value, nil)
		for i := range events {
			for _, c := range steady.Step(events[i:i+1], nil, nil) {
				if c.Op.Commands() {
					lines = append(lines, spellCommand(sequencer.Topology().Sites[c.Site].Name, c.Sequence, c.Op.String(), catalog.Name(c.Item), c.Time))
				}
			}
		}
	}
	slices.Sort(lines)
	return lines
}

// checkCommands takes the topology that the region began with.
func (d *deployment) checkCommands(topo *topology.Topology) {
	d.t.Helper()
	got, want := d.applied(topo.Region), d.intended(topo)
	if !strings.Contains(strings.Join(want, " "), "evict") {
		d.t.Error("the log is too short to tell: nothing is evicted")
	}
	if !slices.Equal(got, want) {
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		d.t.Errorf("%s: %d commands and not %d, which part at %q and %q", topo.Region, len(got), len(want), got[same:min(same+1, len(got))], want[same:min(same+1, len(want))])
	}
}
