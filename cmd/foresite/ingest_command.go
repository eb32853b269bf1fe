package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/services/ingest"
)

const defaultIngestAddress = ":8080"

type ingestCommand struct {
	traceFlags  `embed:""`
	prefixFlag  `embed:""`
	kafkaFlags  `embed:""`
	topicFlags  `embed:""`
	listenFlags `embed:""`

	Topology   string        `placeholder:"FILE" help:"Accept only this file's regions, and tell an event's region from its site."`
	Region     string        `placeholder:"NAME" help:"The region of events that name none."`
	Follow     bool          `help:"Keep reading the logs as they grow and rotate."`
	State      string        `placeholder:"FILE" help:"With --follow, keep the position here. Default a file in the user's cache folder, for these paths and this topic."`
	Source     string        `placeholder:"NAME" help:"Number the rows under this name, so that a log which has only grown can be sent again. Default a hash of the rows."`
	History    bool          `help:"Only teach the forecaster with these logs, at their own times, and command no node. It is safe before, among and after live events."`
	Slice      sliceSize     `default:"4MiB" help:"Send the requests for ranges as slices of this size, as a backtest and a node cut them, or with none as whole files."`
	Queue      string        `default:"128MiB" help:"Memory for events that wait for Kafka. Past it, HTTP answers 429."`
	AckTimeout time.Duration `default:"10s" help:"How long a request waits for Kafka before HTTP answers 503."`
}

func (c *ingestCommand) Validate() error {
	switch {
	case c.State != "" && !c.Follow:
		return errors.New("--state needs --follow")
	case c.Source != "" && (c.Follow || len(c.Traces) == 0):
		return errors.New("--source is for logs that are read once")
	case c.History && (c.Follow || len(c.Traces) == 0):
		return errors.New("--history is for logs that are read once")
	case len(c.Source) > topology.MaxNameBytes:
		return fmt.Errorf("--source is longer than the limit of %d bytes", topology.MaxNameBytes)
	case c.AckTimeout <= 0:
		return errors.New("--ack-timeout must be above zero")
	}
	return nil
}

func (c *ingestCommand) Run(ctx context.Context, con *console) error {
	config, err := c.ingestConfig(con)
	if err != nil {
		return err
	}
	var keyed *topology.Topology
	if len(c.Traces) > 0 {
		if keyed, err = c.keyedRegion(config.Regions); err != nil {
			return err
		}
	}
	client, err := c.openKafka(con)
	if err != nil {
		return err
	}
	defer client.Close()
	start := func(ctx context.Context, metrics prometheus.Registerer) (_ *ingest.Service, err error) {
		if config.Topic, err = c.eventsTopic(ctx, client); err != nil {
			return nil, err
		}
		config.Metrics = metrics
		return ingest.New(config)
	}
	switch {
	case c.Follow:
		return c.followLogs(ctx, con, keyed, start)
	case len(c.Traces) > 0:
		return c.sendOnce(ctx, con, keyed, start)
	}
	return c.serve(ctx, con, start, nil)
}

// keyedRegion is the one whose cache key names the logs' items, or nil. They are named before their region is known.
func (c *ingestCommand) keyedRegion(regions []*topology.Topology) (*topology.Topology, error) {
	if picked := topology.Pick(regions, c.Region); picked != nil || len(regions) == 0 {
		return picked, nil
	}
	for _, other := range regions[1:] {
		if !reflect.DeepEqual(other.CacheKey.Spec(), regions[0].CacheKey.Spec()) {
			return nil, usage.Errorf("the regions of %s differ in their cache_key: read each one's logs with --region", c.Topology)
		}
	}
	return regions[0], nil
}

type startIngest func(context.Context, prometheus.Registerer) (*ingest.Service, error)

func (c *ingestCommand) ingestConfig(con *console) (config ingest.Config, err error) {
	config = ingest.Config{Region: c.Region, Slice: int64(c.Slice), History: c.History, AckTimeout: c.AckTimeout, Log: con.log}
	if config.QueueBytes, err = units.ParseSize(c.Queue); err != nil {
		return config, usage.Errorf("--queue: %w", err)
	} else if config.QueueBytes < 1<<20 {
		return config, usage.Errorf("--queue must be at least 1MiB")
	}
	if c.Topology != "" {
		config.Regions, err = topology.LoadRegions(c.Topology)
	}
	return config, err
}

func (c *ingestCommand) eventsTopic(ctx context.Context, client *bus.Kafka) (*bus.Topic, error) {
	if err := client.EnsureTopics(ctx, c.Prefix, c.topicConfig()); err != nil {
		return nil, err
	}
	return client.Topic(ctx, c.Prefix.EventsTopic())
}

func (c *ingestCommand) serve(ctx context.Context, con *console, start startIngest, work func(context.Context, *ingest.Service) error) error {
	server, err := c.listen(con, defaultIngestAddress, true)
	if err != nil {
		return err
	}
	return ingest.Serve(ctx, server, func(ctx context.Context) (*ingest.Service, error) { return start(ctx, server.Metrics) }, work)
}

func (c *ingestCommand) sendOnce(ctx context.Context, con *console, keyed *topology.Topology, start startIngest) error {
	in, err := c.open(con, keyed)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	patient, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	service, err := start(patient, nil)
	if err != nil {
		return err
	}
	_, stop := showProgress(con, in.Progress)
	sent, err := service.SendTrace(ctx, in, c.Source)
	stop()
	if err != nil && sent > 0 {
		return fmt.Errorf("%w; Kafka has at least the first %d rows, and running this again counts each row once", err, sent)
	} else if err != nil {
		return err
	}
	printSummary(con, in)
	_, _ = fmt.Fprintf(con.err, "Kafka acknowledged %d events on %s.\n", sent, service.Destination())
	_, _ = fmt.Fprint(con.err, c.historyNote(time.Unix(in.Summary().First, 0)))
	return nil
}

// historyNote says what becomes of old rows, which only the region's services can tell for sure.
func (c *ingestCommand) historyNote(earliest time.Time) string {
	const watch = "The forecaster logs \"learnt history\" when it is done.\n"
	switch {
	case c.History:
		return "They are history: the forecaster learns them at their own times, and they command no node. " + watch
	case time.Since(earliest) <= time.Hour:
		return ""
	}
	return "Rows over an hour behind the region's clock are history: the forecaster learns them at their own times, and they command no node. " +
		watch + "A region that has had no later event plays the rows, and commands its nodes. --history rules that out.\n"
}

func (c *ingestCommand) followLogs(ctx context.Context, con *console, keyed *topology.Topology, start startIngest) error {
	if _, err := c.readerOptions(con, keyed); err != nil {
		return err
	}
	work := func(ctx context.Context, service *ingest.Service) error {
		state := c.State
		if state == "" {
			state = service.StatePath(c.Traces)
		}
		follower, err := c.follow(con, keyed, state)
		if err != nil {
			return err
		}
		sent, err := service.Follow(ctx, follower)
		_, _ = fmt.Fprintf(con.err, "%vKafka acknowledged %d events on %s.\n", follower.Summary(), sent, service.Destination())
		return err
	}
	if c.Listen != "" {
		return c.serve(ctx, con, start, work)
	}
	service, err := start(ctx, nil)
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	return work(ctx, service)
}
