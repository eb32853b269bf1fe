package main

import (
	"context"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/tools/status"
)

type statusCommand struct {
	Region     string `placeholder:"NAME" help:"Only this region."`
	JSON       bool   `env:"-" help:"Print JSON, with the last day by the quarter of an hour."`
	prefixFlag `embed:""`
	kafkaFlags `embed:""`
	natsFlags  `embed:""`
}

func (c *statusCommand) Run(ctx context.Context, con *console) error {
	kafka, err := c.openKafka(con)
	if err != nil {
		return err
	}
	defer kafka.Close()
	ctx, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	conn, err := c.openNATS(ctx, con)
	if err != nil {
		return err
	}
	defer conn.Close()
	return status.Print(ctx, con.out, status.Query{Kafka: kafka, NATS: conn, Names: c.Prefix, Region: c.Region, JSON: c.JSON})
}
