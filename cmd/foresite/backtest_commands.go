package main

import (
	"context"
	"slices"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/policy"
	"example.com/foresite/internal/result"
)

type backtestCommands struct {
	Backtest backtestCommand `cmd:"" help:"Run policies over history in one process, without brokers."`
}

type backtestCommand struct {
	traceFlags `embed:""`
	runFlags   `embed:""`

	Bound bool `help:"Add the lower bound on miss traffic, which no policy can beat."`
}

func (c *backtestCommand) Run(ctx context.Context, con *console) error {
	plan, err := c.plan(c.defaultPolicies()...)
	if err != nil {
		return err
	}
	in, err := c.open(con)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	report, err := c.backtest(ctx, con, plan, in)
	if err != nil {
		return err
	}
	printSummary(con, in)
	return c.print(con, report)
}

// defaultPolicies sets the default policy beside LRU, unless the run is for a decision log.
func (c *backtestCommand) defaultPolicies() []string {
	if c.Decisions != "" {
		return []string{policy.Default}
	}
	return slices.Compact([]string{policy.Default, "lru"})
}

func (c *backtestCommand) backtest(ctx context.Context, con *console, plan *runPlan, history backtest.History) (_ *result.Report, err error) {
	config := backtest.Config{Policies: plan.policies, Warmup: c.Warmup, Segment: c.Segment, Bound: c.Bound}
	var decisions *outputFile
	if c.Decisions != "" {
		if decisions, err = newOutputFile("decisions", c.Decisions, c.inputs()...); err != nil {
			return nil, err
		}
		defer decisions.discard()
		config.Decisions = decisions.restart
	}
	describe, stop := showProgress(con, history.Progress)
	defer stop()
	config.Phase = describe
	describe("surveying")
	if config.Topologies, err = plan.topologies(ctx, history); err != nil {
		return nil, err
	}
	report, err := backtest.Run(ctx, history, config)
	if err == nil && decisions != nil {
		err = decisions.commit()
	}
	return report, err
}

func (c *backtestCommand) inputs() []string {
	return append([]string{c.Topology, c.Catalog}, c.Traces...)
}
