//go:build bench

package bench

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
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

const (
	// liveSeconds hold two checkpoints.
	liveSeconds = 150
	// postEvents is a batch of history. The services may lag by aheadEvents, so that no single wait is long.
	postEvents, aheadEvents = 5000, 250_000
	// takeoverLimit is in seconds.
	takeoverLimit = 30
)

// sizedRegion is a ring of four sites whose viewers play segments of six seconds. Its history ends at the evening
// peak, with full caches.
type sizedRegion struct {
	name, capacity      string
	days, items, perDay int
}

// BenchmarkSizing measures what a region costs each service, on Apache Kafka and a NATS cluster. Synthetic
// history goes through as fast as it can, and then some minutes of requests at their own pace. Then the owners are
// killed, and standbys must take over within 30 s. docs/guides/runbook.md sizes a deployment from its table. POLICY in the
// environment chooses another policy than the default.
func BenchmarkSizing(b *testing.B) {
	for _, r := range []sizedRegion{{"suburb", "280GB", 4, 1000, 8000}, {"metro", "4TB", 0, 12_625, 255_556}} {
		b.Run(r.name, r.measure)
	}
}

func (r sizedRegion) measure(b *testing.B) {
	cluster := harness.StartNATS(b, 3)
	// The brokers keep their files in memory, and the metro fills three copies of each stream.
	d := harness.Deploy(b, harness.StartKafka(b).Addr, cluster.URL,
		"topology="+r.writeTopology(b), "nats-max-bytes=512MiB", "policy="+os.Getenv("POLICY"))
	services := d.StartAll("ingest", "forecaster", "placer", "router")
	feed := &feeder{b: b, ingest: services[0], placer: services[2]}

	idle := readCosts(b, services)
	live := feed.sendHistory(r.requests(), r.historyEnd())
	history, caughtUp, began := feed.sent, readCosts(b, services), time.Now()
	longestWait := feed.sendLive(live)
	last, seconds := readCosts(b, services), time.Since(began).Seconds()

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(table, "service\tevents/CPU s\tlive millicores\tempty MB\tpeak MB\tcheckpoint MB\t")
	for i, service := range services {
		_, _ = fmt.Fprintf(table, "%s\t%.0f\t%.0f\t%.0f\t%.0f\t%.1f\t\n", service.Kind,
			float64(history)/(caughtUp[i].cpu-idle[i].cpu), 1000*(last[i].cpu-caughtUp[i].cpu)/seconds,
			idle[i].peak/1e6, last[i].peak/1e6, last[i].checkpoints/1e6)
	}
	harness.Check(b, table.Flush())
	_, _ = fmt.Printf("%s: %d events of history, then %.0f a second, decided within %.1f s\n%sbytes an event: events %.0f%s\n", r.name, history,
		float64(len(live))/liveSeconds, longestWait.Seconds(), &text, last[0].eventBytes/float64(feed.sent), streamBytes(b, cluster, d.Names, float64(feed.sent)))
	holdTo(b, "takeover-s", feed.takeOver(d, services[1:], live[len(live)-1]).Seconds(), takeoverLimit)
}

// streamBytes lists what each stream has taken for an event, also if its limit has removed some of that.
func streamBytes(b *testing.B, cluster *harness.NATS, names schemas.Names, events float64) (text string) {
	conn, err := nats.Connect(cluster.URL)
	harness.Check(b, err)
	defer conn.Close()
	js, err := natsjs.New(conn)
	harness.Check(b, err)
	for _, channel := range jetstream.Channels {
		stream, err := js.Stream(b.Context(), names.Stream(channel))
		harness.Check(b, err)
		state := stream.CachedInfo().State
		text += fmt.Sprintf(", %s %.0f", channel, float64(state.Bytes)/float64(max(1, state.Msgs))*float64(state.LastSeq)/events)
	}
	return text
}

func (r sizedRegion) writeTopology(b *testing.B) string {
	return harness.WriteFile(b, "region.yaml", fmt.Sprintf(`region: %s
sites: [{name: v1, capacity: %[2]s}, {name: v2, capacity: %[2]s}, {name: v3, capacity: %[2]s}, {name: v4, capacity: %[2]s}]
links: [{between: [origin, v1]}, {between: [v1, v2]}, {between: [v2, v3]}, {between: [v3, v4]}, {between: [v4, origin]}]
`, r.name, r.capacity))
}

func (r sizedRegion) historyEnd() int64 { return workload.DefaultStart + int64(r.days*24+21)*3600 }

func (r sizedRegion) sessions() trace.Source {
	return workload.Cable(workload.Config{Seed: 1, Days: 9, Items: r.items, PerDay: r.perDay})
}

func (r sizedRegion) requests() trace.Source {
	return workload.Players{Seed: 1, Naming: workload.Folders, Segment: 6 * time.Second}.Apply(r.sessions())
}

// feeder posts requests to ingest.
type feeder struct {
	b              *testing.B
	ingest, placer *harness.Service
	sent           int64
}

// sendHistory returns the requests of the live span, which follows it.
func (f *feeder) sendHistory(requests trace.Source, end int64) (live []trace.Request) {
	var batch []trace.Request
	enough := errors.New("enough")
	err := trace.Each(requests, func(rows []trace.Request) error {
		for _, row := range rows {
			switch {
			case row.Time >= end+liveSeconds:
				return enough
			case row.Time >= end:
				live = append(live, row)
			default:
				batch = append(batch, row)
			}
			if len(batch) == postEvents {
				harness.Check(f.b, f.post(batch))
				batch = batch[:0]
				if f.sent%aheadEvents == 0 {
					f.await(f.sent - aheadEvents/2)
				}
			}
		}
		return nil
	})
	if !errors.Is(err, enough) {
		f.b.Fatalf("the trace ended early: %v", err)
	}
	harness.Check(f.b, f.post(batch))
	f.await(f.sent)
	return live
}

// sendLive posts ten times a second, and returns about the longest that a request waited for its decision.
func (f *feeder) sendLive(live []trace.Request) (longest time.Duration) {
	const postsASecond = 10
	posts, before := liveSeconds*postsASecond, f.sent
	ticker := time.NewTicker(time.Second / postsASecond)
	defer ticker.Stop()
	for n := range posts {
		<-ticker.C
		harness.Check(f.b, f.post(live[n*len(live)/posts:(n+1)*len(live)/posts]))
		if n%postsASecond == 0 {
			waiting := f.sent - max(before, decided(f.placer))
			longest = max(longest, time.Duration(waiting)*liveSeconds*time.Second/time.Duration(len(live)))
		}
	}
	f.await(f.sent)
	return longest
}

// takeOver starts a standby for each owner, kills the owners, and times a request until it has been decided and routed.
func (f *feeder) takeOver(d *harness.Deployment, owners []*harness.Service, request trace.Request) time.Duration {
	standbys := d.StartAll("forecaster", "placer", "router")
	time.Sleep(liveSeconds * time.Second / 5) // a group may hand the region to its new member
	harness.Check(f.b, f.post([]trace.Request{request}))
	for i := range owners {
		harness.Await(f.b, "an owner", func() error {
			if owns(standbys[i]) {
				owners[i], standbys[i] = standbys[i], owners[i]
			} else if !owns(owners[i]) {
				return errors.New("there is none")
			}
			return nil
		})
	}
	f.placer = owners[1]
	f.await(f.sent)
	killed := time.Now()
	for _, owner := range owners {
		owner.Kill()
	}
	harness.Check(f.b, f.post([]trace.Request{request}))
	f.placer = standbys[1]
	f.await(f.sent)
	standbys[2].Await("the router to take over and catch up", func() error {
		samples, err := harness.Scrape(standbys[2].URL)
		if err == nil && (!owns(standbys[2]) || samples.Sum("foresite_region_offset") < float64(f.sent-1)) {
			return errors.New("it has not")
		}
		return err
	})
	return time.Since(killed)
}

func owns(service *harness.Service) bool {
	samples, _ := harness.Scrape(service.URL) // one that does not answer owns nothing
	return len(samples.Select("foresite_region_epoch")) > 0
}

func (f *feeder) post(requests []trace.Request) error {
	var body []byte
	for _, r := range requests {
		f.sent++
		event := schemas.Event{
			Time: schemas.Time(r.Time), Source: "bench", Seq: f.sent, Site: r.Site, Item: r.Item,
			Size: r.Size, Bitrate: r.Bitrate, Duration: r.Duration, Category: r.Category,
		}
		body, _ = event.AppendJSON(body) // only a topology can fail to encode
		body = append(body, '\n')
	}
	if body == nil {
		return nil
	}
	response, err := http.Post(f.ingest.URL+"/v1/events", "application/jsonl", bytes.NewReader(body))
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("ingest answered %s", response.Status)
	}
	return nil
}

func decided(placer *harness.Service) int64 {
	samples, _ := harness.Scrape(placer.URL) // one that does not answer has decided nothing
	return int64(samples.Sum("foresite_requests_total"))
}

func (f *feeder) await(want int64) {
	f.placer.Await("the placer to catch up", func() error {
		if got := decided(f.placer); got < want {
			time.Sleep(200 * time.Millisecond) // a scrape costs the process that is being measured
			return fmt.Errorf("it has decided %d requests of %d", got, want)
		}
		return nil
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
