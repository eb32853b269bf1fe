package route_test

import (
	"cmp"
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

const ring = "origin-a-b-c-d-origin"

type directory struct {
	*coretest.Region
	*route.Directory
	film model.ItemID
}

func newDirectory(t *testing.T, metric route.Metric, holders ...string) directory {
	r := coretest.NewRegion(t, coretest.Spec(1, ring))
	d := directory{r, route.NewDirectory(r.Topo, metric), r.Catalog.Intern("film")}
	for _, site := range holders {
		d.follow(model.Fill, site)
	}
	return d
}

func (d directory) follow(op model.Op, site string) {
	d.Apply(&model.Decision{Op: op, Site: d.Site(site), Item: d.film})
}

func (d directory) sources(to string, spread uint64) (texts []string) {
	d.T.Helper()
	ways := d.Sources(nil, route.Request{Key: spread, Item: d.film, To: d.Site(to)})
	nearest, _ := d.Nearest(d.film, d.Site(to), spread)
	coretest.Equal(d.T, nearest.Site, ways[0].Path.Source())
	for _, way := range ways {
		texts = append(texts, way.Path.Text)
	}
	return texts
}

// The short way from the origin to b has the prices 1 and 6, and the long way 3, 3 and 3.
func TestEachMetricPricesAPathInItsOwnWay(t *testing.T) {
	for metric, want := range map[route.Metric]struct {
		path string
		cost route.Cost
	}{
		route.Hops:        {"origin>a>b", route.Cost{Price: 2, Hops: 2}},
		route.Sum:         {"origin>a>b", route.Cost{Price: 7, Hops: 2}},
		route.Widest:      {"origin>a>b", route.Cost{Price: 6, Hops: 2}},
		route.ShortestSum: {"origin>a>b", route.Cost{Price: 7, Hops: 2}},
	} {
		d := newDirectory(t, metric)
		coretest.List(t, d.sources("b", 0), "origin>a>b") // the new prices must replace this path
		for link, price := range map[string]float32{"a>b": 6, "origin>d": 3, "d>c": 3, "c>b": 3, "b>a": 100} {
			d.SetPrice(d.Link(link), price)
		}
		coretest.List(t, d.sources("b", 0), want.path)
		coretest.Equal(t, d.Cost(topology.Origin, d.Site("b")), want.cost)
	}
}

func TestAPriceThatMakesNoSenseIsIgnored(t *testing.T) {
	d := newDirectory(t, route.Sum)
	d.SetPrice(d.Link("origin>a"), -1)
	d.SetPrice(d.Link("origin>a"), float32(math.NaN()))
	d.SetPrice(999, 5)
	coretest.Equal(t, d.Cost(topology.Origin, d.Site("a")).Price, 1)
}

func TestSourcesAreRankedWithTheOriginLast(t *testing.T) {
	d := newDirectory(t, route.Hops, "d", "b", "a")
	coretest.List(t, d.sources("b", 0), "a>b", "d>c>b", "origin>a>b") // d ties with the origin
	d.follow(model.Evict, "b")
	coretest.List(t, d.sources("a", 0), "origin>a") // d is further than the origin
	d.follow(model.Close, "a")
	coretest.List(t, d.sources("b", 0), "d>c>b", "origin>a>b")
	d.follow(model.Open, "a")
	d.follow(model.Forget, "d")
	d.follow(model.Stream, "c")
	d.follow(model.Adopt, "a")
	coretest.List(t, d.sources("b", 0), "a>b", "origin>a>b")
	coretest.List(t, d.Marked(d.Directory), "film")
	d.follow(model.Evict, "a")
	coretest.List(t, d.Marked(d.Directory))
}

func TestEqualPeersShareTheLoadInAnyOrderOfArrival(t *testing.T) {
	one, other, fromA := newDirectory(t, route.Hops, "a", "c"), newDirectory(t, route.Hops, "c", "a"), 0
	for spread := range uint64(1000) {
		sources := one.sources("b", spread)
		coretest.List(t, other.sources("b", spread), sources...)
		if sources[0] == "a>b" {
			fromA++
		}
	}
	if fromA < 450 || fromA > 550 {
		t.Errorf("a is first for %d of 1,000 items", fromA)
	}
}

func TestAReshapedDirectorySurvivesARestart(t *testing.T) {
	d, restored := newDirectory(t, route.Sum, "a", "c", "d"), newDirectory(t, route.Sum)
	d.SetPrice(d.Link("c>b"), 4)
	d.follow(model.Close, "d")
	d.Directory.Reshape(d.Region.Reshape(coretest.Spec(1, "origin-d-c-b-e")).Topology)
	coretest.Restore(t, d.Directory, restored.Directory)
	restored.Region = d.Region
	restored.follow(model.Fill, "c") // holders are the placer's to restore
	restored.follow(model.Fill, "d")
	for _, d := range []directory{d, restored} {
		coretest.List(t, d.sources("e", 0), "c>b>e", "origin>d>c>b>e")
		coretest.Equal(t, d.Cost(d.Site("c"), d.Site("e")).Price, 5)
	}
}

// drawNetwork joins each site to up to three earlier ones.
func drawNetwork(t *testing.T, rt *rapid.T, sites int) *topology.Topology {
	names, chains := []string{"origin"}, []string(nil)
	for i := 1; i < sites; i++ {
		names = append(names, fmt.Sprint("s", i))
		for _, peer := range rapid.SliceOfNDistinct(rapid.IntRange(0, i-1), 1, 3, rapid.ID).Draw(rt, "peers") {
			chains = append(chains, names[peer]+"-"+names[i])
		}
	}
	return coretest.NewRegion(t, coretest.Spec(1, chains...)).Topo
}

// algebraOf says how a metric joins two prices, and orders two paths.
func algebraOf(metric route.Metric) (join func(a, b float64) float64, compare func(a, b route.Cost) int) {
	join, compare = func(a, b float64) float64 { return a + b }, route.Cost.Compare
	if metric == route.Widest {
		join = math.Max
	}
	if metric != route.Sum { // no detours
		compare = func(a, b route.Cost) int { return cmp.Or(a.Hops-b.Hops, a.Compare(b)) }
	}
	return join, compare
}

func TestPathsAreAsCheapAsFloydAndWarshalls(t *testing.T) {
	const sites = 7
	rapid.Check(t, func(rt *rapid.T) {
		topo := drawNetwork(t, rt, sites)
		metric := rapid.SampledFrom([]route.Metric{route.Sum, route.Widest, route.ShortestSum}).Draw(rt, "metric")
		join, compare := algebraOf(metric)
		m, prices := route.NewMap(topo, metric), make([]float64, len(topo.Links))
		var best [sites][sites]route.Cost
		for i := range sites * sites {
			best[i/sites][i%sites] = route.Cost{Price: math.Inf(1), Hops: sites}
		}
		for id, link := range topo.Links {
			prices[id] = float64(rapid.IntRange(0, 5).Draw(rt, "price"))
			m.SetPrice(topology.LinkID(id), float32(prices[id]))
			best[link.From][link.To] = route.Cost{Price: prices[id], Hops: 1}
		}
		for via := range sites {
			for i := range sites * sites {
				from, to := i/sites, i%sites
				joined := route.Cost{Price: join(best[from][via].Price, best[via][to].Price), Hops: best[from][via].Hops + best[via][to].Hops}
				if compare(joined, best[from][to]) < 0 {
					best[from][to] = joined
				}
			}
		}
		for i := range topology.SiteID(sites * sites) {
			if from, to := i/sites, i%sites; from != to {
				path, walked := m.Path(from, to), 0.0
				for _, link := range path.Links {
					walked = join(walked, prices[link])
				}
				want := best[from][to]
				if m.Cost(from, to) != want || walked != want.Price || path.Source() != from || path.Sites[want.Hops] != to {
					rt.Fatalf("%s costs %v and is said to cost %v, want %v", path.Text, walked, m.Cost(from, to), want)
				}
			}
		}
	})
}
