package region

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"
)

// Work serves a partition until its context ends.
type Work func(context.Context, *Lease) error

// Own runs work for each partition that falls to this process, until the context ends. Partitions
// that hold no region are left out unless all is set.
func (h *Host) Own(ctx context.Context, all bool, work Work) error {
	wanted := func(partition int) bool { return all || len(h.byPartition[partition]) > 0 }
	if h.CheckpointEvery > 0 {
		defer inBackground(ctx, h.sweepCheckpoints)()
	}
	if h.Solo {
		return h.ownAlone(ctx, wanted, work)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return h.watchTopic(ctx) })
	group.Go(func() error { return h.ownAsMember(ctx, wanted, work) })
	return group.Wait()
}

func (h *Host) ownAlone(ctx context.Context, wanted func(int) bool, work Work) error {
	group, ctx := errgroup.WithContext(ctx)
	for partition := range h.Events.Partitions {
		if wanted(partition) {
			group.Go(func() error { return h.serve(ctx, partition, work) })
		}
	}
	h.ready()
	return group.Wait()
}

func (h *Host) ready() {
	if h.Ready != nil {
		h.Ready()
	}
}

// serve claims a partition, and works until the context ends or another process claims it.
func (h *Host) serve(parent context.Context, partition int, work Work) error {
	lease, err := h.claim(parent, partition)
	if err != nil {
		return Finish(parent, err)
	}
	ctx, cancel := context.WithCancelCause(parent)
	var holding sync.WaitGroup
	holding.Go(func() {
		for Sleep(ctx, holdEvery) {
			if err := lease.Hold(ctx); err != nil {
				cancel(err)
			}
		}
	})
	err = work(ctx, lease)
	if cause := context.Cause(ctx); cause != nil && parent.Err() == nil {
		err = cause
	}
	cancel(nil)
	holding.Wait()
	if parent.Err() != nil {
		last, cancel := context.WithTimeout(context.WithoutCancel(parent), time.Second)
		defer cancel()
		_ = lease.Hold(last) // the marks only spare the next owner some repeats
	}
	return Finish(parent, err)
}

// member is a process's part in its service's consumer group. Its partitions stay at work through a
// rebalance that leaves them with it; should another claim one meanwhile, the lease says so.
type member struct {
	*Host
	work       Work
	generation atomic.Pointer[kafka.Generation] // nil between generations
	running    map[int]*ownership
}

type ownership struct {
	stop context.CancelFunc
	done chan struct{}
}

func (h *Host) ownAsMember(ctx context.Context, wanted func(int) bool, work Work) error {
	session := cmp.Or(h.SessionTimeout, DefaultSessionTimeout)
	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: h.Names.Group(h.Service), Brokers: h.Kafka.Brokers, Dialer: h.Kafka.Dialer, Topics: []string{h.Events.Name},
		GroupBalancers: []kafka.GroupBalancer{regionBalancer{h}},
		SessionTimeout: session, HeartbeatInterval: session / 6, RebalanceTimeout: session, JoinGroupBackoff: session / 12,
	})
	if err != nil {
		return err
	}
	m := &member{Host: h, work: work, running: map[int]*ownership{}}
	// The last checkpoints come before leaving, so that the next owner finds them.
	defer leave(group)
	defer m.keepOnly(nil)
	var warned time.Time
	for {
		generation, err := group.Next(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, kafka.InvalidSessionTimeout), errors.Is(err, kafka.GroupAuthorizationFailed):
			return errors.Join(errors.New("Kafka refuses the consumer group "+h.Names.Group(h.Service)), err)
		case err == nil:
			m.enter(ctx, generation, wanted)
		case time.Since(warned) > 10*time.Second:
			warned = time.Now()
			h.Log.Warn().Err(err).Msg("cannot join the consumer group yet; trying again")
		}
	}
}

// leave does not wait long for a broker that is gone: the session runs out by itself.
func leave(group *kafka.ConsumerGroup) {
	left := make(chan struct{})
	go func() {
		defer close(left)
		_ = group.Close() // a member that fails to leave times out
	}()
	select {
	case <-left:
	case <-time.After(3 * time.Second):
	}
}

func (m *member) enter(ctx context.Context, generation *kafka.Generation, wanted func(int) bool) {
	assigned, regions := map[int]bool{}, 0
	for _, assignment := range generation.Assignments[m.Events.Name] {
		if assignment.ID < m.Events.Partitions && wanted(assignment.ID) {
			assigned[assignment.ID] = true
			regions += len(m.byPartition[assignment.ID])
		}
	}
	m.Log.Info().Int32("generation", generation.ID).Int("regions", regions).Msg("joined the consumer group")
	m.keepOnly(assigned)
	m.generation.Store(generation)
	generation.Start(func(alive context.Context) {
		<-alive.Done()
		m.generation.CompareAndSwap(generation, nil)
	})
	for partition := range assigned {
		if m.running[partition] == nil {
			ctx, stop := context.WithCancel(ctx)
			t := &ownership{stop, make(chan struct{})}
			m.running[partition] = t
			go func() {
				defer close(t.done)
				m.claimRepeatedly(ctx, partition)
			}()
		}
	}
	m.ready()
}

func (m *member) keepOnly(assigned map[int]bool) {
	for partition, t := range m.running {
		if !assigned[partition] {
			t.stop()
			defer func() { <-t.done }()
			delete(m.running, partition)
		}
	}
}

// claimRepeatedly claims again after a failure, but only while the group still counts this process in.
func (m *member) claimRepeatedly(ctx context.Context, partition int) {
	for pause := time.Duration(0); Sleep(ctx, pause); pause = holdEvery {
		if m.generation.Load() == nil {
			continue
		}
		if err := m.serve(ctx, partition, m.work); errors.Is(err, ErrSuperseded) {
			m.Log.Info().Int("partition", partition).Msg(err.Error())
		} else if err != nil {
			m.Log.Error().Err(err).Int("partition", partition).Msg("work on a partition failed; starting it again")
		}
	}
}
