package main

import (
	"errors"
	"fmt"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

// Limits on a run.
const (
	maxRuns    = 512
	maxSegment = 24 * time.Hour
)

// runFlags are the flags that backtest and replay share.
type runFlags struct {
	Topology  string        `placeholder:"FILE" help:"Sites and links. Without it, the trace's sites are put on a ring with an origin."`
	Capacity  []string      `placeholder:"SIZE" help:"Each site's capacity: a size such as 4TB, a share of the catalog, or logged, at which LRU misses as much as the log's own cache. The default is the topology's, or 10%. Backtest takes several, and adds logged if it can."`
	Policy    []string      `placeholder:"NAME[:KEY=VALUE]" help:"The policies to run: see 'foresite policies'."`
	Warmup    time.Duration `placeholder:"168h" help:"Time from the first request that is run but left out of the totals."`
	Segment   time.Duration `placeholder:"5m" help:"Cache segments of this length, not whole titles."`
	JSON      bool          `help:"Print the results as JSON."`
	Decisions string        `placeholder:"FILE" help:"Write the decision log of one policy."`

	sliceFlag       `embed:""`
	spreadsheetFlag `embed:""`
}

// runPlan is runFlags after checking.
type runPlan struct {
	policies []policy.Spec
	network  backtest.Network
}

// plan checks the flags without reading the trace. Defaults stand in for a missing --policy.
func (f *runFlags) plan(defaults ...string) (*runPlan, error) {
	plan := &runPlan{}
	if len(f.Policy) > 0 {
		defaults = f.Policy
	}
	for _, text := range defaults {
		spec, err := backtest.ParsePolicy(text)
		if err != nil {
			return nil, usage.Errorf("--policy: %w", err)
		}
		plan.policies = append(plan.policies, spec)
	}
	for _, text := range f.Capacity {
		capacity, err := backtest.ParseCapacity(text)
		if err != nil {
			return nil, usage.Errorf("--capacity: %w", err)
		}
		plan.network.Capacities = append(plan.network.Capacities, capacity)
	}
	if err := f.check(plan.runs()); err != nil {
		return nil, usage.Wrap(err)
	}
	if f.Topology == "" {
		return plan, nil
	}
	var err error
	plan.network.Topology, err = topology.Load(f.Topology)
	return plan, err
}

func (f *runFlags) check(runs int) error {
	switch {
	case f.Warmup < 0:
		return errors.New("--warmup must not be negative")
	case f.Segment < 0 || f.Segment%time.Second != 0 || f.Segment > maxSegment:
		return fmt.Errorf("--segment must be whole seconds, from 1s to 24h, not %v", f.Segment)
	case runs > maxRuns:
		return fmt.Errorf("%d pairs of a policy and a capacity are more than the limit of %d", runs, maxRuns)
	case f.Decisions != "" && runs > 1:
		return errors.New("--decisions needs one policy and one capacity")
	case f.Spreadsheet && f.Decisions == "":
		return errors.New("--spreadsheet is for the CSV that --decisions writes")
	case f.Decisions == "-":
		return errors.New("--decisions needs a file: standard output is for the results")
	}
	return nil
}

// runs is the number of pairs of a policy and a capacity.
func (p *runPlan) runs() int { return len(p.policies) * max(1, len(p.network.Capacities)) }

// config has the settings of every run, but no topologies yet.
func (f *runFlags) config(plan *runPlan) backtest.Config {
	return backtest.Config{Policies: plan.policies, Warmup: f.Warmup, Segment: f.Segment, Slice: int64(f.Slice)}
}

// print writes the results to standard output.
func (f *runFlags) print(con *console, report *result.Report) error {
	f.warn(con, report)
	if f.JSON {
		return report.WriteJSON(con.out)
	}
	return report.WriteTable(con.out)
}

// warn writes to standard error the reasons not to believe the results.
func (f *runFlags) warn(con *console, report *result.Report) {
	if report.Results[0].Requests == 0 {
		con.log.Warn().Msg("the warm-up covers the whole trace, so every total is zero")
	}
	if f.JSON || !con.terminal { // on a terminal they end the table
		printWarnings(con, report.Warnings)
	}
}
