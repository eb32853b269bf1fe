package place_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

func TestEvictionsComeBeforeTheFillThatNeedsThem(t *testing.T) {
	s := newChain(t, 30)
	s.expect(s.Request("a", "x", 10), "fill x origin>a")
	s.expect(s.Request("a", "y", 10), "fill y origin>a")
	s.expect(s.Request("a", "z", 10), "fill z origin>a")
	s.expect(s.Request("a", "x", 10), "hit x a")
	s.expect(s.Request("b", "y", 10), "fill y a>b")
	s.expect(s.Request("a", "big", 11), "evict y a", "evict z a", "fill big origin>a")
	s.expect(s.Request("a", "huge", 31), "stream huge origin>a")
	coretest.Equal(t, s.placer.Cache(s.Site("a")).Used(), 21)
	coretest.List(t, s.Marked(s.placer), "x", "y", "big")
}

func TestEachSitesCommandsAreNumberedWithoutGaps(t *testing.T) {
	s := newChain(t, 10)
	var sequences []uint64
	for _, e := range []*model.Event{
		s.Request("a", "x", 10), s.Request("a", "x", 10), s.Request("b", "x", 10), s.Request("a", "huge", 99), s.Request("a", "y", 10),
	} {
		for _, d := range s.apply(e) {
			coretest.Equal(t, [2]int64{d.Offset, d.Time}, [2]int64{e.Offset, e.Time})
			sequences = append(sequences, d.Sequence)
		}
	}
	coretest.List(t, sequences, 1, 0, 1, 0, 2, 3) // fill, hit, fill at b, stream, evict, fill
}

func TestACopyStaysUntilItsLastViewerEnds(t *testing.T) {
	s := newChain(t, 20)
	first := s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	second := s.expect(s.Watch("a", "x", 10), "hit x a")
	s.expect(s.Request("a", "y", 10), "fill y origin>a")
	s.expect(s.Request("a", "z", 10), "evict y a", "fill z origin>a")
	s.expect(s.End(first, 10))
	s.expect(s.Request("a", "big", 11), "stream big origin>a") // and z is not evicted in vain
	s.expect(s.End(second, 10))
	s.expect(s.Request("a", "y", 10), "evict x a", "fill y origin>a")
}

func TestAStreamLocksTheCopyThatItReads(t *testing.T) {
	s := newChain(t, 10)
	s.expect(s.Watch("b", "other", 10), "fill other origin>a>b")
	s.expect(s.Request("a", "x", 10), "fill x origin>a")
	stream := s.expect(s.Watch("b", "x", 10), "stream x a>b")
	s.expect(s.Request("a", "y", 10), "stream y origin>a")
	s.expect(s.End(stream, 10))
	s.expect(s.Request("a", "y", 10), "evict x a", "fill y origin>a")
}

const tree = "origin-m-a"

func TestAMidTierKeepsWhatPassesThroughIt(t *testing.T) {
	s := newScene(t, coretest.Spec(20, tree, "m-b"), nil)
	s.expect(s.Request("a", "x", 10), "prefetch x origin>m", "fill x m>a")
	s.expect(s.Request("a", "y", 10), "prefetch y origin>m", "fill y m>a")
	s.expect(s.Request("b", "x", 10), "fill x m>b") // a use of x at m, so y is the older there
	s.expect(s.Request("b", "z", 10), "evict y m", "prefetch z origin>m", "fill z m>b")
	s.expect(s.order(model.Drain, "m", "", true), "close m")
	s.expect(s.Request("a", "w", 10), "evict x a", "fill w origin>m>a")
}

func TestAnInnerSiteWithViewersIsAnEdgeUnlessDeclared(t *testing.T) {
	for role, want := range map[topology.Role][]string{
		"":               {"fill y origin>m>a"},
		topology.MidTier: {"prefetch y origin>m", "fill y m>a"},
	} {
		spec := coretest.Spec(20, tree, "m-b")
		spec.Sites[0].Role = role
		s := newScene(t, spec, nil)
		s.expect(s.Request("m", "x", 10), "fill x origin>m")
		s.expect(s.Request("a", "y", 10), want...)
	}
}

func TestAnAdmissionRuleWalksACopyDownAChain(t *testing.T) {
	for moves, want := range map[bool][]string{false: {"fill x m>a"}, true: {"fill x m>a", "evict x m"}} {
		s := newScene(t, coretest.Spec(20, tree), firstBelow{moves: moves})
		s.expect(s.Request("a", "x", 10), "prefetch x origin>m", "stream x m>a")
		s.expect(s.Request("a", "x", 10), want...)
	}
}

func TestAWatchedCopyIsNotMovedDown(t *testing.T) {
	s := newScene(t, coretest.Spec(20, tree), firstBelow{moves: true})
	s.expect(s.Watch("a", "x", 10), "prefetch x origin>m", "stream x m>a")
	s.expect(s.Request("a", "x", 10), "fill x m>a")
}

func TestAShrunkenSiteEvictsAsItsViewersEnd(t *testing.T) {
	s := newChain(t, 30)
	x := s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	y := s.expect(s.Watch("a", "y", 10), "fill y origin>a")
	s.expect(s.Request("a", "z", 10), "fill z origin>a")
	s.expect(s.Reshape(coretest.Spec(10, "origin-a-b")), "evict z a")
	s.expect(s.Request("a", "tiny", 1), "stream tiny origin>a")
	s.expect(s.End(y, 10), "evict y a")
	s.expect(s.End(x, 10))
}

func TestSitesComeAndGo(t *testing.T) {
	s := newChain(t, 10)
	viewer := s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	s.expect(s.Request("b", "y", 10), "fill y origin>a>b")
	s.expect(s.Reshape(coretest.Spec(10, "origin-b-c")), "forget x a")
	s.expect(s.Request("c", "y", 10), "fill y b>c")
	s.expect(s.Request("c", "x", 10), "evict y c", "fill x origin>b>c")
	s.expect(s.Reshape(coretest.Spec(10, "origin-b-c", "origin-a")))
	s.expect(s.Watch("a", "z", 10), "fill z origin>a")
	s.expect(s.End(viewer, 10)) // must not unlock z, which has the slot that x had
	s.expect(s.Request("a", "w", 10), "stream w origin>a")
}

func TestAQueueKeepsItsSlotsOldestFirst(t *testing.T) {
	var q place.Queue
	coretest.Equal(t, q.Oldest(), 0)
	for _, slot := range []place.Slot{1, 2, 3, 1} {
		q.Push(slot)
	}
	coretest.List(t, []place.Slot{q.Oldest(), q.Newer(2), q.Newer(3), q.Newer(1)}, 2, 3, 1, 0)
	q.Remove(3)
	q.Remove(3)
	coretest.Equal(t, q.Count, 2)
	coretest.Equal(t, q.Newer(2), 1)
}
