package main

import (
	"context"
	"fmt"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
)

const demoWarmup = 7 * 24 * time.Hour

type demoCommand struct {
	Policy string `placeholder:"NAME[:KEY=VALUE]" help:"The policy to set beside LRU. Default auto."`
	Seed   uint64 `default:"1" help:"The workload's seed."`
	JSON   bool   `help:"Print the results as JSON."`
}

func (c *demoCommand) Run(ctx context.Context, con *console) error {
	spec, err := deployablePolicy(c.Policy)
	if err != nil {
		return err
	}
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: c.Seed}).Source)
	if err != nil {
		return err
	}
	history := &replay.Recording{Requests: requests}
	topologies, err := backtest.Topologies(ctx, history, nil, nil)
	if err != nil {
		return err
	}
	lru, err := policy.Parse("lru")
	if err != nil {
		return err
	}
	baseline, err := backtest.Run(ctx, history, backtest.Config{Topologies: topologies, Policies: []policy.Spec{lru}, Warmup: demoWarmup})
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(con.err, "Playing %d synthetic video sessions at %d sites through Kafka, NATS, ingest, the forecaster, the placer and the router.\n",
		len(requests), len(topologies[0].CacheSites()))

	config := replay.Config{Warmup: demoWarmup}
	config.Deployment.Regions, config.Deployment.Policy = topologies, spec
	command := replayCommand{runFlags: runFlags{JSON: c.JSON}}
	command.Prefix = schemas.DefaultNames
	_, stop := showProgress(con, history.Progress)
	defer stop()
	return history.Scan(ctx, func(source trace.Source) error {
		report, outcome, err := command.replay(ctx, con, source, config)
		stop()
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintf(con.err, "Kafka carried %d events, and NATS %d commands and %d source selections. LRU is a backtest of the same sessions.\n\n",
			outcome.Events, outcome.Commands, outcome.Selections)
		if spec.String() != lru.String() {
			report.Results = append(report.Results, baseline.Results...)
		}
		return command.print(con, report)
	})
}
