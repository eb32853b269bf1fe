package main

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/jet"
	"example.com/foresite/internal/policy"
	"example.com/foresite/internal/replay"
	"example.com/foresite/internal/result"
	"example.com/foresite/internal/shard"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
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
		return usageError{errors.New("replay runs one policy at one capacity; backtest runs several")}
	}
	if err := plan.policies[0].Deployable(); err != nil {
		return usageError{err}
	}
	in, err := c.open(con)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	config := replay.Config{Warmup: c.Warmup, Segment: c.Segment}
	var decisions *outputFile
	if c.Decisions != "" {
		if decisions, err = newOutputFile("decisions", c.Decisions, append([]string{c.Topology, c.Catalog}, c.Traces...)...); err != nil {
			return err
		}
		defer decisions.discard()
		config.Decisions = decisions.draft
	}
	describe, stop := showProgress(con, in.Progress)
	defer stop()
	describe("surveying")
	if config.Deployment.Regions, err = plan.topologies(ctx, in); err != nil {
		return err
	}
	config.Deployment.Policy = plan.policies[0]
	var report *result.Report
	// What has gone through the brokers cannot be taken back, so the order is settled first.
	err = in.Sorted(ctx, func(source trace.Source) (err error) {
		describe("replaying")
		report, _, err = c.replay(ctx, con, source, config)
		return err
	})
	if stop(); err == nil && decisions != nil {
		err = decisions.commit()
	}
	if err != nil {
		return backtest.Locate(ctx, in, err)
	}
	printSummary(con, in)
	return c.print(con, report)
}

// replay plays a source on the brokers of the flags, or on embedded ones.
func (c *replayCommand) replay(ctx context.Context, con *console, source trace.Source, config replay.Config) (*result.Report, *replay.Outcome, error) {
	deployment := &config.Deployment
	deployment.Names, deployment.Topics = c.Prefix, c.topicConfig()
	if deployment.Log = con.log; con.log.GetLevel() == zerolog.InfoLevel {
		deployment.Log = con.log.Level(zerolog.WarnLevel)
	}
	if !c.Keep {
		const room = 48 // of a prefix's 64 characters
		deployment.Names = c.Prefix[:min(len(c.Prefix), room)] + schemas.Names("-replay-"+strings.ToLower(rand.Text()[:8]))
		deployment.Topics.Partitions, deployment.Streams.MaxBytes = 1, replay.StreamBytes
	}
	if len(c.Kafka) == 0 {
		broker, trim, err := replay.StartKafka()
		if err != nil {
			return nil, nil, err
		}
		defer broker.Close()
		c.Kafka, config.Trim = broker.Config.Brokers, trim
	}
	if len(c.NATS) == 0 {
		deployment.Streams = jet.Config{InMemory: true, MaxBytes: replay.StreamBytes}
	}
	disconnect, err := c.connect(ctx, con, deployment)
	if err != nil {
		return nil, nil, err
	}
	defer disconnect()
	if !c.Keep {
		defer replay.Remove(ctx, *deployment)
	}
	outcome, err := replay.Run(ctx, source, config)
	if err == nil {
		err = outcome.Ledger.Err()
	}
	if err != nil {
		return nil, nil, err
	}
	topo := deployment.Regions[0]
	report := result.NewReport(topo, config.Warmup, config.Segment)
	report.Add(deployment.Policy, topo, outcome.Ledger)
	return report, outcome, nil
}

func (c *replayCommand) connect(ctx context.Context, con *console, deployment *shard.Config) (disconnect func(), err error) {
	stopBrokers, err := c.embedMissing("", 0, 0)
	if err != nil {
		return nil, err
	}
	if deployment.Kafka, err = c.openKafka(con); err != nil {
		stopBrokers()
		return nil, err
	}
	patient, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if deployment.NATS, err = c.openNATS(patient, con); err != nil {
		stopBrokers()
		return nil, err
	}
	return func() { deployment.NATS.Close(); deployment.Kafka.Close(); stopBrokers() }, nil
}
