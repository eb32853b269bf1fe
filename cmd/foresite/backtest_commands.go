package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/report"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/backtest/settop"
	"example.com/foresite/internal/base/atomicfile"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

type backtestCommands struct {
	Backtest backtestCommand `cmd:"" help:"Run policies over history in one process, without brokers."`
	Explain  explainCommand  `cmd:"" help:"Show why an item was stored, streamed or evicted: its forecast, its penalty, and what it was compared with."`
}

type backtestCommand struct {
	traceFlags    `embed:""`
	runFlags      `embed:""`
	recordedFlags `embed:""`

	Bound   bool               `help:"Add the lower bound on miss traffic, which no policy can beat."`
	Metrics bool               `help:"Add rates, concurrent transfers, underflows, time to first segment and forecast error."`
	By      []result.Breakdown `enum:"day,site,link" placeholder:"day,site,link" help:"Add a table for each day, site or link. Implies --metrics."`
	HTML    string             `placeholder:"FILE" help:"Write the report as one page that works offline, and print its answer in place of the tables. Without --policy it runs every deployable policy, and on a --topology several pools."`

	Discovery bool   `help:"Add the control messages that each of four ways of finding an item's holders would have sent."`
	PeakHours string `default:"19-23" placeholder:"19-23" help:"The local hours in which to measure the load of sites that are pools of set-top boxes."`
}

func (c *backtestCommand) Run(ctx context.Context, con *console) error {
	if c.readsTopic(len(c.Traces)) {
		return c.runTopic(ctx, con)
	}
	plan, err := c.plan(c.defaultPolicies()...)
	if err != nil {
		return err
	}
	in, err := c.open(con, plan.network.Topology)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	found, err := c.backtest(ctx, con, plan, in)
	if err != nil {
		return err
	}
	_, _ = fmt.Fprint(con.err, in.Summary()) // the report has its warnings
	return c.printAll(con, plan, found)
}

// printAll prints the results, or with --html the page's answer and the tables that were asked for by name.
func (c *backtestCommand) printAll(con *console, plan *runPlan, found *result.Report) error {
	asked := *found
	if !hasBaseline(plan.policies) { // it may have run for the page
		asked.Results = slices.DeleteFunc(slices.Clone(found.Results), func(r result.Result) bool { return r.Policy == result.Baseline })
	}
	switch {
	case c.JSON:
		return c.print(con, &asked)
	case c.HTML == "":
		return errors.Join(c.print(con, found), c.printBreakdowns(con, found))
	}
	c.warn(con, found)
	return errors.Join(report.WriteSummary(con.out, found, c.HTML), asked.WriteExtras(con.out, c.Metrics), c.printBreakdowns(con, &asked))
}

func (c *backtestCommand) printBreakdowns(con *console, found *result.Report) error {
	for _, by := range c.By {
		if err := found.WriteBreakdown(con.out, by); err != nil {
			return err
		}
	}
	return nil
}

// defaultPolicies sets the default policy beside LRU, or for a page beside all its rivals.
func (c *backtestCommand) defaultPolicies() []string {
	names := []string{policy.Default}
	if c.Decisions != "" {
		return names
	}
	for _, rival := range policy.Table() {
		if rival.Name == result.Baseline || (c.HTML != "" && rival.Kind != policy.Clairvoyant && rival.Name != policy.Default) {
			names = append(names, rival.Name)
		}
	}
	return names
}

// defaultPools are what an operator with several sites would build instead. Each run takes time and memory,
// so they are those of LRU and of the policies that make the cheapest pools.
func defaultPools(topo *topology.Topology) (pools []policy.Spec) {
	if topo == nil || len(topo.CacheSites()) < 2 {
		return nil
	}
	for _, name := range []string{result.Baseline, "s3fifo", "tinylfu", "decay", "window-lfu"} {
		for _, settings := range []string{":pool=hashed", ":pool=hashed:local=0.25"} {
			pool, _ := policy.Parse(name + settings) // they are in the table
			pools = append(pools, pool)
		}
	}
	return pools
}

// backtest runs the plan, and writes the decision log and the page.
func (c *backtestCommand) backtest(ctx context.Context, con *console, plan *runPlan, history backtest.History) (_ *result.Report, err error) {
	if c.HTML != "" && len(c.Policy) == 0 && c.Decisions == "" {
		plan.policies = append(plan.policies, defaultPools(plan.network.Topology)...)
	}
	config := c.config(plan)
	config.MaxItems = max(0, c.MaxItems)
	config.Bound, config.Metrics, config.Discovery = c.Bound || c.HTML != "", c.Metrics || len(c.By) > 0 || c.HTML != "", c.Discovery
	plan.network.MayAddLogged = c.Decisions == ""
	if config.Peak, err = settop.ParseHours(c.PeakHours); err != nil {
		return nil, usage.Errorf("--peak-hours: %w", err)
	}
	if c.HTML == "-" {
		return nil, usage.Errorf("--html needs a file: standard output is for the results")
	}
	if c.HTML != "" && filepath.Clean(c.HTML) == filepath.Clean(c.Decisions) {
		return nil, usage.Errorf("--html and --decisions name the same file")
	}
	var decisions, page *atomicfile.File
	if c.Decisions != "" {
		if decisions, err = atomicfile.Create("decisions", c.Decisions, c.inputs()...); err != nil {
			return nil, err
		}
		defer decisions.Discard()
		cells, warn := c.cells(con)
		defer warn()
		config.Decisions, config.Cells = decisions.Restart, cells
	}
	if c.HTML != "" {
		if page, err = atomicfile.Create("html", c.HTML, c.inputs()...); err != nil {
			return nil, err
		}
		defer page.Discard()
		config.Policies, config.MoreDisk = withBaseline(plan.policies), true
	}
	found, err := runWithProgress(ctx, con, plan, history, config)
	if err == nil && decisions != nil {
		err = decisions.Commit()
	}
	if err != nil || page == nil {
		return found, err
	}
	if err := report.Write(page, found); err != nil {
		return nil, err
	}
	return found, page.Commit()
}

func hasBaseline(policies []policy.Spec) bool {
	return slices.ContainsFunc(policies, func(s policy.Spec) bool { return s.String() == result.Baseline })
}

// withBaseline adds LRU if it is missing, since the page states the saving over it.
func withBaseline(policies []policy.Spec) []policy.Spec {
	if hasBaseline(policies) {
		return policies
	}
	baseline, _ := policy.Parse(result.Baseline) // it is in the table
	return append(slices.Clone(policies), baseline)
}

func runWithProgress(ctx context.Context, con *console, plan *runPlan, history backtest.History, config backtest.Config) (*result.Report, error) {
	describe, stop := showProgress(con, history.Progress)
	defer stop()
	config.Phase = describe
	describe("surveying")
	if err := config.SetNetwork(ctx, history, plan.network); err != nil {
		return nil, err
	}
	return backtest.Run(ctx, history, config)
}

func (c *backtestCommand) inputs() []string {
	return append([]string{c.Topology, c.Catalog}, c.Traces...)
}
