package policy_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// prices are the same for every link and site.
type prices struct {
	origin, link, peak, write float64
	bandwidth                 string
}

func (p prices) on(topo *topology.Topology) *topology.Topology {
	spec := topo.Spec()
	spec.OriginPrice = p.origin
	for i := range spec.Links {
		link := &spec.Links[i]
		link.Price, link.PeakPrice, link.Bandwidth = p.link, p.peak, cmp.Or(p.bandwidth, link.Bandwidth)
	}
	for i := range spec.Sites {
		spec.Sites[i].WritePrice = p.write
	}
	return must(spec.Build())
}

// pricedSetups have sites without viewers, full links and every kind of price.
func pricedSetups() (all []setup) {
	for _, s := range setups() {
		if !s.topo.IsTree() {
			s.topo = network(s.topo.Sites[1].Capacity, "origin-v1", "v1-v2", "v2-idle", "idle-v3", "v3-v4", "v4-origin")
		}
		s.rows = sessions(s.seed, 600)
		for _, p := range []prices{{origin: 100, link: 1}, {peak: 1}, {origin: 10, link: 1, peak: 1, write: 0.5, bandwidth: "500bps"}} {
			priced := s
			priced.name, priced.topo = fmt.Sprintf("%s, %+v", s.name, p), p.on(s.topo)
			all = append(all, priced)
		}
	}
	return all
}

// withPricesComingAndGoing takes the prices out of every other change of the topology.
func (s *script) withPricesComingAndGoing() *script {
	priced := false
	for i := range s.events {
		if e := &s.events[i]; e.Kind == model.Reshape {
			if !priced {
				e.Topology = prices{}.on(e.Topology)
			}
			priced = !priced
		}
	}
	return s
}

func TestWithPricesAutoIsLegalBlindToTheFutureAndSurvivesRestarts(t *testing.T) {
	for _, text := range []string{"auto", "auto:write-budget=2:fill-window=2-6"} {
		for _, s := range pricedSetups() {
			t.Run(text+", "+s.name, func(t *testing.T) {
				t.Parallel()
				checkCut(t, text, s)
				checkRestartsAndSweeps(t, text, s, s.script())
				checkRestartsAndSweeps(t, text, s, s.script().withOperator(s.seed).withPricesComingAndGoing())
			})
		}
	}
}

func TestTheRefereeAcceptsAutoWithPrices(t *testing.T) {
	t.Parallel()
	referee := buildReferee(t)
	for _, s := range pricedSetups() {
		checkWithReferee(t, referee, "auto", s)
	}
}

func TestObjectiveMissesIgnoresPrices(t *testing.T) {
	for _, s := range setups() {
		want := newRig("auto", s.script()).play(nil)
		s.topo = prices{origin: 10, link: 1, peak: 1, write: 1}.on(s.topo)
		sameOutcomes(t, s.name, newRig("auto:objective=misses", s.script()).play(nil), want)
	}
}

// dozenSites are a ring, a tree with three children to a site, and a grid of three rows.
func dozenSites() map[string]*topology.Topology {
	ring, tree, mesh := []string{"origin-v1", "v12-origin"}, []string{"origin-v1", "origin-v2", "origin-v3"}, []string{"origin-v1", "v12-origin"}
	for i := 1; i < 12; i++ {
		ring = append(ring, fmt.Sprintf("v%d-v%d", i, i+1))
		if i >= 3 {
			tree = append(tree, fmt.Sprintf("v%d-v%d", i/3, i+1))
		}
		if i%4 != 0 {
			mesh = append(mesh, fmt.Sprintf("v%d-v%d", i, i+1))
		}
		if i <= 8 {
			mesh = append(mesh, fmt.Sprintf("v%d-v%d", i, i+4))
		}
	}
	return map[string]*topology.Topology{"ring": network(1, ring...), "tree": network(1, tree...), "mesh": network(1, mesh...)}
}

// planOn gives each site of a topology a share of the catalog, and leaves the first two days out.
func (s synthetic) planOn(t *testing.T, topo *topology.Topology, p prices, share string, policies ...string) backtest.Config {
	config := s.plan(t, share, policies...)
	p.bandwidth = cmp.Or(p.bandwidth, "100Gbps")
	config.Topologies[0], config.Warmup = p.on(topo).WithCapacity(config.Topologies[0].Sites[1].Capacity), 48*time.Hour
	return config
}

func (p prices) byVolume(r *result.Result) float64 {
	return p.origin*float64(r.OriginBytes) + p.link*float64(r.LinkBytes) + p.write*float64(r.WriteBytes)
}

func strongBaselines() []string {
	return []string{"s3fifo", "decay", "decay:pool=hashed", "tinylfu:pool=hashed", "decay:pool=hashed:local=0.25"}
}

// BenchmarkTopologies in bench has every conventional policy, and larger traces.
func TestAutoIsNoDearerThanTheBestConventionalSetUp(t *testing.T) {
	for name, sites := range map[string]int{"viewers at every site": 12, "viewers at four": 4} {
		config := workload.Config{Seed: 11, Days: 4, Sites: sites, Items: 600, PerDay: 3000}
		history := synthetic(must(trace.ReadAll(must(coretest.Generate("cable", config)).Source)))
		for shape, topo := range dozenSites() {
			t.Run(name+", "+shape, func(t *testing.T) {
				t.Parallel()
				others := history.run(t, history.planOn(t, topo, prices{}, "3%", strongBaselines()...))
				for _, egress := range []float64{1, 10, 100} {
					p := prices{origin: egress, link: 1}
					own := history.run(t, history.planOn(t, topo, p, "3%", "auto"))[0]
					best := slices.MinFunc(others, func(a, b result.Result) int { return cmp.Compare(p.byVolume(&a), p.byVolume(&b)) })
					if ratio := p.byVolume(&own) / p.byVolume(&best); ratio > 1.01 {
						t.Errorf("with egress at %v, auto costs %.3f times as much as %s", egress, ratio, best.Policy)
					}
				}
			})
		}
	}
}

func TestOnSegmentsTheSitesActAsOneCache(t *testing.T) {
	t.Parallel()
	history, p := generate("cable", 4, 200, 1500).played(workload.Players{Naming: workload.Folders}), prices{origin: 10, link: 1}
	results := history.run(t, history.planOn(t, ring(1), p, "10%", append([]string{"auto", "auto:objective=misses"}, strongBaselines()...)...))
	for _, other := range results[1:] {
		if ratio := p.byVolume(&results[0]) / p.byVolume(&other); ratio > 0.9 {
			t.Errorf("auto costs %.3f times as much as %s", ratio, other.Policy)
		}
	}
}

func TestAPriceOnWritesIsWeighedAgainstFetches(t *testing.T) {
	t.Parallel()
	history, free, dear := generate("zipf", 5, 2000, 4000), prices{origin: 10, link: 1}, prices{origin: 10, link: 1, write: 5}
	heedless := history.run(t, history.planOn(t, ring(1), free, "5%", "auto"))[0]
	heedful := history.run(t, history.planOn(t, ring(1), dear, "5%", "auto"))[0]
	if 2*heedful.WriteBytes > heedless.WriteBytes || dear.byVolume(&heedful) >= dear.byVolume(&heedless) {
		t.Errorf("it writes %d for %v, and without the price %d for %v",
			heedful.WriteBytes, dear.byVolume(&heedful), heedless.WriteBytes, dear.byVolume(&heedless))
	}
}

func TestUnderPeakPricesAutoIsCheapestAndPrefetchesAtNight(t *testing.T) {
	t.Parallel()
	history := generate("cable", 7, 600, 8000)
	config := history.planOn(t, ring(1), prices{peak: 1}, "10%", append([]string{"auto", "auto:objective=misses"}, strongBaselines()...)...)
	results := history.run(t, config)
	for _, other := range results[1:] {
		if *results[0].Cost >= *other.Cost {
			t.Errorf("auto costs %v, and %s %v", *results[0].Cost, other.Policy, *other.Cost)
		}
	}
	config.Policies = config.Policies[:1]
	var requests, prefetches [24]int
	var last logRow
	for _, row := range history.decisions(t, config) {
		switch hour := row.time / 3600 % 24; {
		case row.op == "prefetch" && row.item != last.item: // or else it is a handover
			prefetches[hour]++
		case row.op != "prefetch" && row.op != "evict":
			requests[hour]++
			last = row
		}
	}
	var byNight int
	for hour, count := range prefetches {
		byNight += count
		if count > 0 && 4*requests[hour] > 3*slices.Max(requests[:]) {
			t.Errorf("it prefetches %d times in the busy hour from %d", count, hour)
		}
	}
	if byNight < 10 {
		t.Errorf("it prefetches %v", prefetches)
	}
}

// The direct way to v1 is the cheaper, but it has room only for its mean load.
func TestAutoRelievesALinkThatIsForecastToBeFull(t *testing.T) {
	t.Parallel()
	history := synthetic(must(trace.ReadAll(must(coretest.Generate("cable", workload.Config{Seed: 11, Days: 5, Sites: 2, Items: 600, PerDay: 6000})).Source)))
	meanLoad := func(bandwidth int64) float64 {
		config := history.planOn(t, network(1, "origin-v1", "origin-v2", "v1-v2"), prices{origin: 1, link: 1}, "2%", "auto")
		config.Topologies[0].Links[0].Bandwidth = bandwidth
		link := history.run(t, config)[0].Links[0]
		return float64(link.Bytes) * 8 / (3 * 86400)
	}
	wide := meanLoad(100e9)
	if narrow := meanLoad(int64(wide)); narrow > 0.8*wide {
		t.Errorf("a link of %.0f bit/s carries %.0f on average, as it would if it were wide", wide, narrow)
	}
}
