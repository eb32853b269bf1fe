// Package replay plays a trace through Kafka, NATS and the four services, with simulated cache nodes.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
	"example.com/foresite/services/forecaster"
	"example.com/foresite/services/ingest"
	"example.com/foresite/services/placer"
	"example.com/foresite/services/router"
)

// Config describes a replay.
type Config struct {
	// Deployment has one region, and names topics and streams that hold nothing yet.
	Deployment      region.Config
	Warmup, Segment time.Duration
	// Slice and Observe are as in playback.Options.
	Slice   int64
	Observe func([]trace.Request)
	// Decisions, if set, gets the decision log, whose names Cells writes.
	Decisions io.Writer
	Cells     *csvcell.Writer
	// Forecasts has one published for each day, where the topics will be kept.
	Forecasts bool
	// Trim, if set, is told now and then that the events before an offset have been handled.
	Trim func(topic string, partition int, before int64)
}

// Outcome is what a replay did.
type Outcome struct {
	Ledger *traffic.Ledger
	// Events went through Kafka, Flows among them. Commands and Selections reached the nodes.
	Events, Flows, Commands, Selections int64
}

// Run plays a trace whose rows are in time order.
func Run(parent context.Context, source trace.Source, config Config) (*Outcome, error) {
	deployment := config.Deployment
	deployment.Solo, deployment.CheckpointEvery, deployment.Sequence = true, 0, sequencer.Options{Verbatim: true}
	host, err := open(parent, deployment)
	if err != nil {
		return nil, err
	}
	ingester, err := ingest.New(ingest.Config{Topic: host.Events, Regions: host.Regions, Log: host.Log})
	if err != nil {
		return nil, err
	}
	running, stop := context.WithCancel(parent)
	defer stop()
	group, ctx := errgroup.WithContext(running)
	group.Go(func() error { return ingester.Run(ctx) })
	group.Go(func() error {
		return forecaster.Run(ctx, forecaster.Config{Config: deployment, ForecastEvery: 24 * time.Hour, NoForecasts: !config.Forecasts})
	})
	group.Go(func() error { return placer.Run(ctx, placer.Config{Config: deployment, NoLastDay: true}) })
	group.Go(func() error { return router.Run(ctx, router.Config{Config: deployment}) })

	d := newDriver(host, config)
	group.Go(func() error { return d.nodes.receiveCommands(ctx) })
	group.Go(func() error { return d.nodes.receiveSelections(ctx) })
	group.Go(func() error { return d.send(ctx, ingester) })
	finished := false
	group.Go(func() error {
		err := d.play(ctx, source)
		finished = err == nil
		if finished {
			stop()
		}
		return err
	})
	err = group.Wait()
	if !finished {
		return nil, err
	}
	return &d.outcome, nil
}

func open(ctx context.Context, deployment region.Config) (*region.Host, error) {
	const brokerPatience = 30 * time.Second
	ctx, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	host, err := region.Open(ctx, "replay", deployment)
	if err != nil {
		return nil, err
	}
	region := host.Regions[0].Region
	_, end, err := host.Events.Offsets(ctx, host.Events.Partition(region))
	var last *jetstream.Latest
	if err == nil {
		last, err = host.JetStream.Last(ctx, schemas.Decisions, region)
	}
	if err == nil && (end > 0 || last != nil) {
		err = fmt.Errorf("the prefix %q is %w: choose another", host.Names, ErrInUse)
	}
	return host, err
}

// ErrInUse refuses a deployment that has events or decisions already.
var ErrInUse = errors.New("in use")
