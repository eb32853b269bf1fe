package main

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/live"
	"example.com/foresite/internal/lookup"
	"example.com/foresite/internal/shard"
	"example.com/foresite/internal/web"
	"example.com/foresite/services/placer"
	"example.com/foresite/services/router"
)

type serviceCommands struct {
	Demo       demoCommand       `cmd:"" help:"Play a generated workload through embedded brokers and the services, and print the saving over LRU."`
	Replay     replayCommand     `cmd:"" help:"Run one policy over history through Kafka, NATS and the four services."`
	Up         upCommand         `cmd:"" help:"Run everything in one process, on embedded brokers unless given real ones."`
	Forecaster forecasterCommand `cmd:"" help:"Follow the events, and publish penalty updates and forecasts."`
	Placer     placerCommand     `cmd:"" help:"Decide what each site stores, and command the nodes."`
	Router     routerCommand     `cmd:"" help:"Keep the directory of holders, issue source selections and answer lookups."`
}

type forecasterCommand struct {
	serviceFlags  `embed:""`
	forecastFlags `embed:""`
}

func (c *forecasterCommand) Run(ctx context.Context, con *console) error {
	return c.serve(ctx, con, "forecaster", ":8082", func(ctx context.Context, config shard.Config, server *web.Server) error {
		needBrokers(server, config)
		return c.runForecaster(ctx, config)
	})
}

// shadowFlag is the placer's own.
type shadowFlag struct {
	Shadow bool `help:"Decide and report, but command no node."`
}

type placerCommand struct {
	serviceFlags `embed:""`
	shadowFlag   `embed:""`
}

func (c *placerCommand) Run(ctx context.Context, con *console) error {
	return c.serve(ctx, con, "placer", ":8083", func(ctx context.Context, config shard.Config, server *web.Server) error {
		needBrokers(server, config)
		return placer.Run(ctx, placer.Config{Config: config, Shadow: c.Shadow})
	})
}

type routerCommand struct {
	serviceFlags `embed:""`
}

func (c *routerCommand) Run(ctx context.Context, con *console) error {
	return c.serve(ctx, con, "router", ":8084", runRouter)
}

func runRouter(ctx context.Context, config shard.Config, server *web.Server) error {
	var regions []string
	for _, topo := range config.Regions {
		regions = append(regions, topo.Region)
	}
	lookups, page := new(lookup.Regions), live.New(regions...)
	lookups.Mount(server.Handle, server.HandlePublic)
	page.Mount(server.Handle)
	return router.Run(ctx, router.Config{Config: config, Lookups: lookups, Page: page})
}

// serve is a whole process of one service. It answers probes from the start, and until the service has drained.
func (f *serviceFlags) serve(
	ctx context.Context, con *console, name, address string, run func(context.Context, shard.Config, *web.Server) error,
) error {
	if f.Topology == "" {
		return usageError{errors.New("name the regions' file with --topology or FORESITE_TOPOLOGY")}
	}
	config, err := f.deployment(con)
	if err != nil {
		return err
	}
	server, err := f.listen(con, address, false)
	if err != nil {
		return err
	}
	config.Ready = readyWhenTold(server, name)
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return server.Serve(serving) })
	group.Go(func() error {
		defer stopServing()
		disconnect, err := f.connect(ctx, con, &config, server)
		if err != nil {
			return shard.Finish(ctx, err)
		}
		defer disconnect()
		return run(ctx, config, server)
	})
	return group.Wait()
}
