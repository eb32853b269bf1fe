package up

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/region"
	"example.com/foresite/services/forecaster"
	"example.com/foresite/services/placer"
	"example.com/foresite/services/router"
)

// Service is the forecaster, the placer or the router, with its own settings.
type Service struct {
	name string
	run  func(context.Context, region.Config, *httpserver.Server) error
	// needsBrokers makes a process of its own unready without both. A router answers from its last view.
	needsBrokers bool
}

// Forecaster takes the settings that are not the deployment's.
func Forecaster(own forecaster.Config) Service {
	return Service{name: "forecaster", needsBrokers: true, run: func(ctx context.Context, config region.Config, _ *httpserver.Server) error {
		own.Config = config
		return forecaster.Run(ctx, own)
	}}
}

// Placer commands no node if shadow is set.
func Placer(shadow bool) Service {
	return Service{name: "placer", needsBrokers: true, run: func(ctx context.Context, config region.Config, _ *httpserver.Server) error {
		return placer.Run(ctx, placer.Config{Config: config, Shadow: shadow})
	}}
}

// Router serves lookups and the live page on the process's server.
func Router() Service {
	return Service{name: "router", run: func(ctx context.Context, config region.Config, server *httpserver.Server) error {
		return router.Run(ctx, router.Config{Config: config, Server: server})
	}}
}

// RunAlone is a whole process of one service. It answers probes from the start, and until the service has drained.
func (s Service) RunAlone(ctx context.Context, config region.Config, brokers Brokers, server *httpserver.Server) error {
	config.Metrics = server.Metrics
	config.Ready = readyWhenTold(server, s.name)
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Serve(serving) })
	group.Go(func() error {
		defer stopServing()
		disconnect, err := brokers.Connect(ctx, &config)
		if err != nil {
			return region.Finish(ctx, err)
		}
		defer disconnect()
		if s.needsBrokers {
			readyWithBrokers(server, config)
		}
		return s.run(ctx, config, server)
	})
	return group.Wait()
}

func readyWithBrokers(server *httpserver.Server, config region.Config) {
	server.Ready("kafka", config.Kafka.Ping)
	server.Ready("nats", func(context.Context) error {
		if status := config.NATS.Status(); status != nats.CONNECTED {
			return fmt.Errorf("the connection is %s", status)
		}
		return nil
	})
}

// readyWhenTold adds a check that passes once the returned function has been called.
func readyWhenTold(server *httpserver.Server, name string) func() {
	var ready atomic.Bool
	server.Ready(name, func(context.Context) error {
		if !ready.Load() {
			return errors.New("it is starting")
		}
		return nil
	})
	return func() { ready.Store(true) }
}
