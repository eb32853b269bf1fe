package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/schemas"
)

const names = schemas.DefaultNames

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

// rig is the brokers and an origin, on which every item is its own name. The test plays the services.
type rig struct {
	t       *testing.T
	conn    *nats.Conn
	streams *jetstream.Streams
	kafka   *bus.Kafka
	broker  *bus.EmbeddedKafka
	servers map[string]*httpserver.Server
	dirs    map[string]string
	origin  string
	token   secret.Text
	fetches atomic.Int64
	topo    atomic.Pointer[topology.Topology]
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, servers: map[string]*httpserver.Server{}, dirs: map[string]string{"a": t.TempDir(), "b": t.TempDir()}}
	r.kafka, r.broker = bustest.Kafka(t)
	r.conn, _ = bustest.NATS(t)
	var err error
	r.streams, err = jetstream.Open(t.Context(), r.conn, names, jetstream.Config{InMemory: true}, zerolog.Nop())
	check(t, err)
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.fetches.Add(1)
		http.ServeContent(w, request, "", time.Time{}, strings.NewReader(request.URL.Path))
	}))
	t.Cleanup(origin.Close)
	r.origin = origin.URL
	return r
}

func (r *rig) shape(capacity string) {
	spec := topology.Spec{Region: "metro", OriginURL: r.origin, Links: []topology.LinkSpec{
		{Between: []string{"origin", "a"}}, {Between: []string{"origin", "b"}}, {Between: []string{"a", "b"}},
	}}
	for _, name := range []string{"a", "b"} {
		site := topology.SiteSpec{Name: name, Capacity: capacity}
		if server := r.servers[name]; server != nil {
			site.URL = server.URL()
		}
		spec.Sites = append(spec.Sites, site)
	}
	topo, err := spec.Build()
	check(r.t, err)
	r.topo.Store(topo)
}

func (r *rig) config(site string) Config {
	server, err := httpserver.Listen(httpserver.Config{Token: r.token}, zerolog.Nop())
	check(r.t, err)
	r.servers[site] = server
	r.shape("10")
	return Config{
		Topology: func() (*topology.Topology, error) { return r.topo.Load(), nil },
		Site:     site, Dir: r.dirs[site], Kafka: r.kafka, NATS: r.conn, Server: server,
		Heartbeat: 20 * time.Millisecond, LookupTimeout: time.Minute, PeerTimeout: time.Minute, Log: zerolog.Nop(),
		Serving: Serving{DefaultLifetime: time.Hour},
	}
}

// start runs a node with room for 10 bytes.
func (r *rig) start(site string, adjust ...func(*Config)) (stop func()) {
	config := r.config(site)
	for _, change := range adjust {
		change(&config)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- Run(ctx, config) }()
	stop = sync.OnceFunc(func() {
		cancel()
		check(r.t, <-done)
	})
	r.t.Cleanup(stop)
	r.get(site, "/readyz")
	return stop
}

// cutOff returns a setting that keeps a node from Kafka until mend is called.
func (r *rig) cutOff() (adjust func(*Config), mend func()) {
	var mended atomic.Bool
	config := r.broker.Config
	config.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		if !mended.Load() {
			return nil, &net.OpError{Op: "dial", Err: errors.New("no route")}
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	client, err := bus.NewKafka(config, zerolog.Nop())
	check(r.t, err)
	r.t.Cleanup(client.Close)
	return func(c *Config) { c.Kafka = client }, func() { mended.Store(true) }
}

// get returns how a path was served, and its body.
func (r *rig) get(site, path string) (result, body string) {
	r.t.Helper()
	response, err := http.Get(r.servers[site].URL() + path)
	check(r.t, err)
	data, err := io.ReadAll(response.Body)
	check(r.t, errors.Join(err, response.Body.Close()))
	if response.StatusCode != http.StatusOK {
		r.t.Fatalf("%s: %s", path, response.Status)
	}
	return response.Header.Get("Foresite-Cache"), string(data)
}

// awaitMetric waits for any of some lines in the metrics of site a.
func (r *rig) awaitMetric(lines ...string) {
	r.t.Helper()
	await(r.t, lines[0], func() bool {
		_, metrics := r.get("a", "/metrics")
		return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(metrics, "\nforesite_node_"+line+"\n") })
	})
}

// command sends site a the commands after a sequence number: "+/x" fills /x, and "-/x" evicts it.
func (r *rig) command(epoch uint64, history string, after uint64, commands ...string) {
	batch := schemas.CommandBatch{Version: 1, Region: "metro", Site: "a", Epoch: epoch, History: history, After: after}
	for i, text := range commands {
		command := schemas.Command{Sequence: after + uint64(i) + 1, Op: schemas.OpEvict, Item: text[1:], Size: int64(len(text) - 1)}
		if text[0] == '+' {
			command.Op, command.Path = schemas.OpFill, "origin>a"
		}
		batch.Commands = append(batch.Commands, command)
	}
	data, err := json.Marshal(batch)
	check(r.t, err)
	r.publish(data)
}

func (r *rig) publish(data []byte) {
	check(r.t, r.streams.Send(r.t.Context(), []*nats.Msg{{Subject: names.Subject(schemas.Commands, "metro", "a"), Data: data}}))
}

// log returns site a's reports, each once, in short: such as "lost /x @3".
func (r *rig) log() (lines []string) {
	topic := bustest.Topic(r.t, r.kafka, names.EventsTopic())
	last := map[string]int64{}
	for _, record := range bustest.Records(r.t, topic, topic.Partition("metro")) {
		var e schemas.Event
		check(r.t, e.Parse(record.Value))
		if e.Seq <= last[e.Source] {
			continue
		}
		last[e.Source]++
		if e.Seq != last[e.Source] {
			r.t.Fatalf("a gap before %s", record.Value)
		}
		words := []string{string(e.Kind), e.Item}
		for _, held := range e.Items {
			words = append(words, held.Item)
		}
		if e.Down {
			words = append(words, "down")
		}
		if e.Site == "a" {
			lines = append(lines, fmt.Sprint(strings.Join(strings.Fields(strings.Join(words, " ")), " "), " @", e.Applied))
		}
	}
	return lines
}

func (r *rig) count(prefix string) (n int) {
	for _, line := range r.log() {
		if strings.HasPrefix(line, prefix) {
			n++
		}
	}
	return n
}

func (r *rig) awaitReport(line string) {
	r.t.Helper()
	await(r.t, line, func() bool { return r.count(line) > 0 })
}
