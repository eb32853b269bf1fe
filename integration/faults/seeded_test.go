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
	"example.com/foresite/internal/bus"
)

var (
	seed       = flag.Uint64("seed", 1, "the seed of the order and the victims of the faults")
	soakFaults = flag.Int("faults", 0, "how many faults TestSoak injects at least; without any it is skipped")
)

// faultsAtOnce is how many faults overlap before the deployment must have recovered.
const faultsAtOnce = 5

// storm is a deployment of two regions on two replicas, with a real node at one site.
type storm struct {
	*stage
	brokers
	random *rand.Rand
	node   *harness.Service
	// events is the log as it was at the start, and partitions how many it has now.
	events     *bus.Topic
	partitions int
	// strays counts the requests of another producer.
	strays int64
	// brokerOut ends the one fault of a Kafka broker that may be under way.
	brokerOut func()
}

// fault breaks something, and returns what mends it, or nil. It gets a replica of each kind, which owns a region.
type fault struct {
	name   string
	inject func(owners map[string]*harness.Service) (mend func())
}

// TestSoak is for `make soak`.
func TestSoak(t *testing.T) {
	if *soakFaults == 0 {
		t.Skip("it needs -faults")
	}
	startBrokers(t).storm(t, *soakFaults)
}

func (b brokers) seededFaults(t *testing.T) { b.storm(t, 1) }

// storm goes through every kind of fault as often as it takes to reach a number.
func (b brokers) storm(t *testing.T, least int) {
	s := b.startStorm(t)
	stop := s.stream(10)
	s.awaitMore()
	var faults []fault
	for len(faults) < least {
		faults = append(faults, s.plan()...)
	}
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

func startOrigin(t *testing.T) (url string) {
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var item int64
		if _, err := fmt.Sscanf(r.URL.Path, "/film-%d", &item); err != nil {
			http.NotFound(w, r)
			return
		}
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(strings.Repeat("x", int(itemSize(item)))))
	}))
	t.Cleanup(origin.Close)
	return origin.URL
}

func (b brokers) startStorm(t *testing.T) *storm {
	s := &storm{brokers: b, random: rand.New(rand.NewPCG(*seed, 0)), partitions: partitions, brokerOut: func() {}}
	s.stage = b.newStage(t, []string{"north", "south"}, "kafka="+b.kafka.ProxyAddr, "nats="+b.nats.ProxyURL)
	s.regions[0].spec.OriginURL = startOrigin(t)
	s.configure()
	s.start(2)
	s.awaitBalance()
	s.events = b.kafka.Events(s.Deployment, partitions)
	s.node = s.Start("node", "--region", s.regions[0].name, "--site", "a", "--dir", t.TempDir())
	s.node.AwaitReady()
	return s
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
	s.kafka.AwaitReady()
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
