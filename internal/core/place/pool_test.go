package place_test

import (
	"fmt"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/testkit/coretest"
)

// newPool has the sites a, b and c, in that order from the origin.
func newPool(t *testing.T, capacity int64, local float64) *scene {
	t.Helper()
	s := &scene{Region: coretest.NewRegion(t, coretest.Spec(capacity, "origin-a-b-c"))}
	first := s.Topo
	s.build = func() *place.Placer {
		return place.NewPool(first, local, func(*place.Placer) place.Rules {
			return place.Rules{Evictor: func(c *place.Cache) place.Evictor { return byAge{place.NewRanking(c)} }}
		})
	}
	s.placer = s.build()
	return s
}

// homedAt names three items whose home is a site.
func (s *scene) homedAt(site string) (x, y, z string) {
	var names []string
	for i := 0; len(names) < 3; i++ {
		if name := fmt.Sprint("film", i); s.placer.Directory().Home(model.Key(name)) == s.Site(site) {
			names = append(names, name)
		}
	}
	return names[0], names[1], names[2]
}

func TestAPoolKeepsOneCopyAtTheHome(t *testing.T) {
	s := newPool(t, 20, 0)
	x, y, z := s.homedAt("b")
	s.expect(s.Request("a", x, 10), "prefetch "+x+" origin>a>b", "stream "+x+" b>a")
	s.expect(s.Request("b", y, 10), "fill "+y+" origin>a>b")
	s.expect(s.Request("c", x, 10), "stream "+x+" b>c")
	// The request at c counted at the home, so x is not the oldest there.
	s.expect(s.Request("c", z, 10), "evict "+y+" b", "prefetch "+z+" origin>a>b", "stream "+z+" b>c")
	s.expect(s.Request("b", x, 10), "hit "+x+" b")
}

func TestWhatTheHomeDeclinesStillPassesThroughIt(t *testing.T) {
	s := newPool(t, 100, 0)
	x, _, _ := s.homedAt("c")
	s.expect(s.Request("a", x, largestStored+1), "stream "+x+" origin>a>b>c>b>a")
	s.expect(s.Request("c", x, largestStored+1), "stream "+x+" origin>a>b>c")
}

func TestAStreamLocksTheCopyAtTheHome(t *testing.T) {
	s := newPool(t, 10, 0)
	x, y, _ := s.homedAt("b")
	viewer := s.expect(s.Watch("c", x, 10), "prefetch "+x+" origin>a>b", "stream "+x+" b>c")
	s.expect(s.Request("c", y, 10), "stream "+y+" origin>a>b>c")
	s.expect(s.End(viewer, 10))
	s.expect(s.Request("c", y, 10), "evict "+x+" b", "prefetch "+y+" origin>a>b", "stream "+y+" b>c")
}

func TestAHomeReplacesAnOutgrownCopyOnceNobodyWatchesIt(t *testing.T) {
	s := newPool(t, 30, 0)
	x, _, _ := s.homedAt("b")
	viewer := s.expect(s.Watch("c", x, 2), "prefetch "+x+" origin>a>b", "stream "+x+" b>c")
	s.expect(s.Request("c", x, 20), "stream "+x+" origin>a>b>c")
	s.expect(s.End(viewer, 2))
	s.expect(s.Request("c", x, 20), "evict "+x+" b", "prefetch "+x+" origin>a>b", "stream "+x+" b>c")
}

func TestADrainedHomeHandsItsItemsOnAndTakesThemBack(t *testing.T) {
	s := newPool(t, 30, 0)
	x, _, _ := s.homedAt("c")
	s.expect(s.order(model.Drain, "a", "", true), "close a")
	s.expect(s.order(model.Drain, "c", "", true), "close c")
	s.expect(s.Request("c", x, 10), "prefetch "+x+" origin>a>b", "stream "+x+" b>c")
	s.expect(s.order(model.Drain, "b", "", true), "close b")
	s.expect(s.Request("a", x, 10), "stream "+x+" origin>a")
	s.expect(s.order(model.Drain, "b", "", false), "open b")
	s.expect(s.order(model.Drain, "c", "", false), "open c")
	s.expect(s.Request("a", x, 10), "prefetch "+x+" b>c", "stream "+x+" c>b>a")
}

func TestOrdersHoldInAPool(t *testing.T) {
	s := newPool(t, 30, 0)
	x, _, _ := s.homedAt("b")
	s.expect(s.order(model.Pin, "c", x, true))
	s.expect(s.Request("c", x, 10), "prefetch "+x+" origin>a>b", "fill "+x+" b>c")
	viewer := s.expect(s.Watch("a", x, 10), "stream "+x+" b>a")
	s.expect(s.order(model.Withdraw, "origin", x, true), "evict "+x+" c")
	s.expect(s.Request("c", x, 10), "stream "+x+" origin>a>b>c")
	s.expect(s.End(viewer, 10), "evict "+x+" b")
}

// Of 30 bytes, 10 are local and 20 are the pool's.
func TestTheSharesOfASiteDoNotDisplaceEachOther(t *testing.T) {
	s := newPool(t, 30, 0.34)
	x, y, _ := s.homedAt("a")
	u, v, w := s.homedAt("b")
	s.expect(s.Request("b", x, 10), "prefetch "+x+" origin>a", "fill "+x+" a>b")
	s.expect(s.Request("b", y, 10), "prefetch "+y+" origin>a", "evict "+x+" b", "fill "+y+" a>b")
	s.expect(s.Request("b", u, 10), "fill "+u+" origin>a>b")
	s.expect(s.Request("b", v, 10), "fill "+v+" origin>a>b")
	s.expect(s.Request("b", w, 10), "evict "+u+" b", "fill "+w+" origin>a>b")
	viewer := s.expect(s.Watch("b", y, 10), "hit "+y+" b")
	s.expect(s.Request("b", x, 10), "stream "+x+" a>b")
	s.expect(s.End(viewer, 10))
	s.expect(s.Request("b", x, 10), "evict "+y+" b", "fill "+x+" a>b")
}

func TestAPinMayOutgrowTheLocalShare(t *testing.T) {
	s := newPool(t, 30, 0.34)
	x, _, _ := s.homedAt("a")
	u, v, _ := s.homedAt("b")
	s.expect(s.Request("b", u, 10), "fill "+u+" origin>a>b")
	s.expect(s.Request("b", v, 10), "fill "+v+" origin>a>b")
	s.expect(s.order(model.Pin, "b", x, true))
	s.expect(s.Request("b", x, 20), "prefetch "+x+" origin>a", "evict "+u+" b", "fill "+x+" a>b")
	s.expect(s.Request("b", u, 20), "stream "+u+" origin>a>b")
	s.expect(s.order(model.Pin, "b", x, false))
	s.expect(s.Request("b", u, 10), "evict "+x+" b", "fill "+u+" origin>a>b")
}
