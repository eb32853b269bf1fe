package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/explain"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/policy"
)

type explainCommand struct {
	Item   string   `required:"" env:"-" placeholder:"NAME" help:"The item, or a title with all its segments."`
	AtSite string   `env:"-" placeholder:"NAME" help:"Only the decisions at this site. Default the one that --site names, or else all."`
	Since  string   `env:"-" placeholder:"TIME" help:"Only the decisions from this time: RFC 3339, a date, Unix seconds, or an age such as 7d."`
	Until  string   `env:"-" placeholder:"TIME" help:"Only the decisions before this time."`
	Last   int      `env:"-" default:"20" help:"List only this many of the latest decisions; 0 lists all."`
	Op     []string `env:"-" enum:"hit,stream,fill,prefetch,evict,pass,adopt,forget" placeholder:"evict,fill" help:"List only these decisions: ${enum}. Default all but hits."`

	Topology string        `placeholder:"FILE" help:"Sites and links. Without it, the trace's sites are put on a ring with an origin."`
	Capacity []string      `placeholder:"SIZE" help:"Each site's capacity: a size such as 4TB, or a share of the catalog. The default is the topology's, or 10%."`
	Policy   []string      `placeholder:"NAME[:KEY=VALUE]" help:"The policy: see 'foresite policies'. Default auto."`
	Segment  time.Duration `placeholder:"5m" help:"Cache segments of this length, not whole titles."`
	JSON     bool          `help:"Print the answer as JSON."`

	sliceFlag     `embed:""`
	traceFlags    `embed:""`
	recordedFlags `embed:""`
}

func (c *explainCommand) Run(ctx context.Context, con *console) error {
	question, err := c.question()
	if err != nil {
		return usage.Wrap(err)
	}
	run := backtestCommand{traceFlags: c.traceFlags, recordedFlags: c.recordedFlags, runFlags: runFlags{
		Topology: c.Topology, Capacity: c.Capacity, Policy: c.Policy, Segment: c.Segment, sliceFlag: c.sliceFlag,
	}}
	if len(run.Policy) == 0 {
		run.Policy = []string{policy.Default}
	}
	answer := func(plan *runPlan, history backtest.History) error {
		config := run.config(plan)
		config.MaxItems = max(0, c.MaxItems)
		return c.answer(ctx, con, config, plan.network, history, question)
	}
	if c.readsTopic(len(c.Traces)) {
		if c.Topology == "" {
			con.log.Warn().Msg("without --topology this explains a simulated ring, not the live region's decisions")
		}
		return run.withTopic(ctx, con, answer)
	}
	plan, err := run.plan()
	if err != nil {
		return err
	}
	in, err := c.open(con, plan.network.Topology)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	return answer(plan, in)
}

func (c *explainCommand) question() (q explain.Question, err error) {
	q = explain.Question{Item: c.Item, Site: c.AtSite, Last: c.Last, Ops: c.Op}
	if q.Site == "" && !strings.Contains(c.Site, "{") {
		q.Site = c.Site
	}
	if c.Since != "" {
		q.Since, err = parseMoment("since", c.Since, time.Now())
	}
	if c.Until != "" && err == nil {
		q.Until, err = parseMoment("until", c.Until, time.Now())
	}
	switch {
	case err != nil:
	case c.Item == "":
		err = errors.New("--item is empty")
	case c.Last < 0:
		err = errors.New("--last must not be negative")
	case c.Until != "" && !q.Until.After(q.Since):
		err = errors.New("--until must be after --since")
	case len(c.Policy) > 1 || len(c.Capacity) > 1:
		err = errors.New("explain takes one policy and one capacity")
	}
	return q, err
}

func (c *explainCommand) answer(ctx context.Context, con *console, config backtest.Config, network backtest.Network, history backtest.History, q explain.Question) error {
	describe, stop := showProgress(con, history.Progress)
	describe("running")
	var found *explain.Answer
	err := config.SetNetwork(ctx, history, network)
	if err == nil {
		found, err = explain.Run(ctx, history, config, q)
	}
	stop()
	switch {
	case err != nil:
		return err
	case c.JSON:
		return found.WriteJSON(con.out)
	}
	return found.WriteText(con.out)
}
