package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/gofrs/flock"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/shard"
	"example.com/foresite/internal/topology"
	"example.com/foresite/internal/web"
	"example.com/foresite/services/ingest"
	"example.com/foresite/services/placer"
)

const (
	usualKafkaPort = 9092
	usualNATSPort  = 4222
	trialCapacity  = 1e12
)

type upCommand struct {
	serviceFlags  `embed:""`
	forecastFlags `embed:""`
	shadowFlag    `embed:""`

	Data      string `group:"Embedded brokers" placeholder:"FOLDER" help:"Keep their data here, so that a restart resumes. Without it, all goes at the end."`
	KafkaPort *int   `group:"Embedded brokers" placeholder:"PORT" help:"Kafka's port on loopback. Default 9092 if it is free; 0 is any."`
	NATSPort  *int   `group:"Embedded brokers" name:"nats-port" placeholder:"PORT" help:"NATS's port on loopback. Default 4222 if it is free; 0 is any."`
}

func (c *upCommand) Run(ctx context.Context, con *console) error {
	if c.EventsOf != "" && len(c.Kafka) == 0 {
		return usageError{errors.New("--events-of needs the other deployment's brokers: name them with --kafka")}
	}
	config, err := c.deployment(con)
	if err != nil {
		return err
	}
	if config.Regions == nil {
		ring, err := topology.Ring([]string{"v1", "v2", "v3", "v4"}, trialCapacity)
		if err != nil {
			return err
		}
		config.Regions = []*topology.Topology{ring}
		con.log.Warn().Msg("no --topology is given, so the region is a ring of the sites v1 to v4, of 1 TB each")
	}
	if c.Data != "" {
		lock, err := lockFolder(c.Data)
		if err != nil {
			return fmt.Errorf("--data: %w", err)
		}
		defer func() { _ = lock.Close() }()
	}
	server, err := c.listen(con, defaultIngestAddress, true)
	if err != nil {
		return err
	}
	defer server.Close()
	config.Solo = len(c.Kafka) == 0
	stopBrokers, err := c.embedMissing(c.Data, portOr(c.KafkaPort, usualKafkaPort), portOr(c.NATSPort, usualNATSPort))
	if err != nil {
		return err
	}
	defer stopBrokers()
	disconnect, err := c.connect(ctx, con, &config, server)
	if err != nil {
		return shard.Finish(ctx, err)
	}
	defer disconnect()
	return c.runAll(ctx, con, config, server)
}

func (c *upCommand) runAll(ctx context.Context, con *console, config shard.Config, server *web.Server) error {
	group, ctx := errgroup.WithContext(ctx)
	var starting sync.WaitGroup
	part := func(name string) shard.Config {
		starting.Add(1)
		ready, own := readyWhenTold(server, name), config
		own.Ready = sync.OnceFunc(func() { ready(); starting.Done() })
		context.AfterFunc(ctx, own.Ready)
		return own
	}
	ingesting, forecasting, placing, routing := part("ingest"), part("forecaster"), part("placer"), part("router")
	group.Go(func() error { return c.runForecaster(ctx, forecasting) })
	group.Go(func() error { return placer.Run(ctx, placer.Config{Config: placing, Shadow: c.Shadow}) })
	group.Go(func() error { return runRouter(ctx, routing, server) })
	group.Go(func() error {
		if c.EventsOf != "" { // nothing would read what ingest wrote
			ingesting.Ready()
			return server.Serve(ctx)
		}
		start := func(ctx context.Context) (*ingest.Service, error) {
			err := config.Kafka.EnsureTopics(ctx, config.Names, config.Topics)
			topic, openErr := config.Kafka.Topic(ctx, config.Names.EventsTopic())
			if err := errors.Join(err, openErr); err != nil {
				return nil, err
			}
			return ingest.New(ingest.Config{Topic: topic, Regions: config.Regions, Log: con.log, Metrics: server.Metrics})
		}
		return ingest.Serve(ctx, server, start, func(ctx context.Context, _ *ingest.Service) error {
			ingesting.Ready()
			<-ctx.Done()
			return nil
		})
	})
	if starting.Wait(); ctx.Err() == nil {
		_, _ = fmt.Fprintf(con.out, "Foresite is up, with the policy %s. Stop it with Ctrl-C.\nHTTP   %s\nKafka  %s\nNATS   %s\n",
			config.Policy, server.URL(), strings.Join(c.Kafka, ","), strings.Join(bus.NATSConfig{Servers: c.NATS}.Addresses(), ","))
	}
	return group.Wait()
}

// lockFolder keeps a second process out, since neither broker would.
func lockFolder(folder string) (*flock.Flock, error) {
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(folder, "lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		err = fmt.Errorf("%s is in use by another process", folder)
	}
	return lock, err
}

// portOr returns the port given, else the usual one if it is free, else zero for any.
func portOr(given *int, usual int) int {
	if given != nil {
		return *given
	}
	probe, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(usual)))
	if err != nil || probe.Close() != nil {
		return 0
	}
	return usual
}
