// Package demo plays a synthetic workload through the services, once for bytes and once for money, and sets
// each run beside LRU and beside the best conventional set-up that a search finds.
package demo

import (
	"context"
	"fmt"
	"io"
	"slices"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
)

// The made-up prices of a TB, as in examples/topologies/suburb-priced.yaml.
const (
	currency    = "EUR"
	originPrice = 10
	linkPrice   = 1
)

// Config describes a demo.
type Config struct {
	Workload
	Policy policy.Spec
	// Replay plays a source through brokers and the services.
	Replay func(context.Context, trace.Source, replay.Config) (*result.Report, *replay.Outcome, error)
	// Progress may show the share of a step that is done, until stop is called.
	Progress func(share func() float64) (stop func())
	// Notes gets a line before each step.
	Notes io.Writer
}

// Outcome has two reports. The results of each are the policy, LRU and the best conventional set-up, each once.
// In JSON it is the report without prices, with more keys.
type Outcome struct {
	*result.Report
	Priced *result.Report `json:"priced"`
	// Field names the conventional set-ups that were run. FewestBytes and Cheapest are the best of them.
	Field       []string `json:"conventional"`
	FewestBytes string   `json:"fewest_bytes"`
	Cheapest    string   `json:"cheapest"`
}

type demo struct {
	Config
	history *replay.Recording
}

// Run puts the workload's sites on a ring, each with the default share of the catalog.
func Run(ctx context.Context, config Config) (*Outcome, error) {
	d := demo{config, &replay.Recording{Requests: config.Requests}}
	rings, err := backtest.Topologies(ctx, d.history, nil, nil)
	if err != nil {
		return nil, err
	}
	plain := rings[0]
	priced, err := withPrices(plain)
	if err != nil {
		return nil, err
	}
	d.note("Backtesting conventional set-ups on %s %s.", grouped(int64(len(d.Requests))), d.About)
	field, err := search(func(policies ...string) ([]result.Result, error) { return d.backtest(ctx, priced, policies) })
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{FewestBytes: slices.MinFunc(field, byBytes).String(), Cheapest: slices.MinFunc(field, byCost).String()}
	for _, e := range field {
		outcome.Field = append(outcome.Field, e.String())
	}
	d.note("Playing them with %s through Kafka, NATS, ingest, the forecaster, the placer and the router.", d.Policy)
	if outcome.Report, err = d.compare(ctx, plain, outcome.FewestBytes); err != nil {
		return nil, err
	}
	d.note("Playing them again, with prices.")
	if outcome.Priced, err = d.compare(ctx, priced, outcome.Cheapest); err != nil {
		return nil, err
	}
	return outcome, nil
}

func withPrices(topo *topology.Topology) (*topology.Topology, error) {
	spec := topo.Spec()
	spec.Currency, spec.OriginPrice = currency, originPrice
	for i := range spec.Links {
		spec.Links[i].Price = linkPrice
	}
	return spec.Build()
}

// compare replays the policy, and adds the backtests of LRU and of a rival.
func (d *demo) compare(ctx context.Context, topo *topology.Topology, rival string) (*result.Report, error) {
	report, err := d.replay(ctx, topo)
	if err != nil {
		return nil, err
	}
	others := slices.Compact([]string{result.Baseline, rival})
	others = slices.DeleteFunc(others, func(text string) bool { return text == d.Policy.String() })
	if len(others) == 0 {
		return report, nil
	}
	results, err := d.backtest(ctx, topo, others)
	report.Results = append(report.Results, results...)
	return report, err
}

func (d *demo) replay(ctx context.Context, topo *topology.Topology) (report *result.Report, err error) {
	config := replay.Config{Warmup: d.Warmup}
	config.Deployment.Regions, config.Deployment.Policy = []*topology.Topology{topo}, d.Policy
	var carried *replay.Outcome
	stop := d.Progress(d.history.Progress)
	err = d.history.Scan(ctx, func(source trace.Source) (err error) {
		report, carried, err = d.Replay(ctx, source, config)
		return err
	})
	stop()
	if err != nil {
		return nil, err
	}
	d.note("  Kafka carried %s events, and NATS %s commands and %s source selections.",
		grouped(carried.Events), grouped(carried.Commands), grouped(carried.Selections))
	return report, nil
}

func (d *demo) backtest(ctx context.Context, topo *topology.Topology, policies []string) ([]result.Result, error) {
	defer d.Progress(d.history.Progress)()
	config := backtest.Config{Topologies: []*topology.Topology{topo}, Warmup: d.Warmup}
	for _, text := range policies {
		spec, err := policy.Parse(text)
		if err != nil {
			return nil, err
		}
		config.Policies = append(config.Policies, spec)
	}
	report, err := backtest.Run(ctx, d.history, config)
	if err != nil {
		return nil, err
	}
	return report.Results, nil
}

func (d *demo) note(format string, args ...any) { _, _ = fmt.Fprintf(d.Notes, format+"\n", args...) }

func grouped(n int64) string { return units.Grouped(fmt.Sprint(n)) }
