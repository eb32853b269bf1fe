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
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/access"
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

// Serving is how a node answers viewers and asks the origin.
type Serving = edge.Settings

// Authorisation is the service that a node asks about each viewer.
type Authorisation = access.Config

// CheckAuthorisationURL says what is wrong with such a service's URL.
func CheckAuthorisationURL(address string) error { return access.CheckURL(address) }

// Config describes a node. Outside Serving, a zero number or duration is its default.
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
	// PeerToken is what the region's nodes show each other. So is the server's Token, if it has one.
	PeerToken secret.Text
	// SourceTLS is for origins and peers with https URLs. Nil trusts the system's authorities.
	SourceTLS *tls.Config
	// SourceTrust, if set, replaces the authorities of SourceTLS for each new connection.
	SourceTrust secret.Trust

	// SpoolBytes is the memory for misses, and ReportBytes that for reports which wait for Kafka.
	SpoolBytes, ReportBytes                   int64
	PeerStreams, Prefetches                   int
	LookupTimeout, PeerTimeout, OriginTimeout time.Duration
	// Heartbeat and Inventory are the times between such reports.
	Heartbeat, Inventory time.Duration
	Serving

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

	wantInventory, stateChanged chan struct{}
}

// recoveryTime is how long a node checks its folder before it serves. A large one is checked on meanwhile.
const recoveryTime = 3 * time.Second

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
		MaxIdleConnsPerHost: 256, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: 64 << 10,
	}
	if n.SourceTrust != nil {
		transport.DialTLSContext = n.SourceTrust.Secure(n.SourceTLS, transport.DialContext)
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
	recovered := make(chan struct{})
	group.Go(func() error { return n.maintainFolder(ctx, recovered) })
	select {
	case <-recovered:
	case <-time.After(recoveryTime):
	}
	group.Go(func() error { return n.Server.Serve(ctx) })
	group.Go(func() error { n.saveStates(ctx); return nil })
	group.Go(func() error { n.reportInventories(ctx); return nil })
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
	n := &node{Config: config, topo: topo, region: topo.Region, wantInventory: make(chan struct{}, 1), stateChanged: make(chan struct{}, 1)}
	if n.store, n.state, err = store.Open(config.Dir, n.capacity(topo)); err != nil {
		return nil, nil, err
	}
	if was := n.state; was.Site != "" && (was.Site != n.Site || was.Region != n.region) {
		_ = n.store.Close()
		return nil, nil, fmt.Errorf("folder %s belongs to site %q of region %q: give each site its own", n.Dir, was.Site, was.Region)
	}
	n.state.Region, n.state.Site = n.region, n.Site
	n.saveState()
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
		Settings: n.Serving, PeerTokens: n.peerTokens(), Log: n.Log, Metrics: n.Server.Metrics,
	})
	n.cache.Block(n.state.Orders)
	n.registerMetrics(router)
	// Readiness has no check: a node that lost its brokers must stay in service.
	n.Server.HandlePublic("/", http.HandlerFunc(n.cache.ServeViewer))
	n.mountPeers()
}
