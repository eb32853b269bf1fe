package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/internal/tools/topiclog"
)

// recordedFlags make a backtest read a region's topic in place of files.
type recordedFlags struct {
	prefixFlag `embed:""`
	kafkaFlags `embed:""`

	Region string `group:"Reading a topic" placeholder:"NAME" help:"The region to read. Default the topology's, or the topic's only one."`
	From   string `group:"Reading a topic" placeholder:"TIME" help:"Start here, by the events' own time: RFC 3339, a date, Unix seconds, or an age such as 7d."`
	To     string `group:"Reading a topic" placeholder:"TIME" help:"Stop before this."`
	Events string `group:"Reading a topic" default:"auto" enum:"auto,all,requests" help:"All also plays what nodes and operators reported, and so reproduces a live run. Requests simulates the nodes, which is fair to every policy. Auto is all for one policy on an unchanged --topology."`

	MaxItems   int           `default:"2000000" help:"Titles and whole items that the forecaster keeps statistics of, as given to the services."`
	MaxSession time.Duration `group:"Reading a topic" default:"12h" help:"As given to the services."`
	TrustTimes bool          `group:"Reading a topic" help:"As given to the services."`
}

// readsTopic lets files win over brokers, which the environment may name for other commands.
func (f *recordedFlags) readsTopic(traces int) bool {
	return f.From != "" || f.To != "" || traces == 0 && len(f.Kafka) > 0
}

func (f *recordedFlags) span(config *topiclog.Config) (err error) {
	now := time.Now()
	if f.From != "" {
		config.From, err = parseMoment("from", f.From, now)
	}
	if f.To != "" && err == nil {
		if config.To, err = parseMoment("to", f.To, now); err == nil && !config.To.After(config.From) {
			err = errors.New("--to must be after --from")
		}
	}
	return err
}

// playsAll settles --events.
func (c *backtestCommand) playsAll(plan *runPlan) (bool, error) {
	possible := c.Topology != "" && len(c.Capacity) == 0 && c.Segment == 0 && !c.Bound && c.HTML == ""
	if c.Events == "all" && !possible {
		return false, errors.New("--events all needs --topology, and goes with none of --capacity, --segment, --bound and --html")
	}
	return c.Events == "all" || c.Events == "auto" && possible && plan.runs() == 1, nil
}

func (c *backtestCommand) runTopic(ctx context.Context, con *console) error {
	return c.withTopic(ctx, con, func(plan *runPlan, history backtest.History) error {
		found, err := c.backtest(ctx, con, plan, history)
		if err != nil {
			return err
		}
		return c.printAll(con, plan, found)
	})
}

// withTopic opens the span of the topic that the flags name, for as long as play runs.
func (c *backtestCommand) withTopic(ctx context.Context, con *console, play func(*runPlan, backtest.History) error) error {
	if len(c.Traces) > 0 {
		return usage.Errorf("--from and --to are for a topic, and go with --kafka and no files")
	}
	flags := c.runFlags
	flags.Topology = "" // LoadTopology reads it
	plan, err := flags.plan(c.defaultPolicies()...)
	if err != nil {
		return err
	}
	config := topiclog.Config{Region: c.Region, Sequence: sequencer.Options{MaxItems: c.MaxItems, MaxSession: c.MaxSession, TrustTimes: c.TrustTimes}}
	all, err := c.playsAll(plan)
	if err = cmp.Or(err, c.span(&config)); err != nil {
		return usage.Wrap(err)
	}
	config.MergeHistory = !all
	if c.Topology != "" {
		if err := config.LoadTopology(c.Topology); err != nil {
			return err
		}
	}
	client, err := c.openKafka(con)
	if err != nil {
		return err
	}
	defer client.Close()
	patient, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	if config.Topic, err = client.Topic(patient, c.Prefix.EventsTopic()); err != nil {
		return err
	}
	if err := client.RefuseCompacted(patient, config.Topic.Name); err != nil {
		return err
	}
	log, err := surveyTopic(ctx, con, config)
	if err != nil {
		return err
	}
	all = all && !log.Merged()
	history, played := backtest.History(log), "the requests alone, with simulated nodes (--events requests)"
	if all {
		history, plan.network.Topology, played = topiclog.Whole{Log: log}, config.Topology, "every event, as the services do (--events all)"
	} else if config.Topology != nil {
		plan.network.Topology = log.Last()
	}
	_, _ = fmt.Fprintf(con.err, "%sPlaying %s.\n", log.Summary(), played)
	if all && !log.HasFlows() {
		_, _ = fmt.Fprintln(con.err, "No node reported flows, so the links look idle. --events requests simulates them, as a backtest of files does.")
	}
	return play(plan, history)
}

func surveyTopic(ctx context.Context, con *console, config topiclog.Config) (*topiclog.Log, error) {
	log, err := topiclog.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	describe, stop := showProgress(con, log.Progress)
	defer stop()
	describe("reading the topic")
	return log, log.Survey(ctx)
}
