package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/base/heapfloor"
	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/services/node"
)

type nodeCommands struct {
	Node         nodeCommand         `cmd:"" help:"Run the cache node of one site: serve video from a folder, and obey the placer."`
	SampleOrigin sampleOriginCommand `cmd:"" help:"Serve three made-up HLS titles, such as /vod/red/index.m3u8, as the origin of a trial."`
}

type nodeCommand struct {
	Topology string `required:"" placeholder:"FILE" help:"Sites and links, with the URLs of the origin and the nodes. Read again when it changes."`
	Region   string `placeholder:"NAME" help:"This node's region, if the file has several."`
	Site     string `required:"" placeholder:"NAME" help:"This node's site."`
	Dir      string `required:"" placeholder:"DIR" help:"The folder for items: new, empty or this site's."`

	Spool         string        `group:"Serving" default:"256MiB" help:"Memory for playlists, and for misses on which the placer has not yet decided."`
	ReportBuffer  string        `group:"Serving" default:"32MiB" help:"Memory for reports while Kafka is away."`
	PeerStreams   int           `group:"Serving" default:"64" help:"Transfers to peers at once. Further peers go to their next source."`
	Prefetches    int           `group:"Serving" default:"4" help:"Prefetches at once."`
	LookupTimeout time.Duration `group:"Serving" default:"300ms" help:"How long a miss waits for the router before it goes to the origin."`
	PeerTimeout   time.Duration `group:"Serving" default:"3s" help:"How long a peer may be silent before the next source takes over."`
	OriginTimeout time.Duration `group:"Serving" default:"30s" help:"How long the origin may be silent."`
	SourceCA      string        `group:"Serving" name:"source-ca" placeholder:"FILE" help:"Trust these PEM authorities for the origin and peers, not the system's."`
	Heartbeat     time.Duration `group:"Serving" default:"5s" help:"Time between heartbeats. After three missed, the site counts as down."`
	Inventory     time.Duration `group:"Serving" default:"15m" help:"Time between checks of the folder, each with a full inventory."`

	PeerTokenFile string `group:"Access" placeholder:"FILE" help:"Show peers the token in this file, or in FORESITE_PEER_TOKEN, and require it of them. It replaces --token-file, and gives no orders."`

	servingFlags `embed:""`
	serverFlags  `embed:""`
	prefixFlag   `embed:""`
	kafkaFlags   `embed:""`
	natsFlags    `embed:""`
}

func (c *nodeCommand) Run(ctx context.Context, con *console) error {
	config, err := c.config()
	if err != nil {
		return usage.Wrap(err)
	}
	if config.CurrentOriginHeader, err = c.originHeader(con.log); err != nil {
		return usage.Errorf("--origin-header-file: %w", err)
	}
	topo, err := config.Topology()
	if err != nil {
		return err
	}
	if err := node.CheckSite(topo, c.Site); err != nil {
		return fmt.Errorf("%s: %w", c.Topology, err)
	}
	web, err := c.serverConfig(c.defaultAddress(topo, con))
	if err != nil {
		return err
	}
	err = loadTokens(
		tokenSource{"--token-file", c.TokenFile, secret.Token, &web.Token},
		tokenSource{"--peer-token-file", c.PeerTokenFile, secret.PeerToken, &config.PeerToken},
	)
	if err != nil {
		return err
	}
	sourceFiles := secret.TLSFiles{CA: c.SourceCA}
	if config.SourceTLS, err = clientTLS(false, sourceFiles); err != nil {
		return err
	}
	if config.SourceTrust, err = sourceFiles.Trust(con.log); err != nil {
		return err
	}
	if config.Kafka, err = c.openKafka(con); err != nil {
		return err
	}
	defer config.Kafka.Close()
	if config.NATS, err = c.openNATS(ctx, con, nats.RetryOnFailedConnect(true)); err != nil {
		return err
	}
	defer config.NATS.Close()
	if config.Server, err = httpserver.Listen(web, con.log); err != nil {
		return err
	}
	config.Log = con.log
	lowerHeapFloor := heapfloor.Raise()
	defer lowerHeapFloor()
	return node.Run(ctx, config)
}

// defaultAddress is the port of the site's URL, on loopback.
func (c *nodeCommand) defaultAddress(topo *topology.Topology, con *console) string {
	id, _ := topo.Site(c.Site)
	address, err := url.Parse(topo.Sites[id].URL)
	if topo.Sites[id].URL == "" {
		con.log.Warn().Msg("the topology gives this site no url, so no peer will fetch from it")
	} else if err == nil && address.Port() != "" {
		return ":" + address.Port()
	}
	return ":8081"
}

func (c *nodeCommand) config() (config node.Config, err error) {
	config = node.Config{
		Topology: topology.WatchRegion(c.Topology, c.Region), Site: c.Site, Dir: c.Dir, Names: c.Prefix,
		PeerStreams: c.PeerStreams, Prefetches: c.Prefetches, Heartbeat: c.Heartbeat, Inventory: c.Inventory,
		LookupTimeout: c.LookupTimeout, PeerTimeout: c.PeerTimeout, OriginTimeout: c.OriginTimeout,
	}
	if config.SpoolBytes, err = units.ParseSize(c.Spool); err != nil {
		return config, fmt.Errorf("--spool: %w", err)
	}
	if config.ReportBytes, err = units.ParseSize(c.ReportBuffer); err != nil {
		return config, fmt.Errorf("--report-buffer: %w", err)
	}
	if config.Serving, err = c.serving(); err != nil {
		return config, err
	}
	switch {
	case config.SpoolBytes < node.MinSpoolBytes:
		return config, errors.New("--spool must be at least 4MiB")
	case config.ReportBytes < 1 || c.PeerStreams < 1 || c.Prefetches < 1:
		return config, errors.New("--report-buffer, --peer-streams and --prefetches must be at least 1")
	case min(c.LookupTimeout, c.PeerTimeout, c.OriginTimeout, c.Inventory) <= 0:
		return config, errors.New("--lookup-timeout, --peer-timeout, --origin-timeout and --inventory must be above zero")
	case c.Heartbeat < 10*time.Millisecond || c.Heartbeat > time.Minute:
		return config, errors.New("--heartbeat must be from 10ms to 1m")
	}
	return config, c.Prefix.Validate()
}
