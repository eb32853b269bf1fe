// Package edge is a cache node without its brokers: it serves viewers and peers over HTTP, and carries
// out commands. The control plane reaches it through the functions in Config.
package edge

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/access"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

// Settings are an operator's choices of how to serve. Each may be left at zero.
type Settings struct {
	// Header is set on every answer to a viewer.
	Header http.Header
	// PassQueries sends requests that have a query to the origin, whatever the cache key says.
	PassQueries bool
	// TitlePattern finds an item's title. Where it does not match, the name alone does.
	TitlePattern *regexp.Regexp
	// Slice is the size of the items that a file is stored as once it is asked for in ranges. Zero stores it whole.
	Slice int64
	// DefaultLifetime is that of an answer which states none.
	DefaultLifetime time.Duration
	// OriginHost and OriginHeader go with every request to the origin.
	OriginHost   string
	OriginHeader http.Header
	// CurrentOriginHeader, if set, is asked for each such request in place of OriginHeader.
	CurrentOriginHeader func() http.Header
	// PersonalFields are those of a viewer's request that no shared fetch may carry, beside the usual ones.
	PersonalFields []string
	// Authorisation, if it has a URL, must allow each viewer's request.
	Authorisation access.Config
}

func (s Settings) originHeader() http.Header {
	if s.CurrentOriginHeader != nil {
		return s.CurrentOriginHeader()
	}
	return s.OriginHeader
}

// Config describes a cache. Every field but Settings and PeerTokens is required.
type Config struct {
	Settings
	Site      string
	Map       *fetch.Map
	Store     *store.Store
	Transport http.RoundTripper
	// PeerTokens are sent to peers. If there are any, the caller of ServePeer checks theirs.
	PeerTokens fetch.PeerTokens

	// Lookup returns the ways from an item's holders, the best first, or nothing. It must be quick.
	Lookup func(item string) []fetch.Way
	// Report takes requests, session ends and flows. It must not block.
	Report func(schemas.Event)
	// Lost is told of an item that a command stored, or should have, and that is not here.
	Lost func(item string)

	// SpoolBytes is the memory for playlists, and for misses that the placer has not yet decided on.
	SpoolBytes int64
	// PeerStreams limits transfers to peers, and Prefetches the prefetches that run at once.
	PeerStreams, Prefetches    int
	PeerTimeout, OriginTimeout time.Duration

	Log     zerolog.Logger
	Metrics prometheus.Registerer
}

// Cache is a site's cache. It is safe for concurrent use.
type Cache struct {
	cfg        Config
	sites      atomic.Pointer[fetch.Map]
	client     *fetch.Client
	spool      *fetch.Spool
	authoriser *access.Authoriser // nil if every viewer may play
	metrics    *metrics
	flows      flows
	orders     orders
	memory

	sessions                 sessions
	parts                    partReader
	peerSlots                chan struct{}
	fillSlots, prefetchSlots chan struct{}
	queued                   sync.Map // item to the context.CancelFunc that ends its wait for a slot
	revalidating             sync.Map // the files whose copies are being checked in the background

	ctx   context.Context
	stop  context.CancelFunc
	fills sync.WaitGroup
}

// New returns a cache. The caller calls Tick every few seconds, and Close at the end.
func New(cfg Config) *Cache {
	c := &Cache{
		cfg:           cfg,
		memory:        newMemory(),
		sessions:      newSessions(),
		peerSlots:     make(chan struct{}, cfg.PeerStreams),
		fillSlots:     make(chan struct{}, maxFills),
		prefetchSlots: make(chan struct{}, cfg.Prefetches),
	}
	c.sites.Store(cfg.Map)
	c.ctx, c.stop = context.WithCancel(context.Background())
	c.client = &fetch.Client{
		Transport: cfg.Transport, PeerTimeout: cfg.PeerTimeout, OriginTimeout: cfg.OriginTimeout,
		PeerTokens: cfg.PeerTokens, OriginHost: cfg.OriginHost, OriginHeader: cfg.originHeader,
		Moved: c.moved, Failed: c.sourceFailed,
	}
	c.spool = fetch.NewSpool(c.ctx, c.client, cfg.SpoolBytes)
	if cfg.Authorisation.URL != "" {
		c.authoriser = access.New(cfg.Authorisation, cfg.Transport)
	}
	c.metrics = newMetrics(c)
	return c
}

// Reshape replaces the topology. Transfers under way keep their sources.
func (c *Cache) Reshape(sites *fetch.Map) { c.sites.Store(sites) }

// Decline notes that the placer will not store an item that a viewer missed.
func (c *Cache) Decline(item string) {
	if !c.cfg.Store.Has(item) {
		c.spool.Forget(c.partOf(item))
	}
}

// partOf says which bytes of which file an item is, at most.
func (c *Cache) partOf(item string) (file string, span httpcache.Span) {
	file, index, isSlice := itemname.CutSlice(item)
	if !isSlice {
		return file, httpcache.Whole
	}
	return file, c.sliceAt(index * c.sliceBytes())
}

// sliceBytes is the length of a transfer for a range, even where files are stored whole.
func (c *Cache) sliceBytes() int64 { return cmp.Or(c.cfg.Slice, fetch.WindowBytes) }

func (c *Cache) sliceAt(offset int64) httpcache.Span {
	start := offset - offset%c.sliceBytes()
	return httpcache.Span{Start: start, End: start + c.sliceBytes()}
}

func (c *Cache) sliceName(file string, offset int64) string {
	return itemname.Slice(file, offset/c.sliceBytes())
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

// read opens an item whatever its age, or returns nil.
func (c *Cache) read(item string) *store.Reader {
	held, err := c.cfg.Store.Read(item)
	if err != nil && !errors.Is(err, store.ErrAbsent) {
		c.cfg.Log.Warn().Err(err).Str("item", item).Msg("cannot read a stored item")
		c.cfg.Lost(item)
	}
	return held
}

// discard drops a copy that must not be served again.
func (c *Cache) discard(held *store.Reader) {
	wasHeld, err := held.Discard()
	if err != nil {
		c.cfg.Log.Error().Err(err).Str("item", held.Item).Msg("cannot drop a copy that is out of date")
	}
	if wasHeld {
		c.cfg.Lost(held.Item)
	}
}

// isPublic says whether a web server in front may serve a copy from the folder, with no word from the node.
func (c *Cache) isPublic(file string, head *httpcache.Head) bool {
	return c.authoriser == nil && head.IsPlain(file)
}

func (c *Cache) moved(file string, from fetch.Source, bytes int) {
	c.flows.add(time.Now(), file, from.Path, int64(bytes))
	c.metrics.fetched.WithLabelValues(from.Site).Add(float64(bytes))
}

func (c *Cache) sourceFailed(file string, from fetch.Source, err error) {
	c.metrics.failovers.WithLabelValues(from.Site).Inc()
	level := zerolog.WarnLevel
	if refusal, refused := errors.AsType[*fetch.RefusalError](err); refused && refusal.Status == http.StatusUnauthorized {
		c.warnRarely("a peer refuses this node's token: give every node of a region the same", err)
		return
	} else if refused || errors.Is(err, fetch.ErrChanged) {
		level = zerolog.DebugLevel // a peer that aborts is routine
	}
	c.cfg.Log.WithLevel(level).Err(err).Str("item", file).Str("source", from.Site).Msg("leaving a source")
}

// warnRarely is for a fault that every request would meet. The error may be nil.
func (c *Cache) warnRarely(message string, err error) {
	if !c.warned.has(message) {
		c.warned.add(message)
		c.cfg.Log.Warn().Err(err).Msg(message)
	}
}
