//go:build bench

package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
)

const (
	lookupClients = 8
	// The two subjects take turns, so that a busy moment falls on both.
	lookupTurns, lookupTurn = 40, 250 * time.Millisecond
	// The router follows this many new requests a second meanwhile.
	lookupChurn = 2000
)

// BenchmarkLookup sets the router's lookups beside requests that are only echoed, through the same NATS
// server. Clients ask as fast as they are answered, while the region goes on deciding. The lookups' 99th
// percentile must be at most twice the echo's.
func BenchmarkLookup(b *testing.B) {
	const history, mostRatio, echoSubject = 100_000, 2, "echo"
	region := sizedRegion{name: "r0", capacity: "4TB", items: 12_625, perDay: 25_000}
	broker := harness.StartNATS(b, 1)
	d := harness.Deploy(b, harness.StartKafka(b).Addr, broker.URL, "topology="+region.writeTopology(b))
	services := d.StartAll("ingest", "forecaster", "placer", "router")
	var events []trace.Request
	harness.Check(b, trace.Each(region.sessions(), func(rows []trace.Request) error {
		events = append(events, rows...)
		return nil
	}))
	feed := &feeder{b: b, ingest: services[0], placer: services[2]}
	for batch := range slices.Chunk(events[:history], postEvents) {
		harness.Check(b, feed.post(batch))
	}
	feed.await(history)

	_, err := dialNATS(b, broker.URL).QueueSubscribe(echoSubject, "echo", func(m *nats.Msg) { _ = m.Respond(m.Data) })
	harness.Check(b, err)
	load := lookupLoad{}
	for range lookupClients {
		load.conns = append(load.conns, dialNATS(b, broker.URL))
	}
	for _, event := range events[history-20_000 : history] {
		ask, err := json.Marshal(schemas.Lookup{Site: event.Site, Item: event.Item})
		harness.Check(b, err)
		load.asks = append(load.asks, ask)
	}

	ctx, stop := context.WithCancel(b.Context())
	var churning sync.WaitGroup
	churning.Go(func() { churn(ctx, b, feed, events[history:]) })
	defer churning.Wait()
	defer stop()
	var lookups, echoes []time.Duration
	for range lookupTurns {
		lookups = append(lookups, load.turn(b, d.Names.LookupSubject("r0"), `"sources":[{`)...)
		echoes = append(echoes, load.turn(b, echoSubject, `"item":`)...)
	}
	ratio := reportLatency(b, "lookup", lookups) / reportLatency(b, "bare", echoes)
	b.ReportMetric(ratio, "p99-lookup/bare")
	if ratio > mostRatio {
		b.Errorf("a lookup's 99th percentile is %.2f times a bare request's, above %d", ratio, mostRatio)
	}
}

func dialNATS(b *testing.B, url string) *nats.Conn {
	conn, err := nats.Connect(url)
	harness.Check(b, err)
	b.Cleanup(conn.Close)
	return conn
}

func churn(ctx context.Context, b *testing.B, feed *feeder, events []trace.Request) {
	const batchesASecond = 20
	pace := time.Tick(time.Second / batchesASecond)
	for batch := range slices.Chunk(events, lookupChurn/batchesASecond) {
		select {
		case <-ctx.Done():
			return
		case <-pace:
			if err := feed.post(batch); err != nil {
				b.Error(err)
			}
		}
	}
	b.Error("the requests ran out before the measurement ended")
}

type lookupLoad struct {
	conns []*nats.Conn
	asks  [][]byte
}

// turn returns the time that each request took. Every reply must hold the given text.
func (l lookupLoad) turn(b *testing.B, subject, want string) []time.Duration {
	var clients errgroup.Group
	took, end := make([][]time.Duration, len(l.conns)), time.Now().Add(lookupTurn)
	for client, conn := range l.conns {
		clients.Go(func() error {
			for i := client * len(l.asks) / len(l.conns); time.Now().Before(end); i++ {
				began := time.Now()
				reply, err := conn.Request(subject, l.asks[i%len(l.asks)], 10*time.Second)
				took[client] = append(took[client], time.Since(began))
				if err != nil {
					return err
				}
				if !bytes.Contains(reply.Data, []byte(want)) {
					return fmt.Errorf("%s answered %s", subject, reply.Data)
				}
			}
			return nil
		})
	}
	harness.Check(b, clients.Wait())
	return slices.Concat(took...)
}

// reportLatency returns the 99th percentile.
func reportLatency(b *testing.B, name string, took []time.Duration) float64 {
	slices.Sort(took)
	micros := func(percent int) float64 { return took[len(took)*percent/100].Seconds() * 1e6 }
	b.ReportMetric(float64(len(took))/(lookupTurns*lookupTurn).Seconds(), name+"s/s")
	b.ReportMetric(micros(50), name+"-p50-µs")
	b.ReportMetric(micros(99), name+"-p99-µs")
	return micros(99)
}
