package main

import (
	"context"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/tools/up"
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
		return usage.Errorf("--events-of needs the other deployment's brokers: name them with --kafka")
	}
	config, err := c.deployment(con)
	if err != nil {
		return err
	}
	return up.Run(ctx, up.Config{
		Deployment: config, Brokers: c.brokers(con), Data: c.Data, KafkaPort: c.KafkaPort, NATSPort: c.NATSPort, Out: con.out,
		Services: []up.Service{up.Forecaster(c.forecasterConfig()), up.Placer(c.Shadow), up.Router()},
		Listen:   func() (*httpserver.Server, error) { return c.listen(con, defaultIngestAddress, true) },
	})
}
