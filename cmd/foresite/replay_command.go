package main

import (
	"context"
	"fmt"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/atomicfile"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
)

type replayCommand struct {
	traceFlags  `embed:""`
	runFlags    `embed:""`
	brokerFlags `embed:""`

	Keep bool `help:"Use --prefix as it is, and leave the topics and streams behind. Otherwise they get a prefix of their own, and are deleted."`
}

func (c *replayCommand) Run(ctx context.Context, con *console) error {
	plan, err := c.plan(policy.Default)
	if err != nil {
		return err
	}
	if plan.runs() > 1 {
		return usage.Errorf("replay runs one policy at one capacity; backtest runs several")
	}
	if err := plan.policies[0].Deployable(); err != nil {
		return usage.Wrap(err)
	}
	in, err := c.open(con, plan.network.Topology)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	settings := c.config(plan)
	config := replay.Config{Warmup: settings.Warmup, Segment: settings.Segment, Slice: settings.Slice}
	var decisions *atomicfile.File
	if c.Decisions != "" {
		if decisions, err = atomicfile.Create("decisions", c.Decisions, append([]string{c.Topology, c.Catalog}, c.Traces...)...); err != nil {
			return err
		}
		defer decisions.Discard()
		cells, warn := c.cells(con)
		defer warn()
		config.Decisions, config.Cells = decisions, cells
	}
	describe, stop := showProgress(con, in.Progress)
	defer stop()
	describe("surveying")
	if err := settings.SetNetwork(ctx, in, plan.network); err != nil {
		return err
	}
	today := settings.NewMeter()
	config.Observe = today.Observe
	config.Deployment.Regions, config.Deployment.Policy = settings.Topologies, plan.policies[0]
	var report *result.Report
	// What has gone through the brokers cannot be taken back, so the order is settled first.
	err = in.Sorted(ctx, func(source trace.Source) (err error) {
		describe("replaying")
		report, _, err = c.replay(ctx, con, source, config)
		return err
	})
	stop()
	if err == nil && decisions != nil {
		err = decisions.Commit()
	}
	if err != nil {
		return backtest.Locate(ctx, in, err)
	}
	settings.Annotate(report, in, today.Totals())
	_, _ = fmt.Fprint(con.err, in.Summary()) // the report has its warnings
	return c.print(con, report)
}

// replay plays a source on the brokers of the flags, or on embedded ones.
func (c *replayCommand) replay(ctx context.Context, con *console, source trace.Source, config replay.Config) (*result.Report, *replay.Outcome, error) {
	config.Deployment.Names, config.Deployment.Topics, config.Deployment.Log = c.Prefix, c.topicConfig(), con.log
	return replay.Deploy(ctx, source, config, c.brokers(con), c.Keep)
}
