//go:build integration

package faults_test

import (
	"context"
	"slices"
	"sync"
	"syscall"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/bus"
	"example.com/foresite/schemas"
)

// plan lists every kind of fault, in the seed's order.
func (s *storm) plan() []fault {
	killNode := fault{"SIGKILL to the node", func(map[string]*harness.Service) func() { return kill(s.node.Process) }}
	killIngest := fault{"SIGKILL to ingest", func(map[string]*harness.Service) func() { return kill(s.ingest.Process) }}
	faults := slices.Concat([]fault{killNode, killNode, killIngest, killIngest}, s.kafkaFaults(), s.natsFaults())
	for _, kind := range sharded {
		killOwner := fault{"SIGKILL to a " + kind, func(owners map[string]*harness.Service) func() {
			delete(s.frozen, owners[kind])
			return kill(owners[kind].Process)
		}}
		freezeOwner := fault{"SIGSTOP to a " + kind, func(owners map[string]*harness.Service) func() { return s.freezeUntilReplaced(owners[kind]) }}
		faults = append(faults, killOwner, killOwner, freezeOwner)
		if kind != router {
			faults = append(faults, freezeOwner)
		}
	}
	s.random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	return faults
}

func (s *storm) kafkaFaults() []fault {
	cut := fault{"cut the connections to Kafka", func(map[string]*harness.Service) func() {
		for _, broker := range s.kafka.Brokers {
			broker.Proxy.Cut()
		}
		return nil
	}}
	leader := func() int {
		id, _ := s.kafka.Partition(s.events.Name, s.events.Partition(s.regions[0].name))
		return id
	}
	coordinator := func() int { return s.kafka.Coordinator(s.Names.Group(placer)) }
	return []fault{
		cut, cut, cut,
		{"SIGKILL to a region's Kafka leader", s.breakBroker(leader, killBroker)},
		{"SIGKILL to the Kafka coordinator", s.breakBroker(coordinator, killBroker)},
		{"SIGSTOP to the first Kafka broker", s.breakBroker(func() int { return 0 }, hangBroker)},
		{"SIGSTOP to a region's Kafka leader", s.breakBroker(leader, hangBroker)},
		{"SIGKILL to every Kafka broker", func(map[string]*harness.Service) func() {
			s.brokerOut()
			for _, broker := range s.kafka.Brokers {
				broker.Restart()
			}
			return nil
		}},
		{"grow the topics", s.growTopics},
	}
}

func killBroker(broker *harness.Kafka) (mend func()) {
	broker.Kill()
	return broker.Restart
}

func hangBroker(broker *harness.Kafka) (mend func()) {
	broker.Signal(syscall.SIGSTOP)
	return func() { broker.Signal(syscall.SIGCONT) }
}

// breakBroker leaves one out until the deployment has recovered without it, or another's turn comes.
func (s *storm) breakBroker(choose func() int, inflict func(*harness.Kafka) func()) func(map[string]*harness.Service) func() {
	return func(map[string]*harness.Service) func() {
		s.brokerOut() // two would cost the quorum for good
		s.kafka.AwaitInSync()
		s.brokerOut = sync.OnceFunc(inflict(s.kafka.Brokers[choose()]))
		return s.brokerOut
	}
}

// growTopics adds a partition, in which another producer then puts a request of each region.
func (s *storm) growTopics(map[string]*harness.Service) (mend func()) {
	s.partitions++
	s.kafka.Grow(s.events.Name, s.partitions)
	s.kafka.Grow(s.Names.ForecastsTopic(), s.partitions)
	for _, r := range s.regions {
		s.strays++
		// A time in the future takes effect at the region's clock, wherever the stream has got by then.
		stray := schemas.Event{
			Region: r.name, Source: "stray", Seq: s.strays, Time: schemas.Time(time.Now().AddDate(1, 0, 0).Unix()), Site: "b", Item: "/film-1", Size: itemSize(1),
		}
		value, err := stray.AppendJSON(nil)
		harness.Check(s.t, err)
		harness.Await(s.t, "the new partition to take a request", func() error {
			ctx, cancel := context.WithTimeout(s.t.Context(), 15*time.Second)
			defer cancel()
			_, err := s.events.Append(ctx, s.partitions-1, bus.Record{Key: []byte(r.name), Value: value})
			return err
		})
		r.acknowledged.Add(1)
	}
	return nil
}

func (s *storm) natsFaults() []fault {
	killOne := fault{"SIGKILL to a NATS server", s.killNATS}
	cut := fault{"cut the connections to NATS", func(map[string]*harness.Service) func() {
		for _, server := range s.nats.Nodes {
			server.Proxy.Cut()
		}
		return nil
	}}
	killAll := fault{"SIGKILL to every NATS server", func(map[string]*harness.Service) func() {
		for _, server := range s.nats.Nodes {
			server.Kill()
		}
		for _, server := range s.nats.Nodes {
			server.Restart()
		}
		return nil
	}}
	return []fault{killOne, killOne, cut, cut, cut, killAll, {"roll NATS back", s.rollBackNATS}}
}

// rollBackNATS loses penalties, decisions and commands that every service has acted on.
func (s *storm) rollBackNATS(map[string]*harness.Service) (mend func()) {
	rollBack := s.nats.Snapshot(s.t)
	for range 2 { // the first may have been under way
		s.awaitMore()
	}
	s.awaitAll()
	rollBack()
	return nil
}

// kill starts the process again at once, as a supervisor would.
func kill(process *harness.Process) (mend func()) {
	process.Restart()
	return nil
}

// killNATS leaves a server dead until the deployment has recovered without it.
func (s *storm) killNATS(map[string]*harness.Service) (mend func()) {
	for _, server := range s.nats.Nodes {
		if !server.Running() { // a second dead server would cost the quorum for good
			server.Restart()
		}
	}
	server := s.nats.Nodes[s.random.IntN(len(s.nats.Nodes))]
	server.Kill()
	return func() {
		if !server.Running() {
			server.Restart()
		}
	}
}

func (s *storm) freezeUntilReplaced(replica *harness.Service) (mend func()) {
	s.freeze(replica)
	return func() { s.thaw(replica) }
}
