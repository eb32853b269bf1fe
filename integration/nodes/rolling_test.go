//go:build integration

package nodes

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

// rollout is a region whose processes each run a build of their own.
type rollout struct {
	*region
	policy string
	// crash has the old placer die without a last checkpoint, so that the new one decides again what is already done.
	crash    bool
	prefix   string
	services map[string]*harness.Service
	audience *audience
}

func (r *rollout) startService(binary, kind, label string) *harness.Service {
	addr := harness.FreeAddr(r.t)
	args := []string{binary, kind, "--topology", r.topology, "--kafka", r.kafka, "--listen", addr, "--prefix", r.prefix}
	if kind != "ingest" {
		args = append(args, "--nats", r.nats, "--policy", r.policy)
	}
	return &harness.Service{Process: harness.Start(r.t, label+"-"+kind, args...), Kind: kind, URL: "http://" + addr}
}

// use sends the clients of a service to this replica.
func (r *rollout) use(replica *harness.Service) {
	r.services[replica.Kind] = replica
	switch replica.Kind {
	case "ingest":
		r.ingestURL = replica.URL
	case "router":
		r.routerURL = replica.URL
	}
}

func (r *rollout) orderWith(binary string, args ...string) {
	r.t.Helper()
	harness.Run(r.t, slices.Concat([]string{binary}, args,
		[]string{"--topology", r.topology, "--kafka", r.kafka, "--nats", r.nats, "--prefix", r.prefix, "--wait", harness.Patience.String()})...)
}

func (r *rollout) terminate(p *harness.Process) {
	r.t.Helper()
	if status := p.Stop(); status != 0 {
		r.t.Errorf("%s exited with status %d on SIGTERM", p.Name, status)
	}
}

// rollService does as a Deployment does: the new replica gets the traffic once it is ready, and then the old one stops.
func (r *rollout) rollService(kind string) {
	r.t.Helper()
	old, crashes := r.services[kind], r.crash && kind == "placer"
	if crashes {
		old.Kill()
	}
	next := r.startService(harness.Foresite(r.t), kind, "new")
	next.AwaitReady()
	r.audience.betweenRequests(func() { r.use(next) })
	if !crashes {
		r.terminate(old.Process)
	}
	r.audience.awaitMore()
}

// rollNode drains the site meanwhile, unless it is out of service already.
func (r *rollout) rollNode(s *site, inService bool) {
	r.t.Helper()
	current := harness.Foresite(r.t)
	if inService {
		r.orderWith(current, "drain", s.name)
		r.awaitRedirect(s, false)
		r.audience.betweenRequests(func() {})
	}
	r.terminate(s.Process)
	s.Command.Args[0] = current
	s.Restart()
	s.AwaitURL(s.url + "/readyz")
	if inService {
		r.orderWith(current, "drain", s.name, "--undo")
		r.awaitRedirect(s, true)
	}
	r.audience.awaitMore()
}

// awaitRedirect waits until the router sends a site's viewers to it, or no longer does.
func (r *rollout) awaitRedirect(s *site, want bool) {
	r.t.Helper()
	harness.Await(r.t, fmt.Sprint("redirects to ", s.name, " to be ", want), func() error {
		request, err := http.NewRequestWithContext(r.t.Context(), http.MethodGet, r.routerURL+"/v1/play/test/"+s.name+clip, nil)
		harness.Check(r.t, err)
		response, err := client.Transport.RoundTrip(request)
		harness.Check(r.t, err)
		harness.Check(r.t, response.Body.Close())
		if to := response.Header.Get("Location"); to == "" || (to == s.url+clip) != want {
			return fmt.Errorf("the answer is %s to %q", response.Status, to)
		}
		return nil
	})
}

func TestARegionOfTheFirstReleaseRollsToThisOneUnderLoad(t *testing.T) {
	first := harness.FirstRelease(t)
	kafka, nats := harness.StartKafka(t), harness.StartNATS(t, 1)
	for _, r := range []*rollout{{prefix: "auto", policy: "auto"}, {prefix: "lru", policy: "lru"}, {prefix: "crash", policy: "auto", crash: true}} {
		t.Run(r.prefix, func(t *testing.T) {
			r.region, r.services = newRegion(t, 0), map[string]*harness.Service{}
			r.kafka, r.nats = kafka.Addr, nats.URL
			r.startFirstRelease(first)
			r.rollUnderLoad(first)
		})
	}
}

func (r *rollout) startFirstRelease(first string) {
	for _, s := range r.sites {
		s.binary, s.capacity = first, sizeOf(clip)+sizeOf(segments(0, 1, 2, 3, 4, 5, 6, 7)...)
	}
	r.describe(ring)
	for _, kind := range []string{"ingest", "forecaster", "placer", "router"} {
		r.use(r.startService(first, kind, "old"))
	}
	for _, service := range r.services {
		service.AwaitReady()
	}
	r.nodeFlags = append(r.nodeFlags, "--prefix", r.prefix)
	r.startNodes()
}

func (r *rollout) rollUnderLoad(first string) {
	t, pinned, drained := r.t, r.sites[1], r.sites[3]
	const withdrawn = 5
	var direct int64 // requests that go past the router
	watch := func(s *site, items ...string) (hits int) {
		direct += int64(len(items))
		return s.watch(items...)
	}
	for _, s := range r.sites {
		watch(s, segments(0, 1)...)
		s.awaitFiles(segments(0, 1)...)
	}
	r.orderWith(first, "pin", clip, "--site", pinned.name, "--size", decimal(sizeOf(clip)))
	r.orderWith(first, "withdraw", title(withdrawn))
	r.orderWith(first, "drain", drained.name)
	pinned.awaitFiles(append(segments(0, 1), clip)...)
	r.awaitRedirect(drained, false)

	// Nobody watches the first title meanwhile, so a lost copy of it would stay lost.
	r.audience = r.startAudience(segments(1, 2, 3, 4, withdrawn))
	r.audience.awaitMore()
	held := map[*site][]string{}
	for _, s := range r.sites {
		held[s] = slices.Collect(maps.Keys(s.files("items")))
	}
	for _, kind := range []string{"router", "forecaster", "placer", "ingest"} {
		r.rollService(kind)
	}
	for _, s := range r.sites {
		r.rollNode(s, s != drained)
	}
	r.audience.stop()

	r.awaitAgreement()
	for s, items := range held {
		if hits := watch(s, items...); hits != len(items) {
			t.Errorf("%d of the %d copies that %s held are hits", hits, len(items), s.name)
		}
	}
	if fetches := len(r.origin.transfers(clip)); fetches != 1 {
		t.Errorf("the origin sent the pinned copy %d times", fetches)
	}

	// More than a site holds: only the orders keep the pinned copy in, and new ones out.
	for _, s := range []*site{pinned, drained} {
		watch(s, segments(6, 7, 8, 9, 10, 11, 12, 13, 14, 15, withdrawn)...)
	}
	requests := direct + r.audience.atNodes.Load() + r.audience.posted.Load()
	r.services["placer"].AwaitMetric(float64(requests), "foresite_requests_total")
	r.checkOrders(pinned, drained, withdrawn)
	r.services["placer"].AwaitMetric(float64(requests), "foresite_requests_total") // and none was still to be counted twice
	t.Logf("%d requests, %d of them through ingest", requests, r.audience.posted.Load())
}

func (r *rollout) checkOrders(pinned, drained *site, withdrawn int) {
	r.orderWith(harness.Foresite(r.t), "purge", "/nothing") // returns once the placer has decided all before it
	r.awaitAgreement()
	r.awaitRedirect(drained, false)
	drained.awaitFiles(segments(0, 1)...)
	if _, kept := pinned.files("items")[clip]; !kept {
		r.t.Error("the pinned copy has gone")
	}
	for _, s := range r.sites {
		for item := range s.files("items") {
			if strings.HasPrefix(item, title(withdrawn)) {
				r.t.Errorf("%s stored %s, which is withdrawn", s.name, item)
			}
		}
	}
}
