package region

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region/checkpoint"
)

const (
	// sweepEvery is far longer than any checkpoint takes to store.
	sweepEvery       = time.Hour
	checkTopicEvery  = 5 * time.Second
	checkStoresEvery = 5 * time.Minute
)

// inBackground runs a task in the background, and returns the function that ends it.
func inBackground(ctx context.Context, task func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (h *Host) sweepCheckpoints(ctx context.Context) {
	for Sleep(ctx, sweepEvery) {
		if err := checkpoint.Sweep(ctx, h.JetStream, time.Now().Add(-sweepEvery)); err != nil && ctx.Err() == nil {
			h.Log.Warn().Err(err).Msg("cannot remove the remains of unfinished checkpoints")
		}
	}
}

// watchTopic keeps up with the partitions that the events topic gains. It fails once the topic has been deleted and
// made again. To go on would mix two logs under the name of the first, and part from every service that has started since.
func (h *Host) watchTopic(ctx context.Context) error {
	for known := h.Events.Partitions(); Sleep(ctx, checkTopicEvery); {
		limited, cancel := context.WithTimeout(ctx, checkTopicEvery)
		_ = h.Events.Refresh(limited) // the work on the partitions tells of an outage
		cancel()
		if h.Events.MadeAgain() {
			return fmt.Errorf("the Kafka topic %s was made again; start the %s again to follow the new one", h.Events.Name, h.Service)
		}
		if now := h.Events.Partitions(); now > known {
			h.Log.Info().Str("topic", h.Events.Name).Int("partitions", now).Msg("the topic has grown; each region keeps its partition")
			known = now
		}
	}
	return nil
}

// watchStores keeps a metric of the topics and streams that are weak, and logs each stream that becomes so.
// Topics are logged when they are opened.
func (h *Host) watchStores(ctx context.Context) {
	var known []bus.Weakness
	// The first pause lets the owners create the buckets.
	for pause := holdEvery; Sleep(ctx, pause); pause = checkStoresEvery {
		streams := h.JetStream.WeakStreams(ctx, "KV_"+LeaseBucket(h.Names), "OBJ_"+h.Names.CheckpointBucket())
		for _, weak := range streams {
			if !slices.Contains(known, weak) {
				h.Log.Warn().Str("stream", weak.Name).Msg("the stream is weak: " + weak.Reason)
			}
		}
		known = slices.Concat(streams, h.Kafka.WeakTopics(ctx, h.Names, h.Topics))
		h.RegionMetrics.Replace("", "stores", func(s *MetricSet) {
			s.Gauge("weak_stores", "How many topics and streams are weak.", float64(len(known)))
			for _, weak := range known {
				s.Gauge("weak_store", "A topic or stream that the loss of one server could cost acknowledged messages.", 1, "name", weak.Name)
			}
		})
	}
}
