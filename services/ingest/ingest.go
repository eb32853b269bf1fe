// Package ingest validates events from logs, HTTP and its own process, and writes them to Kafka.
// It acknowledges only what Kafka has acknowledged.
package ingest

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"
	"golang.org/x/sync/semaphore"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

// Defaults of Config.
const (
	DefaultQueueBytes = 128 << 20
	DefaultAckTimeout = 10 * time.Second
)

// eventOverhead is about what an event takes in memory beside its text, parsed and queued.
const eventOverhead = 600

// ErrStopping refuses events that come after Run's context has ended.
var ErrStopping = errors.New("ingest is stopping")

// Config sets a Service up. Only Topic is required.
type Config struct {
	// Topic is the events topic.
	Topic *bus.Topic
	// Regions, if any, are the only ones accepted, and tell an event's region from its site.
	Regions []*topology.Topology
	// Region is that of events which name none.
	Region string
	// Slice, if not zero, cuts the files that logs ask for in ranges into slices of so many bytes.
	Slice int64
	// History marks the rows of logs as history, which only teaches the forecaster.
	History bool
	// QueueBytes bounds the memory of events that wait for Kafka.
	QueueBytes int64
	// AckTimeout is how long an HTTP request waits for Kafka, and how long a stop waits for the queue.
	AckTimeout time.Duration
	Log        zerolog.Logger
	Metrics    prometheus.Registerer
}

// Service is safe for concurrent use.
type Service struct {
	config  Config
	regions regions
	// reshaped holds the names of the regions that were sent a topology event.
	reshaped sync.Map
	metrics  *metrics
	// source names this run in the identities that it gives out.
	source string
	// sources counts the names that the queues have made of it.
	sources atomic.Int64
	room    *semaphore.Weighted

	// life ends when a stop gives up on the queue.
	life   context.Context
	giveUp context.CancelFunc

	mutex    sync.Mutex
	queues   map[int]*partitionQueue // by partition
	stopping bool
	senders  sync.WaitGroup
}

// New returns a service that is ready to send.
func New(config Config) (*Service, error) {
	config.QueueBytes, config.AckTimeout = cmp.Or(config.QueueBytes, DefaultQueueBytes), cmp.Or(config.AckTimeout, DefaultAckTimeout)
	if config.Topic == nil || config.QueueBytes < 0 || config.AckTimeout < 0 {
		return nil, errors.New("ingest needs a topic, and a queue and a timeout above zero")
	}
	s := &Service{
		config: config, source: rand.Text()[:16], room: semaphore.NewWeighted(config.QueueBytes), queues: map[int]*partitionQueue{},
	}
	var err error
	if s.regions, err = newRegions(config.Regions, config.Region); err != nil {
		return nil, err
	}
	s.metrics = newMetrics(config.Metrics, config.QueueBytes)
	s.life, s.giveUp = context.WithCancel(context.Background())
	return s, nil
}

// Run waits for the context to end. It then refuses new events, and waits for those it has taken.
func (s *Service) Run(ctx context.Context) error {
	<-ctx.Done()
	s.mutex.Lock()
	s.stopping = true
	s.mutex.Unlock()
	defer s.giveUp()
	defer time.AfterFunc(s.config.AckTimeout, s.giveUp).Stop()
	s.senders.Wait()
	return nil
}

// enter admits a sender, which must call senders.Done.
func (s *Service) enter() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.stopping {
		return ErrStopping
	}
	s.senders.Add(1)
	return nil
}

// Send writes a region's events in order, and returns once Kafka has them all. An invalid event stops
// them all. It waits while the queue is full. It sets Source and Seq in those that have no identity, so
// sending the same slice again after an error counts each once.
func (s *Service) Send(ctx context.Context, region string, events ...schemas.Event) error {
	region, err := s.regions.of(region, "")
	if err != nil {
		return err
	}
	var cost int64
	for i := range events {
		event := &events[i]
		if err := cmp.Or(event.Validate(), checkSameRegion(event.Region, region)); err != nil {
			return fmt.Errorf("event %d: %w", i+1, err)
		}
		cost += int64(eventOverhead + len(event.Item) + len(event.Title) + len(event.Topology) + 64*len(event.Items) + 256*len(event.Parts))
	}
	if err := s.enter(); err != nil {
		return err
	}
	defer s.senders.Done()
	cost = min(cost, s.config.QueueBytes)
	if err := s.room.Acquire(ctx, cost); err != nil {
		return err
	}
	s.metrics.queued.Add(float64(cost))
	defer s.release(cost)
	return s.deliver(ctx, []regionEvents{{region, events}})
}

func (s *Service) release(cost int64) {
	s.metrics.queued.Sub(float64(cost))
	s.room.Release(cost)
}

// regionEvents are valid events of one region.
type regionEvents struct {
	region string
	events []schemas.Event
}

// deliver queues each region's events and waits for Kafka.
func (s *Service) deliver(ctx context.Context, batches []regionEvents) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	jobs := make([]*job, len(batches))
	for i, p := range batches {
		var err error
		if jobs[i], err = s.queueOf(p.region).add(ctx, p); err != nil {
			return err
		}
	}
	for _, j := range jobs {
		if err := j.wait(); err != nil {
			return err
		}
	}
	return nil
}
