package settop

import (
	"strconv"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

const itemSize = 1000

// neighbourhoods feeds decisions about items of itemSize to pools, whose peak is 19:00 to 23:00.
type neighbourhoods struct {
	*coretest.Region
	model *Model
	group uint32
}

// pools gives each site of a chain some boxes, each with two streams and room for two items.
func pools(boxes int, chain string) topology.Spec {
	spec := coretest.Spec(0, chain)
	for i, site := range spec.Sites {
		spec.Sites[i] = topology.SiteSpec{Name: site.Name, Boxes: boxes, BoxStorage: strconv.Itoa(2 * itemSize)}
	}
	return spec
}

func newNeighbourhoods(t *testing.T, spec topology.Spec, warmup time.Duration) *neighbourhoods {
	r := coretest.NewRegion(t, spec)
	r.Now = coretest.At(0, 19, 0)
	return &neighbourhoods{Region: r, model: New(r.Topo, warmup, Hours{19, 23})}
}

// decide adds one decision at a site or along a path. Its viewer takes 10 bytes a second.
func (n *neighbourhoods) decide(op model.Op, item, where string, seconds int64) {
	d := model.Decision{Time: n.Now, Op: op, Item: n.Catalog.Intern(item), Size: itemSize, Group: n.group}
	if op == model.Hit || op == model.Evict {
		d.Site = n.Site(where)
	} else {
		path, err := n.Topo.ParsePath(where)
		coretest.Must(n.T, err)
		d.Path, d.Site = path, path.Sites[len(path.Sites)-1]
	}
	var viewings []model.Viewing
	if op.Serves() {
		viewings = []model.Viewing{{Delivered: 10 * seconds, Duration: seconds}}
	}
	n.model.Add([]model.Decision{d}, viewings)
}

func TestPeakRatesWorkedOutOnPaper(t *testing.T) {
	n := newNeighbourhoods(t, pools(4, "origin-a"), 0)
	n.decide(model.Fill, "x", "origin>a", 50) // 500 bytes watched, 1,000 broadcast
	n.Now += 100
	n.decide(model.Hit, "x", "a", 100)
	n.decide(model.Hit, "x", "a", 100)
	n.decide(model.Stream, "y", "origin>a", 50)

	report := n.model.Report()
	coretest.Equal(t, report.PeakSeconds, 200)
	coretest.Equal(t, report.Load, Load{
		Requests: 4, Origin: 1500 * 8 / 200, Uncached: 3000 * 8 / 200, Neighbourhood: 3500 * 8 / 200, OriginSaving: 0.5,
	})
	coretest.List(t, report.Sites, Site{"a", report.Load})
}

func TestAThirdStreamFromABoxGoesToTheOrigin(t *testing.T) {
	n := newNeighbourhoods(t, pools(4, "origin-a"), 0)
	n.decide(model.Fill, "x", "origin>a", 100) // receiving takes the first stream
	n.decide(model.Hit, "x", "a", 60)
	n.Now += 59
	n.decide(model.Hit, "x", "a", 30) // busy
	n.Now++
	n.decide(model.Hit, "x", "a", 40) // the second stream has just ended, and the busy miss took none

	load := n.model.Report().Load
	coretest.Equal(t, load.BusyMisses, 1)
	coretest.Equal(t, load.BusyBytes, 300)
	coretest.Near(t, load.Origin, (1000+300)*8/100.0)
}

func TestItemsSpreadOverBoxesSoThatTheyPlayTogether(t *testing.T) {
	for boxes, busy := range map[int]int64{1: 2, 2: 0} {
		n := newNeighbourhoods(t, pools(boxes, "origin-a"), 0)
		n.decide(model.Fill, "x", "origin>a", 1)
		n.decide(model.Fill, "y", "origin>a", 1)
		n.Now++
		for _, item := range []string{"x", "x", "y", "y"} {
			n.decide(model.Hit, item, "a", 100)
		}
		coretest.Equal(t, n.model.Report().BusyMisses, busy)
	}
}

func TestAStoreOnABusyBoxIsCounted(t *testing.T) {
	n := newNeighbourhoods(t, pools(1, "origin-a"), 0)
	n.decide(model.Fill, "x", "origin>a", 100)
	n.decide(model.Hit, "x", "a", 100)
	n.decide(model.Fill, "y", "origin>a", 100)
	coretest.Equal(t, n.model.Report().BusyStores, 1)
}

func TestAnEvictionFreesItsBox(t *testing.T) {
	n := newNeighbourhoods(t, pools(2, "origin-a"), 0)
	for _, item := range []string{"w", "x", "y", "z"} { // on boxes 0, 1, 0 and 1
		n.decide(model.Fill, item, "origin>a", 1)
	}
	n.Now++
	n.decide(model.Evict, "x", "a", 0)
	n.decide(model.Fill, "new", "origin>a", 100)
	n.decide(model.Hit, "z", "a", 100)
	n.decide(model.Hit, "w", "a", 100)
	coretest.Equal(t, n.model.Report().BusyMisses, 0)
	n.decide(model.Hit, "z", "a", 100)
	coretest.Equal(t, n.model.Report().BusyMisses, 1)
}

func TestAStreamFromANeighbourTakesOneOfItsBoxesStreams(t *testing.T) {
	n := newNeighbourhoods(t, pools(1, "origin-a-b"), 0)
	n.decide(model.Fill, "x", "origin>a", 100)
	n.decide(model.Stream, "x", "a>b", 100)
	n.decide(model.Stream, "x", "a>b", 25) // busy

	report := n.model.Report()
	coretest.Equal(t, report.Sites[1], Site{"b", Load{
		Requests: 2, BusyMisses: 1, BusyBytes: 250, Origin: 20, Uncached: 100, Neighbourhood: 100, OriginSaving: 0.8,
	}})
	coretest.Equal(t, report.Origin, 80+20)
}

func TestAMulticastLeavesTheOriginOnceForEachLink(t *testing.T) {
	n := newNeighbourhoods(t, pools(1, "origin-a-b-c-origin"), 0)
	n.group = 1
	for _, path := range []string{"origin>a", "origin>a>b", "origin>c"} {
		n.decide(model.Prefetch, "x", path, 0)
	}
	n.group = 2
	n.decide(model.Prefetch, "y", "origin>a>b", 0)
	coretest.Equal(t, n.model.Report().Load, Load{Origin: 3 * itemSize * 8, Neighbourhood: 4 * itemSize * 8})
}

func TestOnlyThePartOfASessionInThePeakCounts(t *testing.T) {
	n := newNeighbourhoods(t, pools(1, "origin-a"), 0)
	n.Now -= 75
	n.decide(model.Stream, "x", "origin>a", 100)
	report := n.model.Report()
	coretest.Equal(t, report.PeakSeconds, 25)
	coretest.Equal(t, report.Origin, 250*8/25)
}

func TestTheWarmUpFillsBoxesButIsNotCounted(t *testing.T) {
	n := newNeighbourhoods(t, pools(1, "origin-a"), time.Minute)
	n.decide(model.Fill, "x", "origin>a", 100)
	n.decide(model.Hit, "x", "a", 100)
	n.Now += 60
	n.decide(model.Hit, "x", "a", 10)
	coretest.Equal(t, n.model.Report().Load, Load{Requests: 1, BusyMisses: 1, BusyBytes: 100, Origin: 80, Uncached: 80, Neighbourhood: 80})
}

func TestOrdinarySitesAreLeftOut(t *testing.T) {
	spec := coretest.Spec(itemSize, "origin-mid-a")
	if New(coretest.NewRegion(t, spec).Topo, 0, Hours{19, 23}) != nil {
		t.Error("a topology without pools has a model")
	}
	spec.Sites[1] = pools(1, "origin-a").Sites[0]
	n := newNeighbourhoods(t, spec, 0)
	n.decide(model.Fill, "x", "origin>mid", 100)
	n.decide(model.Stream, "x", "mid>a", 100)
	n.decide(model.Evict, "x", "mid", 0)
	coretest.List(t, n.model.Report().Sites, Site{"a", Load{Requests: 1, Uncached: 80, Neighbourhood: 80, OriginSaving: 1}})
}
