//go:build bench

package bench

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
)

// The history fills the forecaster's week and ends at the evening peak. The live span holds two checkpoints.
const (
	historyEnd  = workload.DefaultStart + 8*24*3600 + 20*3600
	liveSeconds = 120
)

// fleet is a number of regions of one size, each a ring of four sites.
type fleet struct {
	name, capacity         string
	regions, items, perDay int
}

// BenchmarkSizing measures what a region costs each service, on Apache Kafka and a NATS cluster. Synthetic
// history goes through as fast as it can, and then two more minutes of requests at their own pace.
// It holds nothing to a limit: docs/runbook.md sizes a deployment from its table. POLICY in the
// environment chooses another policy than the default.
func BenchmarkSizing(b *testing.B) {
	for _, f := range []fleet{{"metro", "4TB", 2, 12_625, 255_556}, {"town", "400GB", 50, 2_000, 10_000}} {
		b.Run(f.name, f.measure)
	}
}

func (f fleet) measure(b *testing.B) {
	cluster := harness.StartNATS(b, 3)
	d := harness.Deploy(b, harness.StartKafka(b).Addr, cluster.URL,
		"topology="+f.writeTopology(b), "kafka-partitions=16", "nats-max-bytes=16GiB", "policy="+os.Getenv("POLICY"))
	services := d.StartAll("ingest", "forecaster", "placer", "router")
	ingest, placer := services[0], services[2]
	history, live := f.generate(b)

	idle, sent := readCosts(b, services), 0
	for batch := range slices.Chunk(history, 5000) {
		post(b, ingest, batch)
		// In step with the placer, so that no single wait is long.
		sent += len(batch)
		if sent%250_000 == 0 {
			awaitRequests(placer, sent-125_000)
		}
	}
	awaitRequests(placer, len(history))
	caughtUp := readCosts(b, services)

	began := time.Now()
	for i, event := range live {
		inSecond := time.Duration(i*997%1000) * time.Millisecond // a trace has whole seconds, and viewers do not
		time.AfterFunc(time.Duration(int64(event.Time)-historyEnd)*time.Second+inSecond, func() { post(b, ingest, live[i:i+1]) })
	}
	time.Sleep(liveSeconds * time.Second)
	awaitRequests(placer, len(history)+len(live))
	last, seconds := readCosts(b, services), time.Since(began).Seconds()

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(table, "service\tevents/CPU s\tlive millicores/region\tempty MB\tpeak MB/region\tcheckpoint MB/region\t")
	for i, service := range services {
		perRegion := 1 / float64(f.regions)
		_, _ = fmt.Fprintf(table, "%s\t%.0f\t%.1f\t%.0f\t%.1f\t%.2f\t\n", service.Kind,
			float64(len(history))/(caughtUp[i].cpu-idle[i].cpu), 1000*(last[i].cpu-caughtUp[i].cpu)/seconds*perRegion,
			idle[i].peak/1e6, (last[i].peak-idle[i].peak)/1e6*perRegion, last[i].checkpoints/1e6*perRegion)
	}
	harness.Check(b, table.Flush())
	events := float64(len(history) + len(live))
	b.Logf("%d regions, %d events of history, then %.1f a second in each\n%sbytes an event: events %.0f%s", f.regions, len(history),
		float64(len(live))/liveSeconds/float64(f.regions), &text, last[0].eventBytes/events, streamBytes(b, cluster, d.Names, events))
}

// streamBytes lists each stream's size over the number of events.
func streamBytes(b *testing.B, cluster *harness.NATS, names schemas.Names, events float64) (text string) {
	conn, err := nats.Connect(cluster.URL)
	harness.Check(b, err)
	defer conn.Close()
	js, err := natsjs.New(conn)
	harness.Check(b, err)
	for _, channel := range jetstream.Channels {
		stream, err := js.Stream(b.Context(), names.Stream(channel))
		harness.Check(b, err)
		text += fmt.Sprintf(", %s %.0f", channel, float64(stream.CachedInfo().State.Bytes)/events)
	}
	return text
}

func (f fleet) writeTopology(b *testing.B) string {
	text := "regions:\n"
	for region := range f.regions {
		text += fmt.Sprintf(`  - region: r%d
    sites: [{name: v1, capacity: %[2]s}, {name: v2, capacity: %[2]s}, {name: v3, capacity: %[2]s}, {name: v4, capacity: %[2]s}]
    links: [{between: [origin, v1]}, {between: [v1, v2]}, {between: [v2, v3]}, {between: [v3, v4]}, {between: [v4, origin]}]
`, region, f.capacity)
	}
	return harness.WriteFile(b, "regions.yaml", text)
}

// generate merges the regions' requests by time.
func (f fleet) generate(b *testing.B) (history, live []*schemas.Event) {
	for region := range f.regions {
		name, count := fmt.Sprint("r", region), int64(0)
		harness.Check(b, trace.Each(workload.Cable(workload.Config{
			Seed: uint64(region + 1), Start: workload.DefaultStart, Days: 9, Sites: 4, Items: f.items, PerDay: f.perDay, Users: workload.UsersPerRequest * f.perDay,
		}), func(rows []trace.Request) error {
			for _, r := range rows {
				count++
				event := &schemas.Event{
					Time: schemas.Time(r.Time), Region: name, Source: "history", Seq: count, Site: r.Site, Item: r.Item,
					Size: r.Size, Bitrate: r.Bitrate, Duration: r.Duration, Category: r.Category,
				}
				if r.Time < historyEnd {
					history = append(history, event)
				} else if r.Time < historyEnd+liveSeconds {
					event.Source, event.Seq, event.ID = "", 0, fmt.Sprint(count) // these arrive in any order
					live = append(live, event)
				}
			}
			return nil
		}))
	}
	slices.SortStableFunc(history, func(x, y *schemas.Event) int { return cmp.Compare(x.Time, y.Time) })
	return history, live
}

func post(b *testing.B, ingest *harness.Service, events []*schemas.Event) {
	var body []byte
	for _, event := range events {
		body, _ = event.AppendJSON(body) // only a topology can fail to encode
		body = append(body, '\n')
	}
	response, err := http.Post(ingest.URL+"/v1/events", "application/jsonl", bytes.NewReader(body))
	if err != nil {
		b.Error(err)
		return
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusOK {
		b.Errorf("ingest answered %s", response.Status)
	}
}

func awaitRequests(placer *harness.Service, want int) {
	placer.Await("the placer to catch up", func() error {
		time.Sleep(time.Second) // a scrape costs the process that is being measured
		samples, err := harness.Scrape(placer.URL)
		if got := int(samples.Sum("foresite_requests_total")); err == nil && got < want {
			return fmt.Errorf("it has decided %d requests of %d", got, want)
		}
		return err
	})
}

// reading is a process's seconds of CPU time, and its bytes.
type reading struct{ cpu, peak, checkpoints, eventBytes float64 }

func readCosts(b *testing.B, services []*harness.Service) (readings []reading) {
	for _, service := range services {
		samples, err := harness.Scrape(service.URL)
		harness.Check(b, err)
		readings = append(readings, reading{
			samples.Sum("process_cpu_seconds_total"), peakBytes(b, service.Process),
			samples.Sum("foresite_checkpoint_bytes"), samples.Sum("foresite_ingest_bytes_total"),
		})
	}
	return readings
}
