// Package edge is a cache node without its brokers: it serves viewers and peers over HTTP, and carries
// out commands. The control plane reaches it through the functions in Config.
package edge

import (
	"context"
	"errors"
	"net/http"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/singleflight"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

// Config describes a cache. Every field but Header, PassQueries and TitlePattern is required.
type Config struct {
	Site      string
	Map       *fetch.Map
	Store     *store.Store
	Transport http.RoundTripper

	// Lookup returns the paths from an item's holders, the best first, or nothing. It must be quick.
	Lookup func(item string) []string
	// Report takes requests, session ends and flows. It must not block.
	Report func(schemas.Event)
	// Lost is told of an item that a command stored, or should have, and that is not here.
	Lost func(item string)

	// SpoolBytes is the memory for misses that the placer has not yet decided on.
	SpoolBytes int64
	// PeerStreams limits transfers to peers, and Prefetches the prefetches that run at once.
	PeerStreams, Prefetches    int
	PeerTimeout, OriginTimeout time.Duration
	// Header is set on every answer to a viewer.
	Header http.Header
	// PassQueries sends requests that have a query to the origin. Otherwise the query is ignored.
	PassQueries bool
	// TitlePattern finds an item's title. Where it does not match, a segment's title is its folder.
	TitlePattern *regexp.Regexp

	Log     zerolog.Logger
	Metrics prometheus.Registerer
}

// Cache is a site's cache. It is safe for concurrent use.
type Cache struct {
	cfg     Config
	sites   atomic.Pointer[fetch.Map]
	client  *fetch.Client
	spool   *fetch.Spool
	metrics *metrics
	flows   flows
	// unstorable saves asking the origin twice for every private answer. distrusted holds the items that
	// came wrong from a peer, and must next come from the origin.
	unstorable, distrusted recent
	checks                 singleflight.Group

	sessions                 sessions
	peerSlots                chan struct{}
	fillSlots, prefetchSlots chan struct{}
	queued                   sync.Map // item to the context.CancelFunc that ends its wait for a slot

	ctx   context.Context
	stop  context.CancelFunc
	fills sync.WaitGroup
}

// New returns a cache. The caller calls Tick every few seconds, and Close at the end.
func New(cfg Config) *Cache {
	c := &Cache{
		cfg:           cfg,
		sessions:      newSessions(),
		peerSlots:     make(chan struct{}, cfg.PeerStreams),
		fillSlots:     make(chan struct{}, maxFills),
		prefetchSlots: make(chan struct{}, cfg.Prefetches),
	}
	c.sites.Store(cfg.Map)
	c.ctx, c.stop = context.WithCancel(context.Background())
	c.client = &fetch.Client{
		Transport: cfg.Transport, PeerTimeout: cfg.PeerTimeout, OriginTimeout: cfg.OriginTimeout,
		Moved: c.moved, Failed: c.sourceFailed,
	}
	c.spool = fetch.NewSpool(c.client, cfg.SpoolBytes)
	c.metrics = newMetrics(c)
	return c
}

// ServeHTTP answers viewers and peers.
func (c *Cache) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.URL.Path == fetch.PeerPath && (r.Method == http.MethodGet || r.Method == http.MethodHead):
		c.servePeer(w, r)
	case r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions:
		c.serveViewer(w, r)
	default:
		w.Header().Set("Allow", "GET, HEAD, OPTIONS")
		http.Error(w, "a cache node only reads", http.StatusMethodNotAllowed)
	}
}

// Reshape replaces the topology. Transfers under way keep their sources.
func (c *Cache) Reshape(sites *fetch.Map) { c.sites.Store(sites) }

// Decline notes that the placer will not store an item that a viewer missed.
func (c *Cache) Decline(item string) {
	if !c.cfg.Store.Has(item) {
		c.spool.Forget(item)
	}
}

// Tick reports the flows of the minutes that have ended, and frees idle memory.
func (c *Cache) Tick(now time.Time) {
	c.spool.Expire(now)
	c.flows.report(now, c.cfg.Report)
}

// Close stops the fills, which leave no part files, and reports the last flows. No Apply may follow.
func (c *Cache) Close() {
	c.stop()
	c.fills.Wait()
	c.Tick(time.Now().Add(time.Minute))
}

// read opens an item, or returns nil. A copy whose lifetime has run out is first checked with the origin.
func (c *Cache) read(item string) *store.Reader {
	file := c.readUnchecked(item)
	if file == nil || !file.Complete || !file.Meta.Expired(time.Now()) {
		return file
	}
	c.revalidate(item, file)
	file.Close()
	return c.readUnchecked(item)
}

func (c *Cache) readUnchecked(item string) *store.Reader {
	file, err := c.cfg.Store.Read(item)
	if err != nil && !errors.Is(err, store.ErrAbsent) {
		c.cfg.Log.Warn().Err(err).Str("item", item).Msg("cannot read a stored item")
		c.cfg.Lost(item)
	}
	return file
}

func (c *Cache) sources(item string, paths []string, purpose fetch.Purpose) []fetch.Source {
	if c.distrusted.has(item) {
		paths = nil
	}
	return c.sites.Load().Sources(paths, purpose)
}

func (c *Cache) moved(item string, from fetch.Source, bytes int) {
	c.flows.add(time.Now(), item, from.Path, int64(bytes))
	c.metrics.fetched.WithLabelValues(from.Site).Add(float64(bytes))
}

func (c *Cache) sourceFailed(item string, from fetch.Source, err error) {
	c.metrics.failovers.WithLabelValues(from.Site).Inc()
	level := zerolog.WarnLevel
	if errors.As(err, new(fetch.StatusError)) {
		level = zerolog.DebugLevel // a peer that aborts is routine
	}
	c.cfg.Log.WithLevel(level).Err(err).Str("item", item).Str("source", from.Site).Msg("leaving a source")
}
