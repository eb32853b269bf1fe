package region

import (
	"context"
	"fmt"
	"sync"
	"time"

	"example.com/foresite/internal/region/checkpoint"
)

const (
	// sweepEvery is far longer than any checkpoint takes to store.
	sweepEvery      = time.Hour
	checkTopicEvery = 5 * time.Second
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

// watchTopic fails once the events topic has been deleted and made again. To go on would mix two logs
// under the name of the first, and part from every service that has started since.
func (h *Host) watchTopic(ctx context.Context) error {
	for Sleep(ctx, checkTopicEvery) {
		if now, err := h.Kafka.Topic(ctx, h.Events.Name); err == nil && now.ID != h.Events.ID {
			return fmt.Errorf("the Kafka topic %s was made again; start the %s again to follow the new one", now.Name, h.Service)
		}
	}
	return nil
}
