package region

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/internal/base/waiting"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/topology"
)

// Work is what a service does with the partitions that it owns.
type Work struct {
	// Serve works on one until its context ends.
	Serve func(context.Context, *Lease) error
	// AllPartitions includes those that hold no region.
	AllPartitions bool
	// Progress, if set, tells of a partition's regions. Otherwise Serve reports to its lease's Monitor.
	Progress func(partition int) []Progress
}

func (h *Host) wants(work Work, partition int) bool {
	return work.AllPartitions || len(h.byPartition[partition]) > 0
}

// Own does the work for each partition that falls to this process, until the context ends.
func (h *Host) Own(ctx context.Context, work Work) error {
	if h.CheckpointEvery > 0 {
		defer inBackground(ctx, h.sweepCheckpoints)()
	}
	defer inBackground(ctx, h.watchStores)()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return h.watchTopic(ctx) })
	if h.Solo {
		group.Go(func() error {
			h.ownAlone(ctx, work, group)
			return nil
		})
	} else {
		group.Go(func() error { return h.ownAsMember(ctx, work) })
	}
	return group.Wait()
}

// ownAlone also takes up the partitions that the topic gains.
func (h *Host) ownAlone(ctx context.Context, work Work, group *errgroup.Group) {
	taken := 0
	takeNew := func() {
		for ; taken < h.Events.Partitions(); taken++ {
			if partition := taken; h.wants(work, partition) {
				group.Go(func() error { return h.serveRepeatedly(ctx, partition, work, func() bool { return true }) })
			}
		}
	}
	takeNew()
	h.ready()
	for Sleep(ctx, time.Second) {
		takeNew()
	}
}

// serveRepeatedly claims again after a failure, whenever it may. Alone, it does so only after a broker's loss of data.
func (h *Host) serveRepeatedly(ctx context.Context, partition int, work Work, mayClaim func() bool) error {
	monitor := h.NewMonitor(partition, topology.RegionNames(h.RegionsOf(partition))...)
	if work.Progress == nil {
		var stop func()
		ctx, stop = monitor.Watch(ctx)
		defer stop()
	}
	for pause := time.Duration(0); Sleep(ctx, pause); pause = holdEvery {
		if !mayClaim() {
			monitor.Failed(errOutOfGroup)
			continue
		}
		switch err := h.serve(ctx, partition, work, monitor); {
		case err == nil:
		case h.Solo && !errors.Is(err, jetstream.ErrRolledBack) && !isTruncation(err):
			return err
		case errors.Is(err, ErrSuperseded):
			monitor.Failed(err)
			h.Log.Info().Int("partition", partition).Msg(err.Error())
		default:
			monitor.Failed(err)
			h.Log.Error().Err(err).Int("partition", partition).Msg("work on a partition failed; starting it again")
		}
	}
	return nil
}

var errOutOfGroup = errors.New("it is not in its consumer group")

func (h *Host) ready() {
	if h.Ready != nil {
		h.Ready()
	}
}

// serve claims a partition, and works until the context ends or another process claims it.
func (h *Host) serve(parent context.Context, partition int, work Work, monitor *Monitor) error {
	lease, err := h.claim(parent, partition)
	if err != nil {
		return Finish(parent, err)
	}
	lease.Monitor, lease.progress = monitor, monitor.Progress
	if work.Progress != nil {
		lease.progress = func() []Progress { return work.Progress(partition) }
	}
	ctx, cancel := context.WithCancelCause(parent)
	var holding sync.WaitGroup
	holding.Go(func() {
		for Sleep(ctx, holdEvery) {
			if err := lease.Hold(waiting.Unwatched(ctx)); err != nil {
				cancel(err)
			}
		}
	})
	err = work.Serve(ctx, lease)
	if cause := context.Cause(ctx); cause != nil && parent.Err() == nil {
		err = cause
	}
	cancel(nil)
	holding.Wait()
	if parent.Err() != nil {
		last, cancel := context.WithTimeout(context.WithoutCancel(parent), time.Second)
		defer cancel()
		lease.release(last)
	}
	return Finish(parent, err)
}
