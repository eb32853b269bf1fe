package main

import (
	"context"

	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/tools/up"
)

type serviceCommands struct {
	Demo       demoCommand       `cmd:"" help:"Play generated HLS viewers through embedded brokers and the services, and print the saving in bytes and in money."`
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
	return c.serve(ctx, con, up.Forecaster(c.forecasterConfig()), ":8082")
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
	return c.serve(ctx, con, up.Placer(c.Shadow), ":8083")
}

type routerCommand struct {
	serviceFlags `embed:""`
}

func (c *routerCommand) Run(ctx context.Context, con *console) error {
	return c.serve(ctx, con, up.Router(), ":8084")
}

// serve runs one service, on a default address unless --listen names another.
func (f *serviceFlags) serve(ctx context.Context, con *console, service up.Service, address string) error {
	if f.Topology == "" {
		return usage.Errorf("name the regions' file with --topology or FORESITE_TOPOLOGY")
	}
	config, err := f.deployment(con)
	if err != nil {
		return err
	}
	server, err := f.listen(con, address, false)
	if err != nil {
		return err
	}
	return service.RunAlone(ctx, config, f.brokers(con), server)
}
