//go:build integration

package faults_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

var seed = flag.Uint64("seed", 1, "the seed of the order and the victims of SeededFaults")

// faultsAtOnce is how many faults overlap before the deployment must have recovered.
const faultsAtOnce = 5

// storm is a deployment of two regions on two replicas, with a real node at one site.
type storm struct {
	*stage
	brokers
	random *rand.Rand
	node   *harness.Service
}

// fault breaks something, and returns what mends it, or nil. It gets a replica of each kind, which owns a region.
type fault struct {
	name   string
	inject func(owners map[string]*harness.Service) (mend func())
}

func (b brokers) seededFaults(t *testing.T) {
	s := b.startStorm(t)
	stop := s.stream(10)
	s.awaitMore()
	faults := s.plan()
	for round := range slices.Chunk(faults, faultsAtOnce) {
		s.suffer(round)
	}
	stop()
	t.Logf("seed %d: %d faults, %d requests in each region", *seed, len(faults), s.regions[0].acknowledged.Load())

	// The node's reports are events too, so the log has its end only once the node has stopped.
	s.awaitNode()
	s.stop(s.node)
	s.send(10)
	calm := b.beside(s.stage)
	ledgers := s.verify()
	s.expectDirectory(ledgers)
	calm.awaitAll()
	for key, want := range calm.ledgers() {
		expectSame(t, fmt.Sprint("commands of ", key, " against those of services without faults"), ledgers[key].applied, want.applied)
	}
	t.Logf("nodes applied %d commands, and dropped %d repeats and %d of stale owners; the log had %.0f duplicates",
		total(ledgers, func(l *ledger) int { return len(l.applied) }), total(ledgers, func(l *ledger) int { return l.repeated }),
		total(ledgers, func(l *ledger) int { return l.fenced }), s.owner(placer).Sum("foresite_events_total", "outcome", "duplicate"))
}

func (b brokers) startStorm(t *testing.T) *storm {
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var item int64
		if _, err := fmt.Sscanf(r.URL.Path, "/film-%d", &item); err != nil {
			http.NotFound(w, r)
			return
		}
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(strings.Repeat("x", int(itemSize(item)))))
	}))
	t.Cleanup(origin.Close)
	s := &storm{brokers: b, random: rand.New(rand.NewPCG(*seed, 0))}
	s.stage = b.newStage(t, []string{"north", "south"}, "kafka="+b.kafka.Proxy.Addr, "nats="+b.nats.ProxyURL)
	s.regions[0].spec.OriginURL = origin.URL
	s.configure()
	s.start(2)
	s.awaitBalance()
	s.node = s.Start("node", "--region", s.regions[0].name, "--site", "a", "--dir", t.TempDir())
	s.node.AwaitReady()
	return s
}

// plan lists every kind of fault, in the seed's order.
func (s *storm) plan() []fault {
	killNode := fault{"SIGKILL to the node", func(map[string]*harness.Service) func() { return kill(s.node.Process) }}
	killIngest := fault{"SIGKILL to ingest", func(map[string]*harness.Service) func() { return kill(s.ingest.Process) }}
	killNATS := fault{"SIGKILL to a NATS server", s.killNATS}
	cutKafka := fault{"cut the connections to Kafka", func(map[string]*harness.Service) func() {
		s.kafka.Proxy.Cut()
		return nil
	}}
	cutNATS := fault{"cut the connections to NATS", func(map[string]*harness.Service) func() {
		for _, server := range s.nats.Nodes {
			server.Proxy.Cut()
		}
		return nil
	}}
	restartKafka := fault{"SIGKILL to Kafka", func(map[string]*harness.Service) func() { return kill(s.kafka.Process) }}
	faults := []fault{killNode, killNode, killIngest, killIngest, killNATS, killNATS, cutKafka, cutKafka, cutKafka, cutNATS, cutNATS, cutNATS, restartKafka}
	faults = append(faults, fault{"SIGKILL to every NATS server", func(map[string]*harness.Service) func() {
		for _, server := range s.nats.Nodes {
			server.Kill()
		}
		for _, server := range s.nats.Nodes {
			server.Restart()
		}
		return nil
	}})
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

// suffer injects faults while requests flow. The deployment must recover with the dead still dead and the
// frozen still frozen, and again once they are back.
func (s *storm) suffer(faults []fault) {
	s.awaitBalance()
	owners := map[string]*harness.Service{}
	for _, kind := range sharded {
		owners[kind] = s.replicas[kind][s.random.IntN(2)]
	}
	began := time.Now()
	var mends []func()
	var names []string
	for _, f := range faults {
		if mend := f.inject(owners); mend != nil {
			mends = append(mends, mend)
		}
		names = append(names, f.name)
	}
	s.t.Log(strings.Join(names, "; "))
	s.awaitMore()
	s.awaitAll()
	s.t.Logf("recovered after %.1f s", time.Since(began).Seconds())
	for _, mend := range mends {
		mend()
	}
	s.nats.AwaitReady()
	s.node.AwaitReady()
}

// awaitNode waits until the node's folder holds what its commands say.
func (s *storm) awaitNode() {
	s.awaitAll()
	s.node.Await("the node to apply its commands", func() error {
		samples, err := harness.Scrape(s.node.URL)
		if err != nil {
			return err
		}
		l := s.ledgers()[siteKey{s.regions[0].name, "a"}]
		want := [3]float64{float64(l.cursor.Applied)}
		for _, size := range l.holdings() {
			want[1]++
			want[2] += float64(size)
		}
		got := [3]float64{samples.Sum("foresite_node_applied_command"), samples.Sum("foresite_node_items"), samples.Sum("foresite_node_used_bytes")}
		if got != want {
			return fmt.Errorf("its last command, items and bytes are %v, want %v", got, want)
		}
		return nil
	})
}
