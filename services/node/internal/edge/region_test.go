package edge

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

const (
	small = 100_000
	slice = fetch.WindowBytes
	large = 2*slice + 12345
)

var (
	film     = noise(1, large)
	modified = time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
)

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

// server is an origin or a node whose answers a test can watch and disturb.
type server struct {
	*httptest.Server
	sent atomic.Int64

	mu       sync.Mutex
	handler  http.Handler
	requests []*http.Request
	// before runs ahead of each write of a body, and may block or panic.
	before func(sent int64)
}

func newServer(t *testing.T) *server {
	s := &server{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.requests = append(s.requests, r.Clone(r.Context()))
		handler, before := s.handler, s.before
		s.mu.Unlock()
		handler.ServeHTTP(tapped{w, s, before}, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *server) set(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// asked lists the ranges of the requests so far.
func (s *server) asked() (ranges []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, request := range s.requests {
		ranges = append(ranges, request.Header.Get("Range"))
	}
	return ranges
}

func (s *server) last() (request *http.Request) {
	s.set(func() { request = s.requests[len(s.requests)-1] })
	return request
}

// interrupt runs a function before each write, once the server has sent some bytes.
func (s *server) interrupt(after int64, with func()) {
	s.set(func() {
		s.before = func(sent int64) {
			if sent >= after {
				with()
			}
		}
	})
}

// hold stops the server after some bytes, until the function that it returns is called.
func (s *server) hold(t *testing.T, after int64) (release func()) {
	gate := make(chan struct{})
	s.interrupt(after, func() { <-gate })
	release = sync.OnceFunc(func() { close(gate) })
	t.Cleanup(release)
	return release
}

func die() { panic(http.ErrAbortHandler) }

type tapped struct {
	http.ResponseWriter
	server *server
	before func(sent int64)
}

func (w tapped) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w tapped) Write(p []byte) (written int, err error) {
	for piece := range slices.Chunk(p, 32<<10) {
		if w.before != nil {
			w.before(w.server.sent.Load())
		}
		w.server.sent.Add(int64(len(piece)))
		n, err := w.ResponseWriter.Write(piece)
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

type site struct {
	*server
	*Cache
	t   *testing.T
	dir string

	holders []string
	// holdersOf overrules holders for some items.
	holdersOf map[string][]string
	events    []schemas.Event
	lost      []string
}

// region is a tree: origin - a, and a - b, a - c. All three are edges.
type region struct {
	origin  *server
	a, b, c *site
}

// serveFilms answers /small and /large, under any folder.
func serveFilms(w http.ResponseWriter, r *http.Request) {
	size := map[string]int{"small": small, "large": large}[r.URL.Path[strings.LastIndex(r.URL.Path, "/")+1:]]
	if size == 0 {
		http.Error(w, "no such film", http.StatusNotFound)
		return
	}
	w.Header().Set("ETag", `"one"`)
	w.Header().Set("Content-Type", "video/mp4")
	http.ServeContent(w, r, "", modified, bytes.NewReader(film[:size]))
}

func newRegion(t *testing.T, adjust ...func(*Config)) *region {
	return newKeyedRegion(t, nil, adjust...)
}

func newKeyedRegion(t *testing.T, key *cachekey.Spec, adjust ...func(*Config)) *region {
	r := &region{origin: newServer(t)}
	r.origin.handler = http.HandlerFunc(serveFilms)
	spec := topology.Spec{OriginURL: r.origin.URL, CacheKey: key, Links: []topology.LinkSpec{
		{Between: []string{"origin", "a"}}, {Between: []string{"a", "b"}}, {Between: []string{"a", "c"}},
	}}
	sites := map[string]**site{"a": &r.a, "b": &r.b, "c": &r.c}
	for name, s := range sites {
		*s = &site{server: newServer(t), t: t, dir: t.TempDir()}
		spec.Sites = append(spec.Sites, topology.SiteSpec{Name: name, Capacity: "20MB", Role: topology.Edge, URL: (*s).URL})
	}
	topo, err := spec.Build()
	check(t, err)
	for name, s := range sites {
		(*s).start(topo, name, adjust)
	}
	return r
}

func (s *site) start(topo *topology.Topology, name string, adjust []func(*Config)) {
	sites, err := fetch.NewMap(topo, name)
	check(s.t, err)
	files, _, err := store.Open(s.dir, 20e6)
	check(s.t, err)
	transport := &http.Transport{DisableCompression: true}
	cfg := Config{
		Settings: Settings{Slice: slice, DefaultLifetime: time.Hour},
		Site:     name, Map: sites, Store: files, Transport: transport,
		Lookup:     s.lookup,
		Report:     func(e schemas.Event) { s.set(func() { s.events = append(s.events, e) }) },
		Lost:       func(item string) { s.set(func() { s.lost = append(s.lost, item) }) },
		SpoolBytes: 64 << 20, PeerStreams: 8, Prefetches: 2, PeerTimeout: time.Minute, OriginTimeout: time.Minute,
		Log: zerolog.Nop(), Metrics: prometheus.NewRegistry(),
	}
	for _, change := range adjust {
		change(&cfg)
	}
	cache := New(cfg)
	s.Cache = cache
	s.handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == fetch.PeerPath {
			cache.ServePeer(w, r)
		} else {
			cache.ServeViewer(w, r)
		}
	})
	s.t.Cleanup(func() {
		cache.Close()
		transport.CloseIdleConnections()
		_ = files.Close()
	})
}

func (s *site) lookup(item string) (ways []fetch.Way) {
	var paths []string
	s.set(func() {
		paths = s.holders
		if own, has := s.holdersOf[item]; has {
			paths = own
		}
	})
	for _, path := range paths {
		ways = append(ways, fetch.Way{Path: path})
	}
	return ways
}

func (s *site) route(paths ...string) { s.set(func() { s.holders = paths }) }

func (s *site) reported() (events []schemas.Event, lost []string) {
	s.set(func() { events, lost = slices.Clone(s.events), slices.Clone(s.lost) })
	return events, lost
}

func (s *site) fill(item string, size int64, path string) {
	s.t.Helper()
	check(s.t, s.Apply(schemas.Command{Op: schemas.OpFill, Item: item, Size: size, Path: path}))
}

// keep fills an item and waits until it is whole.
func (s *site) keep(item string, size int64, path string) {
	s.t.Helper()
	s.fill(item, size, path)
	s.wantHeld(item)
}

func (s *site) wantHeld(item string) {
	s.t.Helper()
	s.fills.Wait()
	file, err := s.cfg.Store.Read(item)
	check(s.t, err)
	defer file.Close()
	section, err := file.Section(s.t.Context(), file.Span)
	check(s.t, err)
	if body, _ := io.ReadAll(section); !file.Complete || !bytes.Equal(body, film[file.Span.Start:file.Span.End]) {
		s.t.Fatalf("%s holds a wrong %s", s.cfg.Site, item)
	}
}

// reply is a response whose body is closed when the test ends.
type reply struct{ *http.Response }

// ask sends a request with headers as pairs of name and value, and does not follow redirects.
func (s *server) ask(t *testing.T, method, path string, header ...string) reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, s.URL+path, nil)
	check(t, err)
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := s.Client().Transport.RoundTrip(request)
	check(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return reply{response}
}

func (s *site) get(path string, header ...string) reply {
	s.t.Helper()
	return s.ask(s.t, http.MethodGet, path, header...)
}

func wantBody(t *testing.T, response reply, want []byte) {
	t.Helper()
	if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, want) {
		t.Fatalf("%s: got %d bytes %.20q, %v; want %d", response.Status, len(body), body, err, len(want))
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func from(offset int64) string { return fmt.Sprintf("bytes=%d-", offset) }

func (r *region) originAnswers(handler http.HandlerFunc) {
	r.origin.set(func() { r.origin.handler = handler })
}

// serving answers every path with a body, heeding conditions and ranges. Fields are names and values in turn.
func serving(body []byte, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "video/mp4")
		for pair := range slices.Chunk(fields, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		modified, _ := http.ParseTime(w.Header().Get("Last-Modified"))
		http.ServeContent(w, r, "", modified, bytes.NewReader(body))
	}
}

func answering(status int, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(fields, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
	}
}

// inTurn answers each request with the next handler, round and round.
func inTurn(handlers ...http.HandlerFunc) http.HandlerFunc {
	var turn atomic.Int64
	return func(w http.ResponseWriter, r *http.Request) { handlers[int(turn.Add(1)-1)%len(handlers)](w, r) }
}

// requested waits until a site has reported so many requests, and gives each as its item and size.
func (s *site) requested(count int) (requests []schemas.Holding) {
	s.t.Helper()
	await(s.t, "reports", func() bool {
		requests = nil
		events, _ := s.reported()
		for _, e := range events {
			if e.Item != "" {
				requests = append(requests, schemas.Holding{Item: e.Item, Size: e.Size})
			}
		}
		return len(requests) >= count
	})
	return requests
}

// storeRequested plays a placer that stores the first so many requests of a site.
func (s *site) storeRequested(count int, path string) {
	s.t.Helper()
	for _, request := range s.requested(count)[:count] {
		s.fill(request.Item, request.Size, path)
		s.fills.Wait()
		wantEqual(s.t, "holding "+request.Item, s.cfg.Store.Has(request.Item), true)
	}
}

func (r reply) result() string { return r.Header.Get(StatusHeader) }

func between(first, last int64) string { return fmt.Sprintf("bytes=%d-%d", first, last) }
