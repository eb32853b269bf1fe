//go:build integration

package faults_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/core/topology"
)

const (
	forecaster = "forecaster"
	placer     = "placer"
	router     = "router"

	partitions = 2
)

// sharded lists the services whose regions have one owner at a time.
var sharded = []string{forecaster, placer, router}

// stage is one deployment with its viewers.
type stage struct {
	*harness.Deployment
	t        *testing.T
	js       natsjs.JetStream
	regions  []*viewerRegion
	ingest   *harness.Service
	replicas map[string][]*harness.Service
	frozen   map[*harness.Service]bool
}

// newStage describes a deployment of the named regions, and starts nothing.
func (b brokers) newStage(t *testing.T, regions []string, settings ...string) *stage {
	conn, err := nats.Connect(b.nats.URL, nats.MaxReconnects(-1))
	harness.Check(t, err)
	t.Cleanup(conn.Close)
	s := &stage{
		Deployment: harness.Deploy(t, b.kafka.Addr, b.nats.URL, "checkpoint-every=2s", "idle-tick=0", "nats-max-bytes=256MiB"),
		t:          t, replicas: map[string][]*harness.Service{}, frozen: map[*harness.Service]bool{},
	}
	s.js, err = natsjs.New(conn)
	harness.Check(t, err)
	for i, name := range regions {
		s.regions = append(s.regions, newRegion(name, uint64(i)))
	}
	s.configure()
	s.Set(fmt.Sprint("kafka-partitions=", partitions))
	s.Set(settings...)
	return s
}

// startOne runs one region on one replica of each service.
func (b brokers) startOne(t *testing.T, settings ...string) (*stage, *viewerRegion) {
	s := b.newStage(t, []string{"metro"}, settings...)
	s.start(1)
	return s, s.regions[0]
}

// configure gives the regions' present topologies to the processes that are started from now on.
func (s *stage) configure() {
	var specs []topology.Spec
	for _, r := range s.regions {
		specs = append(specs, r.spec)
	}
	s.Set("topology=" + s.topologyFile(specs...))
}

func (s *stage) topologyFile(specs ...topology.Spec) string {
	text, err := json.Marshal(map[string][]topology.Spec{"regions": specs})
	harness.Check(s.t, err)
	return harness.WriteFile(s.t, "topology.json", string(text))
}

// start runs ingest and that many replicas of each other service, and waits until they share the regions.
func (s *stage) start(replicas int) {
	s.ingest = s.Start("ingest")
	for _, kind := range sharded {
		for range replicas {
			s.add(kind)
		}
	}
	s.ingest.AwaitReady()
	s.awaitOwners()
}

func (s *stage) add(kind string) *harness.Service {
	replica := s.Start(kind)
	s.replicas[kind] = append(s.replicas[kind], replica)
	return replica
}

func (s *stage) freeze(replica *harness.Service) {
	replica.Signal(syscall.SIGSTOP)
	s.frozen[replica] = true
}

func (s *stage) thaw(replica *harness.Service) {
	replica.Signal(syscall.SIGCONT)
	delete(s.frozen, replica)
}

// stop expects a clean exit after SIGTERM.
func (s *stage) stop(services ...*harness.Service) {
	s.t.Helper()
	for _, service := range services {
		if status := service.Stop(); status != 0 {
			s.t.Fatalf("%s exited with status %d after SIGTERM", service.Name, status)
		}
	}
}

// owner is the replica that has a region, with the figures that it shows for it.
type owner struct {
	*harness.Service
	harness.Samples
}

// owners fails unless every live replica is ready, and each region has one owner among them.
func (s *stage) owners(kind string) (map[string]owner, error) {
	owners := map[string]owner{}
	for _, replica := range s.replicas[kind] {
		if !replica.Running() || s.frozen[replica] {
			continue
		}
		if _, err := harness.Get(replica.URL + "/readyz"); err != nil {
			return nil, fmt.Errorf("%s: %w", replica.Name, err)
		}
		samples, err := harness.Scrape(replica.URL)
		if err != nil {
			return nil, err
		}
		byRegion := map[string]harness.Samples{}
		for _, sample := range samples {
			byRegion[sample.Labels["region"]] = append(byRegion[sample.Labels["region"]], sample)
		}
		for _, epoch := range samples.Select("foresite_region_epoch") {
			name := epoch.Labels["region"]
			if other, taken := owners[name]; taken {
				return nil, fmt.Errorf("both %s and %s own %s", other.Name, replica.Name, name)
			}
			owners[name] = owner{replica, byRegion[name]}
		}
	}
	if len(owners) != len(s.regions) {
		return nil, fmt.Errorf("%d of %d regions have a %s", len(owners), len(s.regions), kind)
	}
	return owners, nil
}

// await waits until each region's owner of a kind satisfies a condition, and returns the owners.
func (s *stage) await(kind, what string, reached func(*viewerRegion, owner) error) (owners map[string]owner) {
	s.t.Helper()
	harness.Await(s.t, fmt.Sprint("the ", kind, " ", what), func() (err error) {
		if owners, err = s.owners(kind); err != nil {
			return err
		}
		for _, r := range s.regions {
			if err := reached(r, owners[r.name]); err != nil {
				return fmt.Errorf("%s, region %s: %w", owners[r.name].Name, r.name, err)
			}
		}
		return nil
	})
	return owners
}

// owner waits until the regions have owners of a kind, and returns the first region's.
func (s *stage) owner(kind string) owner {
	s.t.Helper()
	return s.await(kind, "to own the regions", func(*viewerRegion, owner) error { return nil })[s.regions[0].name]
}

func (s *stage) awaitOwners() {
	s.t.Helper()
	for _, kind := range sharded {
		s.owner(kind)
	}
}

// awaitServed waits until the placers have served, and commanded the nodes for, every request that ingest
// had acknowledged at the call.
func (s *stage) awaitServed() map[string]owner {
	s.t.Helper()
	acknowledged := map[*viewerRegion]float64{}
	for _, r := range s.regions {
		acknowledged[r] = float64(r.acknowledged.Load())
	}
	return s.await(placer, "to serve what was acknowledged", func(r *viewerRegion, o owner) error {
		return o.atLeast(acknowledged[r], "foresite_requests_total")
	})
}

// awaitAll is awaitServed, and then waits for the other services to get as far.
func (s *stage) awaitAll() map[string]owner {
	s.t.Helper()
	placers := s.awaitServed()
	for _, kind := range []string{forecaster, router} {
		s.await(kind, "to get as far as the placer", func(r *viewerRegion, o owner) error {
			return o.atLeast(placers[r.name].Sum("foresite_region_offset"), "foresite_region_offset")
		})
	}
	return placers
}

// awaitCheckpoint waits until a service has stored a checkpoint of all that was acknowledged.
func (s *stage) awaitCheckpoint(kind string) {
	s.t.Helper()
	placers := s.awaitServed()
	s.await(kind, "to store a checkpoint", func(r *viewerRegion, o owner) error {
		return o.atLeast(placers[r.name].Sum("foresite_region_offset")+1, "foresite_checkpoint_offset")
	})
}

func (o owner) atLeast(want float64, name string, labels ...string) error {
	if got := o.Sum(name, labels...); got < want || len(o.Select(name, labels...)) == 0 {
		return fmt.Errorf("%s%v is %.0f, below %.0f", name, labels, got, want)
	}
	return nil
}

func (o owner) expect(t *testing.T, want int64, name string, labels ...string) {
	t.Helper()
	if got := o.Sum(name, labels...); math.Round(got) != float64(want) || len(o.Select(name, labels...)) == 0 {
		t.Errorf("%s: %s%v is %.0f, want %d", o.Name, name, labels, got, want)
	}
}

// other returns a replica of the same kind that is not the given one.
func (s *stage) other(replica *harness.Service) *harness.Service {
	replicas := s.replicas[replica.Kind]
	return replicas[slices.IndexFunc(replicas, func(r *harness.Service) bool { return r != replica })]
}
