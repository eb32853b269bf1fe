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

type prices = coretest.Prices

// pricedSetups have sites without viewers, full links and every kind of price.
func pricedSetups(t *testing.T) (all []setup) {
	for _, s := range setups() {
		if !s.topo.IsTree() {
			s.topo = network(s.topo.Sites[1].Capacity, "origin-v1", "v1-v2", "v2-idle", "idle-v3", "v3-v4", "v4-origin")
		}
		s.rows = sessions(s.seed, 600)
		for _, p := range []prices{{Origin: 100, Link: 1}, {Peak: 1}, {Origin: 10, Link: 1, Peak: 1, Write: 0.5, Bandwidth: "500bps"}} {
			priced := s
			priced.name, priced.topo = fmt.Sprintf("%s, %+v", s.name, p), p.On(t, s.topo)
			all = append(all, priced)
		}
	}
	return all
}

// withPricesComingAndGoing takes the prices out of every other change of the topology.
func (s *script) withPricesComingAndGoing(t *testing.T) *script {
	priced := false
	for i := range s.events {
		if e := &s.events[i]; e.Kind == model.Reshape {
			if !priced {
				e.Topology = prices{}.On(t, e.Topology)
			}
			priced = !priced
		}
	}
	return s
}

func TestWithPricesAutoIsLegalBlindToTheFutureAndSurvivesRestarts(t *testing.T) {
	for _, text := range []string{"auto", "auto:write-budget=2:fill-window=2-6"} {
		for _, s := range pricedSetups(t) {
			t.Run(text+", "+s.name, func(t *testing.T) {
				t.Parallel()
				checkCut(t, text, s)
				checkRestartsAndSweeps(t, text, s, s.script())
				checkRestartsAndSweeps(t, text, s, s.script().withOperator(s.seed).withPricesComingAndGoing(t))
			})
		}
	}
}

func TestTheRefereeAcceptsAutoWithPrices(t *testing.T) {
	t.Parallel()
	referee := buildReferee(t)
	for _, s := range pricedSetups(t) {
		checkWithReferee(t, referee, "auto", s)
	}
}

func TestObjectiveMissesIgnoresPrices(t *testing.T) {
	for _, s := range setups() {
		want := newRig("auto", s.script()).play(nil)
		s.topo = prices{Origin: 10, Link: 1, Peak: 1, Write: 1}.On(t, s.topo)
		sameOutcomes(t, s.name, newRig("auto:objective=misses", s.script()).play(nil), want)
	}
}

// planOn gives each site of a topology a share of the catalog, and leaves the first two days out.
func (s synthetic) planOn(t *testing.T, topo *topology.Topology, p prices, share string, policies ...string) backtest.Config {
	config := s.plan(t, share, policies...)
	p.Bandwidth = cmp.Or(p.Bandwidth, "100Gbps")
	config.Topologies[0], config.Warmup = p.On(t, topo).WithCapacity(config.Topologies[0].Sites[1].Capacity), 48*time.Hour
	return config
}

func strongBaselines() []string {
	return []string{"s3fifo", "decay", "decay:pool=hashed", "tinylfu:pool=hashed", "decay:pool=hashed:local=0.25"}
}

// BenchmarkTopologies in bench has every conventional policy, and larger traces.
func TestAutoIsNoDearerThanTheBestConventionalSetUp(t *testing.T) {
	for name, sites := range map[string]int{"viewers at every site": 12, "viewers at four": 4} {
		config := workload.Config{Seed: 11, Days: 4, Sites: sites, Items: 600, PerDay: 3000}
		history := synthetic(must(trace.ReadAll(must(coretest.Generate("cable", config)).Source)))
		for shape, topo := range coretest.DozenSites(t) {
			t.Run(name+", "+shape, func(t *testing.T) {
				t.Parallel()
				others := history.run(t, history.planOn(t, topo, prices{}, "3%", strongBaselines()...))
				for _, egress := range []float64{1, 10, 100} {
					p := prices{Origin: egress, Link: 1}
					own := history.run(t, history.planOn(t, topo, p, "3%", "auto"))[0]
					best := slices.MinFunc(others, func(a, b result.Result) int { return cmp.Compare(p.ByVolume(a.Totals), p.ByVolume(b.Totals)) })
					if ratio := p.ByVolume(own.Totals) / p.ByVolume(best.Totals); ratio > 1.01 {
						t.Errorf("with egress at %v, auto costs %.3f times as much as %s", egress, ratio, best.Policy)
					}
				}
			})
		}
	}
}

func TestOnSegmentsTheSitesActAsOneCache(t *testing.T) {
	t.Parallel()
	history, p := generate("cable", 4, 200, 1500).played(workload.Players{Naming: workload.Folders}), prices{Origin: 10, Link: 1}
	results := history.run(t, history.planOn(t, ring(1), p, "10%", append([]string{"auto", "auto:objective=misses"}, strongBaselines()...)...))
	for _, other := range results[1:] {
		if ratio := p.ByVolume(results[0].Totals) / p.ByVolume(other.Totals); ratio > 0.9 {
			t.Errorf("auto costs %.3f times as much as %s", ratio, other.Policy)
		}
	}
}

func TestAPriceOnWritesIsWeighedAgainstFetches(t *testing.T) {
	t.Parallel()
	history, free, dear := generate("zipf", 5, 2000, 4000), prices{Origin: 10, Link: 1}, prices{Origin: 10, Link: 1, Write: 5}
	heedless := history.run(t, history.planOn(t, ring(1), free, "5%", "auto"))[0]
	heedful := history.run(t, history.planOn(t, ring(1), dear, "5%", "auto"))[0]
	if 2*heedful.WriteBytes > heedless.WriteBytes || dear.ByVolume(heedful.Totals) >= dear.ByVolume(heedless.Totals) {
		t.Errorf("it writes %d for %v, and without the price %d for %v",
			heedful.WriteBytes, dear.ByVolume(heedful.Totals), heedless.WriteBytes, dear.ByVolume(heedless.Totals))
	}
}

func TestUnderPeakPricesAutoIsCheapestAndPrefetchesAtNight(t *testing.T) {
	t.Parallel()
	history := generate("cable", 7, 600, 8000)
	config := history.planOn(t, ring(1), prices{Peak: 1}, "10%", append([]string{"auto", "auto:objective=misses"}, strongBaselines()...)...)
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
		config := history.planOn(t, network(1, "origin-v1", "origin-v2", "v1-v2"), prices{Origin: 1, Link: 1}, "2%", "auto")
		config.Topologies[0].Links[0].Bandwidth = bandwidth
		link := history.run(t, config)[0].Links[0]
		return float64(link.Bytes) * 8 / (3 * 86400)
	}
	wide := meanLoad(100e9)
	if narrow := meanLoad(int64(wide)); narrow > 0.8*wide {
		t.Errorf("a link of %.0f bit/s carries %.0f on average, as it would if it were wide", wide, narrow)
	}
}

// No way round helps there, and sparing the links must not be paid for at the origin.
func TestLinksThatAreAllFullDoNotMakeAutoDearerThanAPool(t *testing.T) {
	t.Parallel()
	config := workload.Config{Seed: 11, Days: 4, Sites: 12, Items: 600, PerDay: 3000}
	history, p := synthetic(must(trace.ReadAll(must(coretest.Generate("cable", config)).Source))), prices{Origin: 100, Link: 1, Bandwidth: "1Mbps"}
	results := history.run(t, history.planOn(t, coretest.DozenSites(t)["tree"], p, "3%", "auto", "decay:pool=hashed"))
	if ratio := *results[0].Cost / *results[1].Cost; ratio > 1.01 {
		t.Errorf("auto costs %.3f times as much as the pool", ratio)
	}
}
