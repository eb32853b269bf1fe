// Package up supervises the services of a process: one alone, or all of them on embedded brokers.
package up

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/services/ingest"
)

// Clients look for the brokers on these ports unless they are told otherwise.
const (
	usualKafkaPort = 9092
	usualNATSPort  = 4222
)

// trialCapacity is that of each site of the ring that stands in for a missing topology.
const trialCapacity = 1e12

// Config describes a process that runs ingest beside other services.
type Config struct {
	// Deployment needs no clients. Without regions it gets a ring of four sites.
	Deployment region.Config
	Services   []Service
	// Brokers are embedded where they have no address.
	Brokers Brokers
	// Data, if set, is the folder in which embedded brokers keep their data.
	Data string
	// KafkaPort and NATSPort are nil for the usual port if it is free, and zero for any.
	KafkaPort, NATSPort *int
	// Listen binds the server that all the services share.
	Listen func() (*httpserver.Server, error)
	// Out is told the addresses once every service is ready.
	Out io.Writer
}

// Run serves until the context ends or a service fails.
func Run(ctx context.Context, config Config) error {
	deployment := &config.Deployment
	if deployment.Regions == nil {
		ring, err := topology.Ring([]string{"v1", "v2", "v3", "v4"}, trialCapacity)
		if err != nil {
			return err
		}
		deployment.Regions = []*topology.Topology{ring}
		deployment.Log.Warn().Msg("no --topology is given, so the region is a ring of the sites v1 to v4, of 1 TB each")
	}
	if config.Data != "" {
		lock, err := lockFolder(config.Data)
		if err != nil {
			return fmt.Errorf("--data: %w", err)
		}
		defer func() { _ = lock.Close() }()
	}
	server, err := config.Listen()
	if err != nil {
		return err
	}
	defer server.Close()
	deployment.Metrics = server.Metrics
	deployment.Solo = len(config.Brokers.Kafka) == 0
	stopBrokers, err := config.Brokers.EmbedMissing(config.Data, portOr(config.KafkaPort, usualKafkaPort), portOr(config.NATSPort, usualNATSPort))
	if err != nil {
		return err
	}
	defer stopBrokers()
	if config.Brokers.cramped {
		deployment.Log.Warn().Msg("the embedded NATS keeps its files in /dev/shm, which is often small: for more than a short trial, give --data a writable folder")
	}
	disconnect, err := config.Brokers.Connect(ctx, deployment)
	if err != nil {
		return region.Finish(ctx, err)
	}
	defer disconnect()
	return config.runAll(ctx, server)
}

func (c *Config) runAll(ctx context.Context, server *httpserver.Server) error {
	group, ctx := errgroup.WithContext(ctx)
	services := append([]Service{{name: "ingest", run: runIngest}}, c.Services...)
	// Every check is in place before the server answers its first probe.
	configs := make([]region.Config, len(services))
	var starting sync.WaitGroup
	for i, service := range services {
		starting.Add(1)
		ready := readyWhenTold(server, service.name)
		configs[i] = c.Deployment
		configs[i].Ready = sync.OnceFunc(func() {
			ready()
			starting.Done()
		})
		context.AfterFunc(ctx, configs[i].Ready)
	}
	for i, service := range services {
		group.Go(func() error { return service.run(ctx, configs[i], server) })
	}
	starting.Wait()
	if ctx.Err() == nil {
		natsAddresses := bus.NATSConfig{Servers: c.Brokers.NATS}.Addresses()
		_, _ = fmt.Fprintf(c.Out, "Foresite is up, with the policy %s. Stop it with Ctrl-C.\nHTTP   %s\nKafka  %s\nNATS   %s\n",
			c.Deployment.Policy, server.URL(), strings.Join(c.Brokers.Kafka, ","), strings.Join(natsAddresses, ","))
	}
	return group.Wait()
}

// runIngest also runs the server, since ingest decides when that may stop.
func runIngest(ctx context.Context, config region.Config, server *httpserver.Server) error {
	if config.EventsOf != "" { // nothing would read what ingest wrote
		config.Ready()
		return server.Serve(ctx)
	}
	start := func(ctx context.Context) (*ingest.Service, error) {
		err := config.Kafka.EnsureTopics(ctx, config.Names, config.Topics)
		topic, openErr := config.Kafka.Topic(ctx, config.Names.EventsTopic())
		if err := errors.Join(err, openErr); err != nil {
			return nil, err
		}
		return ingest.New(ingest.Config{Topic: topic, Regions: config.Regions, Log: config.Log, Metrics: server.Metrics})
	}
	return ingest.Serve(ctx, server, start, func(ctx context.Context, _ *ingest.Service) error {
		config.Ready()
		<-ctx.Done()
		return nil
	})
}
