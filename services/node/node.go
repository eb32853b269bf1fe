// Package node is the agent at a cache site. It serves video from a folder, obeys the placer's commands
// and reports to the region's log. It goes on serving while any of the rest is down.
package node

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/edge"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

// Defaults of Config.
const (
	DefaultSpoolBytes    = 256 << 20
	DefaultReportBytes   = 32 << 20
	DefaultPeerStreams   = 64
	DefaultPrefetches    = 4
	DefaultLookupTimeout = 300 * time.Millisecond
	DefaultPeerTimeout   = 3 * time.Second
	DefaultOriginTimeout = 30 * time.Second
	DefaultHeartbeat     = 5 * time.Second
	DefaultInventory     = 15 * time.Minute
)

// flushTime is how long a node that is stopping tries to deliver its last reports.
const flushTime = 3 * time.Second

// Config describes a node. A zero number or duration is its default.
type Config struct {
	// Topology returns the node's region. It is called again with every heartbeat, and returns the same
	// pointer while nothing has changed.
	Topology func() (*topology.Topology, error)
	Site     string
	Dir      string

	Names schemas.Names
	Kafka *bus.Kafka
	// NATS need not be connected yet.
	NATS *nats.Conn
	// Server is served, and closed, by Run.
	Server *httpserver.Server
	// SourceTLS is for origins and peers with https URLs. Nil trusts the system's authorities.
	SourceTLS *tls.Config

	// SpoolBytes is the memory for misses, and ReportBytes that for reports which wait for Kafka.
	SpoolBytes, ReportBytes                   int64
	PeerStreams, Prefetches                   int
	LookupTimeout, PeerTimeout, OriginTimeout time.Duration
	// Heartbeat and Inventory are the times between such reports.
	Heartbeat, Inventory time.Duration
	// Header is set on every answer to a viewer.
	Header http.Header
	// PassQueries sends requests that have a query to the origin. Otherwise the query is ignored.
	PassQueries bool
	// TitlePattern finds an item's title. Where it does not match, a segment's title is its folder.
	TitlePattern *regexp.Regexp

	Log zerolog.Logger
}

type node struct {
	Config
	topo   *topology.Topology // only the housekeeper uses it after the start
	region string
	store  *store.Store
	cache  *edge.Cache
	outbox *outbox

	// mu makes a report's Applied true of the store at the moment of the report.
	mu    sync.Mutex
	state store.State

	wantInventory atomic.Bool
	stateChanged  chan struct{}
}

// MinSpoolBytes is the least Config.SpoolBytes that has room for one miss.
const MinSpoolBytes = fetch.WindowBytes

// CheckSite reports why a node cannot serve a site of a topology, if it cannot.
func CheckSite(topo *topology.Topology, site string) error {
	_, err := fetch.NewMap(topo, site)
	return err
}

// Run serves until the context ends. It then tells the region that the site is down, lets requests
// under way finish, and delivers its last reports.
func Run(ctx context.Context, config Config) error {
	defer config.Server.Close()
	n, sites, err := open(config)
	if err != nil {
		return err
	}
	defer func() { _ = n.store.Close() }()
	transport := &http.Transport{ // with no Proxy: a node talks to its origin and peers alone
		DialContext:     (&net.Dialer{}).DialContext,
		TLSClientConfig: n.SourceTLS, TLSHandshakeTimeout: 10 * time.Second, DisableCompression: true,
		MaxIdleConnsPerHost: 64, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: 64 << 10,
	}
	defer transport.CloseIdleConnections()
	n.assemble(sites, transport)

	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		n.outbox.run(sending)
	}()

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return n.Server.Serve(ctx) })
	group.Go(func() error { n.followCommands(ctx); return nil })
	group.Go(func() error { n.reportPeriodically(ctx); return nil })
	err = group.Wait()

	n.cache.Close()
	n.saveState()
	n.outbox.close()
	defer time.AfterFunc(flushTime, stopSending).Stop()
	<-sent
	return err
}

func open(config Config) (*node, *fetch.Map, error) {
	config.Names = cmp.Or(config.Names, schemas.DefaultNames)
	topo, err := config.Topology()
	if err != nil {
		return nil, nil, err
	}
	sites, err := fetch.NewMap(topo, config.Site)
	if err != nil {
		return nil, nil, err
	}
	n := &node{Config: config, topo: topo, region: topo.Region, stateChanged: make(chan struct{}, 1)}
	if n.store, n.state, err = store.Open(config.Dir, n.capacity(topo)); err != nil {
		return nil, nil, err
	}
	if was := n.state; was.Site != "" && (was.Site != n.Site || was.Region != n.region) {
		_ = n.store.Close()
		return nil, nil, fmt.Errorf("folder %s belongs to site %q of region %q: give each site its own", n.Dir, was.Site, was.Region)
	}
	n.state.Region, n.state.Site = n.region, n.Site
	n.saveState()
	usage := n.store.Usage()
	n.Log.Info().Str("site", n.Site).Int("items", usage.Items).Int64("bytes", usage.Bytes).Int64("capacity", usage.Capacity).Msg("opened the folder")
	return n, sites, nil
}

func (n *node) capacity(topo *topology.Topology) int64 {
	id, _ := topo.Site(n.Site)
	return topo.Sites[id].Capacity
}

func (n *node) assemble(sites *fetch.Map, transport http.RoundTripper) {
	n.Heartbeat, n.Inventory = cmp.Or(n.Heartbeat, DefaultHeartbeat), cmp.Or(n.Inventory, DefaultInventory)
	n.outbox = newOutbox(&n.Config, n.region)
	router := &router{
		conn: n.NATS, subject: n.Names.LookupSubject(n.region), site: n.Site, timeout: cmp.Or(n.LookupTimeout, DefaultLookupTimeout),
	}
	n.cache = edge.New(edge.Config{
		Site: n.Site, Map: sites, Store: n.store, Transport: transport,
		Lookup: router.lookup, Report: func(e schemas.Event) { n.outbox.offer(e) }, Lost: n.lost,
		SpoolBytes:  cmp.Or(n.SpoolBytes, DefaultSpoolBytes),
		PeerStreams: cmp.Or(n.PeerStreams, DefaultPeerStreams), Prefetches: cmp.Or(n.Prefetches, DefaultPrefetches),
		PeerTimeout: cmp.Or(n.PeerTimeout, DefaultPeerTimeout), OriginTimeout: cmp.Or(n.OriginTimeout, DefaultOriginTimeout),
		Header: n.Header, PassQueries: n.PassQueries, TitlePattern: n.TitlePattern, Log: n.Log, Metrics: n.Server.Metrics,
	})
	n.registerMetrics(router)
	// Readiness has no check: a node that lost its brokers must stay in service.
	n.Server.HandlePublic("/", n.cache)
}
