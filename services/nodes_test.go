package services_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node"
)

const (
	segmentBytes = 1000
	siteBytes    = 3 * segmentBytes
	// filmBytes fits no site, so every policy declines it.
	filmBytes      = 2 * siteBytes
	sliceBytes     = 64 << 10
	slicesOfAMovie = 5
)

// liveRegion is a deployment with an origin and real nodes. It plays one request at a time, so that the router's
// view is always that of the placer.
type liveRegion struct {
	*deployment
	topo        *topology.Topology
	nodes       map[string]*process
	originBytes atomic.Int64
	requests    int64
}

func newLiveRegion(t *testing.T, policyText string, spec topology.Spec) *liveRegion {
	r := &liveRegion{deployment: newDeployment(t, policyText), nodes: map[string]*process{}}
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("ETag", `"one"`)
		http.ServeContent(countingWriter{w, &r.originBytes}, request, "", time.Time{}, bytes.NewReader(bodyOf(request.URL.Path)))
	}))
	t.Cleanup(origin.Close)
	spec.Region, spec.OriginURL = north, origin.URL
	servers := map[string]*httpserver.Server{}
	for i, site := range spec.Sites {
		server, err := httpserver.Listen(httpserver.Config{}, zerolog.Nop())
		coretest.Must(t, err)
		servers[site.Name], spec.Sites[i].URL = server, server.URL()
	}
	r.topo = coretest.NewRegion(t, spec).Topo
	r.config.Regions = []*topology.Topology{r.topo}
	r.start(forecasting)
	r.start(placing)
	r.start(routing).shows(0, "selections_total")
	r.awaitView(-1)
	for site, server := range servers {
		r.startNode(site, server)
	}
	return r
}

type countingWriter struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	w.bytes.Add(int64(len(p)))
	return w.ResponseWriter.Write(p)
}

func bodyOf(item string) []byte {
	size := segmentBytes
	switch path.Ext(item) {
	case ".mp4":
		size = filmBytes
	case ".mov":
		size = slicesOfAMovie * sliceBytes
	}
	return bytes.Repeat([]byte(item), size)[:size]
}

func (r *liveRegion) startNode(site string, server *httpserver.Server) {
	dir := r.t.TempDir()
	r.nodes[site] = r.start(func(ctx context.Context, c region.Config) error {
		// With timeouts this long, a busy machine changes no source, and nodes that wait for each other fail the test.
		return node.Run(ctx, node.Config{
			Topology: func() (*topology.Topology, error) { return r.topo, nil },
			Site:     site, Dir: dir, Kafka: c.Kafka, NATS: c.NATS, Server: server, Log: zerolog.Nop(),
			LookupTimeout: time.Hour, PeerTimeout: time.Hour,
			Serving: node.Serving{DefaultLifetime: time.Hour, Slice: sliceBytes},
		})
	})
	r.nodes[site].metrics = server.Metrics
	r.nodes[site].shows(0, "node_applied_command")
}

// play asks a site for an item, as a whole or as ffmpeg does, and waits until all that follows from it is done.
func (r *liveRegion) play(site, item string, ranged bool) {
	r.t.Helper()
	id, _ := r.topo.Site(site)
	spooled, _ := r.nodes[site].figure("node_spool_bytes")
	ctx, cancel := context.WithTimeout(r.t.Context(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.topo.Sites[id].URL+item, nil)
	coretest.Must(r.t, err)
	if ranged {
		request.Header.Set("Range", "bytes=0-")
	}
	response, err := http.DefaultClient.Do(request)
	coretest.Must(r.t, err)
	defer func() { _ = response.Body.Close() }()
	if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, bodyOf(item)) {
		r.t.Fatalf("%s at %s: %s, %d bytes, %v", item, site, response.Status, len(body), err)
	}
	r.requests += int64((len(bodyOf(item)) + sliceBytes - 1) / sliceBytes)
	r.awaitView(r.offsetOfLastRequest())
	r.awaitCommands()
	await(r.t, func() string {
		if now, _ := r.nodes[site].figure("node_spool_bytes"); now > spooled {
			return site + " still has the miss in memory"
		}
		return ""
	})
}

func (r *liveRegion) offsetOfLastRequest() (offset int64) {
	await(r.t, func() string {
		var reported int64
		for _, record := range bustest.Records(r.t, r.events, r.events.Partition(north)) {
			var report schemas.Event
			coretest.Must(r.t, report.Parse(record.Value))
			if report.Item != "" && report.Kind != schemas.KindLost {
				reported, offset = reported+1, record.Offset
			}
		}
		if reported != r.requests {
			return fmt.Sprint("the log has ", reported, " of ", r.requests, " requests")
		}
		return ""
	})
	return offset
}

// awaitView waits until lookups follow the decisions about an offset. Their commands are then out too.
func (r *liveRegion) awaitView(offset int64) {
	await(r.t, func() string {
		reply, err := r.streams.Conn().Request(r.config.Names.LookupSubject(north), []byte(`{"site":"v1","item":"a"}`), time.Second)
		if err != nil {
			return err.Error()
		}
		var selection schemas.Selection
		coretest.Must(r.t, json.Unmarshal(reply.Data, &selection))
		if selection.Offset < offset {
			return fmt.Sprint("the router is at offset ", selection.Offset, " of ", offset)
		}
		return ""
	})
}

func (r *liveRegion) awaitCommands() {
	r.t.Helper()
	commands, stores := map[string]int64{}, map[string]int64{}
	for _, line := range r.applied(north) {
		words := strings.Fields(line)
		commands[words[0]]++
		if words[2] != "evict" {
			stores[words[0]]++
		}
	}
	for site, count := range stores {
		r.nodes[site].shows(commands[site], "node_applied_command")
		r.nodes[site].shows(count, "node_fills_total", "stored")
	}
}

// playSegments makes seeded requests for more segments than a site holds.
func (r *liveRegion) playSegments(count int, sites ...string) {
	r.t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	for range count {
		item := fmt.Sprintf("/film%d/seg1.ts", int(14*random.Float64()*random.Float64()))
		r.play(sites[random.IntN(len(sites))], item, random.IntN(2) == 0)
	}
}

// moved is bytes by link, such as "origin>v1", and by the two ends of a transfer, such as "v3 from v1".
type moved struct {
	origin           int64
	links, transfers map[string]int64
}

// finish stops the nodes, which then report their flows. It returns what they moved, and what the placer decided.
func (r *liveRegion) finish() (carried, decided moved) {
	carried = moved{r.originBytes.Load(), map[string]int64{}, map[string]int64{}}
	decided = moved{0, map[string]int64{}, map[string]int64{}}
	for site, running := range r.nodes {
		for _, source := range r.topo.Sites {
			if bytes, _ := running.figure("node_fetched_bytes_total", source.Name); bytes > 0 {
				carried.transfers[site+" from "+source.Name] = bytes
			}
		}
	}
	for _, running := range r.nodes {
		coretest.Must(r.t, running.stop())
	}
	catalog := model.NewCatalog()
	log, core := sequencer.New(r.topo, catalog, r.config.Sequence), engine.New(r.config.Policy, r.topo, engine.Options{RecordedFlows: true})
	for _, record := range bustest.Records(r.t, r.events, r.events.Partition(north)) {
		var report schemas.Event
		coretest.Must(r.t, report.Parse(record.Value))
		if report.Kind == schemas.KindFlow {
			carried.links[report.Link] += report.Bytes
		}
		events, _ := log.Read(record.Offset, record.Millis/1000, record.Value, nil)
		core.Names = catalog.Names()
		for _, d := range core.Step(events, nil, nil) {
			if d.Path != nil {
				decided.add(r.topo, d, core.Placer.Directory().WayAlong(d.Path, model.Key(catalog.Name(d.Item)), false).Home)
			}
		}
	}
	return carried, decided
}

func (m *moved) add(topo *topology.Topology, d model.Decision, home topology.SiteID) {
	for _, link := range d.Path.Links {
		m.links[topo.LinkName(link)] += d.Size
	}
	if d.Path.Source() == topology.Origin {
		m.origin += d.Size
	}
	stops := []topology.SiteID{d.Path.Source(), d.Site}
	if home != topology.Origin {
		stops = slices.Insert(stops, 1, home)
	}
	for i := range stops[1:] {
		m.transfers[topo.Sites[stops[i+1]].Name+" from "+topo.Sites[stops[i]].Name] += d.Size
	}
}

func sameBytes(t *testing.T, what string, carried, decided map[string]int64) {
	t.Helper()
	if !maps.Equal(carried, decided) {
		t.Errorf("%s:\n the nodes %v\nthe placer %v", what, carried, decided)
	}
}

// fourOnARing has prices: a TB costs 10 from the origin, and 1 on a link.
func fourOnARing() topology.Spec {
	spec := coretest.Spec(siteBytes, "origin-v1-v2-v3-v4-origin")
	spec.OriginPrice = 10
	for i := range spec.Links {
		spec.Links[i].Price, spec.Links[i].Bandwidth = 1, "1Gbps"
	}
	return spec
}

func TestNodesMoveTheBytesThatThePlacerDecides(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"lru", "lru:pool=hashed", "lru:pool=hashed:local=0.34", "auto"} {
		t.Run(text, func(t *testing.T) {
			r := newLiveRegion(t, text, fourOnARing())
			r.playSegments(20, "v1", "v2", "v3", "v4")
			for i := range 5 { // v2 has two holders at the same distance
				for _, site := range []string{"v1", "v3", "v2"} {
					r.play(site, fmt.Sprintf("/tie%d/seg1.ts", i), false)
				}
			}
			for i := range 4 {
				r.play("v1", fmt.Sprintf("/long%d.mp4", i), false)
			}
			carried, decided := r.finish()
			coretest.Equal(t, carried.origin, decided.origin)
			sameBytes(t, "by link", carried.links, decided.links)
			sameBytes(t, "by source", carried.transfers, decided.transfers)
			if len(decided.transfers) < 7 {
				t.Errorf("the sites hardly fetch from each other: %v", decided.transfers)
			}
		})
	}
}

// Outside a pool, the nodes of a tree fetch through the sites above them.
func TestNodesInATreeMoveTheDecidedBytes(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"lru", "lru:pool=hashed"} {
		t.Run(text, func(t *testing.T) {
			spec := coretest.Spec(siteBytes, "origin-v1-v2", "v1-v3")
			spec.Sites[0].Role = topology.MidTier
			r := newLiveRegion(t, text, spec)
			r.playSegments(12, "v2", "v3")
			// In a pool, a home below v1 must not fetch through v1, which is waiting for it.
			for i := range 4 {
				r.play("v1", fmt.Sprintf("/long%d.mp4", i), false)
			}
			// Nor may v1 answer from its copies once it is drained.
			r.awaitView(r.send(north, `{"kind":"drain","site":"v1"}`))
			r.playSegments(12, "v3", "v2")
			carried, decided := r.finish()
			coretest.Equal(t, carried.origin, decided.origin)
			sameBytes(t, "by link", carried.links, decided.links)
		})
	}
}

func TestNodesInAPoolMoveTheBytesOfEachSliceThroughItsOwnHome(t *testing.T) {
	r := newLiveRegion(t, "lru:pool=hashed", coretest.Spec(1e6, "origin-v1-v2-v3-v4-origin"))
	for _, site := range []string{"v1", "v2", "v3", "v4"} {
		r.play(site, "/feature.mov", true)
	}
	carried, decided := r.finish()
	coretest.Equal(t, carried.origin, slicesOfAMovie*sliceBytes)
	sameBytes(t, "by source", carried.transfers, decided.transfers)
}
