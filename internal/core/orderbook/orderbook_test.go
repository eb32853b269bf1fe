package orderbook_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/orderbook"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// scene is LRU on the chain origin, a, b, with 40 bytes at each site.
type scene struct {
	*coretest.Region
	placer *place.Placer
	book   *orderbook.Book
}

func newScene(t *testing.T) *scene {
	spec, err := policy.Parse("lru")
	coretest.Must(t, err)
	s := &scene{Region: coretest.NewRegion(t, coretest.Spec(40, "origin-a-b"))}
	s.placer = spec.NewPlacer(s.Topo)
	s.placer.SetNames(s.Catalog.Names)
	s.book = orderbook.New(s.placer)
	return s
}

func (s *scene) play(e *model.Event) orderbook.Match {
	match, _ := s.book.Enter(e)
	s.placer.Apply(e, nil)
	return match
}

func (s *scene) order(kind model.Kind, site, item string, on bool) orderbook.Match {
	return s.play(s.Event(kind, site, item, 0, &model.Detail{On: on}))
}

func (s *scene) unmatched() (names []string) {
	for _, order := range s.book.Orders(s.Now) {
		if order.Unmatched {
			names = append(names, order.Name)
		}
	}
	return names
}

// layout3 reads a book as from a checkpoint that lacks it.
type layout3 struct{ *orderbook.Book }

func (l layout3) Persist(c *persist.Codec) {
	c.Version = 3
	l.Book.Persist(c)
}

func TestAnOrderMatchesCopiesOrRecentRequests(t *testing.T) {
	s := newScene(t)
	s.play(s.Request("a", "/vod/held/1.ts", 10))
	s.play(s.Request("b", "/vod/held/1.ts", 10))
	s.play(s.Request("a", "/vod/too%20large/1.ts", 100))
	s.play(s.Request("a", "large#3", 100))
	for name, want := range map[string]orderbook.Match{
		"/vod/held/": {Copies: 2, Bytes: 20, Requested: true}, "/vod/too large": {Requested: true}, "/vod/too large/1.ts": {Requested: true},
		"large": {Requested: true}, "large#3": {Requested: true}, "/vod/hel": {},
	} {
		coretest.Equal(t, s.order(model.Pin, "b", name, true), want)
	}
	coretest.List(t, s.unmatched(), "/vod/hel")
	coretest.Equal(t, s.book.Orders(s.Now)[0].Name, "/vod/hel")
}

func TestAnOrderThatHasMatchedIsNotDoubtedAgain(t *testing.T) {
	s := newScene(t)
	s.order(model.Withdraw, "origin", "/soon", true)
	s.order(model.Withdraw, "origin", "/typo", true)
	coretest.List(t, s.unmatched(), "/soon", "/typo")
	s.play(s.Request("a", "/soon/1.ts", 10))
	coretest.List(t, s.unmatched(), "/typo")
	for day := range int64(4) {
		s.Now = coretest.At(day+1, 0, 0)
		s.play(s.Request("a", "/other", 10))
	}
	coretest.List(t, s.unmatched(), "/typo")
	coretest.Equal(t, s.order(model.Purge, "origin", "/soon", true), orderbook.Match{})
}

func TestAFloodOfSegmentsPushesOutSegmentsAndNoTitle(t *testing.T) {
	s := newScene(t)
	s.play(s.Request("a", "/quiet/1.ts", 100))
	for n := range 70_000 {
		s.play(s.Request("a", fmt.Sprintf("/busy/%d.ts", n), 100))
	}
	coretest.Equal(t, s.order(model.Purge, "origin", "/quiet", true).Requested, true)
	coretest.Equal(t, s.order(model.Purge, "origin", "/quiet/1.ts", true).Requested, false)
}

func TestAnUndoCountsWhatItLifts(t *testing.T) {
	s := newScene(t)
	s.order(model.Pin, "origin", "/film", true)
	s.order(model.Pin, "a", "/film/", true)
	coretest.Equal(t, s.order(model.Pin, "b", "/film", false).Lifted, 0)
	coretest.Equal(t, s.order(model.Withdraw, "origin", "/film", false).Lifted, 0)
	coretest.Equal(t, s.order(model.Pin, "origin", "/film", false).Lifted, 2)
}

func TestAnAnnouncementGoesWhenItIsUndoneOrRunsOut(t *testing.T) {
	s := newScene(t)
	release := coretest.At(1, 20, 0)
	for _, name := range []string{"undone", "next", "next"} {
		s.play(s.Event(model.Announce, "origin", name, 0, &model.Detail{On: true, Requests: 500, Minute: release / 60}))
	}
	coretest.Equal(t, s.order(model.Announce, "origin", "undone", false).Lifted, 1)
	coretest.Equal(t, s.order(model.Announce, "origin", "undone", false).Lifted, 0)
	coretest.List(t, s.book.Orders(coretest.At(2, 19, 59)), orderbook.Order{Kind: model.Announce, Name: "next", Given: s.Now, Requests: 500, Release: release})
	coretest.List(t, s.book.Orders(coretest.At(2, 20, 0)))
}

// The book's running counts must be those of a scan, and its orders the placer's, also across restarts and upgrades.
func TestTheBookAgreesWithThePlacer(t *testing.T) {
	items := []string{"/a/1", "/a/2", "/a/b/1?x", "//host/a/1", "/c", "film#1", "film#2"}
	orders := append([]string{"/", "/a", "/a/", "/a/b", "film"}, items...)
	rapid.Check(t, func(r *rapid.T) {
		s := newScene(t)
		pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(r, "name") }
		for range 60 {
			switch pick("request", "request", "request", "pin", "withdraw", "purge", "restart", "upgrade") {
			case "request":
				s.play(s.Request(pick("a", "b"), pick(items...), rapid.Int64Range(5, 15).Draw(r, "size")))
			case "pin":
				s.order(model.Pin, pick("origin", "a"), pick(orders...), rapid.Bool().Draw(r, "on"))
			case "withdraw":
				s.order(model.Withdraw, "origin", pick(orders...), rapid.Bool().Draw(r, "on"))
			case "purge":
				s.order(model.Purge, "origin", pick(orders...), true)
			case "restart":
				before := s.book
				s.book = orderbook.New(s.placer)
				coretest.Restore(t, before, s.book)
				coretest.List(t, s.book.Orders(s.Now), before.Orders(s.Now)...)
			case "upgrade":
				s.book = orderbook.New(s.placer)
				coretest.Restore(t, layout3{s.book}, layout3{s.book})
			}
			if got, want := s.listed(), s.scanned(); !slices.Equal(got, want) {
				r.Fatalf("the book has %q, and the placer %q", got, want)
			}
		}
	})
}

func (s *scene) listed() (lines []string) {
	for _, o := range s.book.Orders(s.Now) {
		lines = append(lines, fmt.Sprint(o.Kind, o.Site, " ", itemname.Scope(o.Name), " ", o.Copies, o.Bytes))
	}
	slices.Sort(lines)
	return lines
}

func (s *scene) scanned() (lines []string) {
	for _, e := range s.placer.Standing() {
		var copies, bytes int64
		for site, held := range s.placer.Covered(e.Item) {
			if e.Site == topology.Origin || e.Site == site {
				copies++
				bytes += held.Size
			}
		}
		lines = append(lines, fmt.Sprint(e.Kind, e.Site, " ", itemname.Scope(s.Catalog.Name(e.Item)), " ", copies, bytes))
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}
