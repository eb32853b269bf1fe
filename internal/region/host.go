// Package region is what the forecaster, the placer and the router share: owning partitions of the
// events topic, following their regions' logs, and resuming from checkpoints. Its group holds what
// puts the core on the buses and is not one service's own.
package region

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// DefaultSessionTimeout is the shortest that Apache Kafka allows by default.
const DefaultSessionTimeout = 6 * time.Second

// Config is the part of a service's settings that all three have. Regions, Policy and Sequence must
// be the same throughout a deployment.
type Config struct {
	Kafka *bus.Kafka
	NATS  *nats.Conn
	Names schemas.Names
	// EventsOf, if set, is another deployment whose events this one reads and never writes to.
	EventsOf schemas.Names
	Topics   bus.TopicConfig
	Streams  jetstream.Config

	Regions  []*topology.Topology
	Policy   policy.Spec
	Sequence sequencer.Options

	// CheckpointEvery zero turns checkpoints off.
	CheckpointEvery time.Duration
	// SessionTimeout is how long a silent replica keeps its regions.
	SessionTimeout time.Duration
	// StallAfter is how long work may make no progress before that is reported. Zero is DefaultStallAfter.
	StallAfter time.Duration
	// Solo owns every region without asking a consumer group, and ends on a failure that a replica
	// would retry. It is for a process that is sure to be the only one.
	Solo bool

	Log zerolog.Logger
	// Metrics may be nil.
	Metrics prometheus.Registerer
	// Ready, if set, is called once the service could take regions. It need not have any.
	Ready func()
}

// Host is a service's hold on a deployment.
type Host struct {
	Config
	Service       string
	Events        *bus.Topic
	JetStream     *jetstream.Streams
	RegionMetrics *Metrics
	// Settings is that of schemas.Envelope.
	Settings string

	byPartition map[int][]*topology.Topology
}

// Open waits for the brokers, and creates the topics and streams that are missing.
func Open(ctx context.Context, service string, config Config) (_ *Host, err error) {
	if len(config.Regions) == 0 {
		return nil, errors.New("there is no region to serve")
	}
	if config.Policy.KnowsFuture() {
		return nil, fmt.Errorf("policy %q knows the future, so it runs only in a backtest", config.Policy)
	}
	h := &Host{Config: config, Service: service, RegionMetrics: newMetrics(service), byPartition: map[int][]*topology.Topology{}}
	h.Log = config.Log.With().Str("service", service).Logger()
	h.Settings = config.Policy.String() + " " + config.Sequence.String()
	if config.Metrics != nil {
		if err := config.Metrics.Register(h.RegionMetrics); err != nil {
			return nil, err
		}
	}
	for _, region := range h.Regions {
		h.RegionMetrics.Replace(region.Region, "configured", func(s *MetricSet) {
			s.Gauge("region_configured", "The topology file has the region. Every replica shows it.", 1)
		})
	}
	if err := h.Kafka.EnsureTopics(ctx, h.Names, h.Topics); err != nil {
		return nil, err
	}
	if h.JetStream, err = jetstream.Open(ctx, h.NATS, h.Names, h.Streams, h.Log); err != nil {
		return nil, err
	}
	if h.Events, err = h.OpenTopic(ctx, h.eventsTopic()); err != nil {
		return nil, err
	}
	for _, region := range h.Regions {
		partition := h.Events.Partition(region.Region)
		h.byPartition[partition] = append(h.byPartition[partition], region)
	}
	return h, nil
}

func (h *Host) eventsTopic() string { return cmp.Or(h.EventsOf, h.Names).EventsTopic() }

// RegionsOf lists the regions whose events a partition holds.
func (h *Host) RegionsOf(partition int) []*topology.Topology { return h.byPartition[partition] }

// Finish turns what ended a service into its result: being told to stop is no failure.
func Finish(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// Sleep reports whether the time passed before the context ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
