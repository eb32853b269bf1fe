package region

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
)

// member is a process's part in its service's consumer group. Its partitions stay at work through a
// rebalance that leaves them with it; should another claim one meanwhile, the lease says so.
type member struct {
	*Host
	work       Work
	balancer   *regionBalancer
	generation atomic.Pointer[kafka.Generation] // nil between generations
	running    map[int]*ownership
}

type ownership struct {
	stop context.CancelFunc
	done chan struct{}
}

func (h *Host) ownAsMember(ctx context.Context, work Work) error {
	session := cmp.Or(h.SessionTimeout, DefaultSessionTimeout)
	balancer := &regionBalancer{topic: h.Events.Name, known: h.Events.Partitions, regions: func(partition int) int { return len(h.byPartition[partition]) }}
	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: h.Names.Group(h.Service), Brokers: h.Kafka.Brokers, Dialer: h.Kafka.Dialer, Topics: []string{h.Events.Name},
		GroupBalancers: []kafka.GroupBalancer{balancer},
		SessionTimeout: session, HeartbeatInterval: session / 6, RebalanceTimeout: session, JoinGroupBackoff: session / 12,
	})
	if err != nil {
		return err
	}
	m := &member{Host: h, work: work, balancer: balancer, running: map[int]*ownership{}}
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
			m.enter(ctx, generation)
		case errors.Is(err, kafka.RebalanceInProgress): // kafka-go joins again at once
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

func (m *member) enter(ctx context.Context, generation *kafka.Generation) {
	assigned, regions := map[int]bool{}, 0
	for _, assignment := range generation.Assignments[m.Events.Name] {
		if m.wants(m.work, assignment.ID) {
			assigned[assignment.ID] = true
			regions += len(m.byPartition[assignment.ID])
		}
	}
	m.Log.Info().Int32("generation", generation.ID).Int("regions", regions).Msg("joined the consumer group")
	m.keepOnly(assigned)
	m.generation.Store(generation)
	generation.Start(func(alive context.Context) { // its return ends the generation
		for Sleep(alive, time.Second) {
			if m.balancer.hasGrown() {
				break
			}
		}
		m.generation.CompareAndSwap(generation, nil)
	})
	for partition := range assigned {
		if m.running[partition] == nil {
			ctx, stop := context.WithCancel(ctx)
			t := &ownership{stop, make(chan struct{})}
			m.running[partition] = t
			go func() {
				defer close(t.done)
				_ = m.serveRepeatedly(ctx, partition, m.work, func() bool { return m.generation.Load() != nil }) // only a process alone gives up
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
