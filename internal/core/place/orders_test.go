package place_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestAPinnedCopyStaysUntilItIsLetGo(t *testing.T) {
	s := newChain(t, 10)
	s.expect(s.Request("a", "x", 10), "fill x origin>a")
	s.expect(s.order(model.Pin, "a", "x", true))
	s.expect(s.Request("a", "y", 10), "stream y origin>a")
	s.expect(s.order(model.Pin, "a", "x", false))
	s.expect(s.Request("a", "y", 10), "evict x a", "fill y origin>a")
}

func TestAPinFetchesAnItemWhoseSizeIsKnown(t *testing.T) {
	s := newChain(t, 20)
	s.expect(s.Event(model.Pin, "origin", "x", 10, &model.Detail{On: true}), "prefetch x origin>a", "prefetch x a>b")
	s.expect(s.Request("a", "y", 10), "fill y origin>a")
	s.expect(s.order(model.Pin, "b", "y", true), "prefetch y a>b") // a's copy tells the size
	s.expect(s.Event(model.Pin, "b", "z", 10, &model.Detail{On: true}))
	s.expect(s.order(model.Pin, "origin", "y", false)) // lets go of b's own pin too
	s.expect(s.Request("b", "z", 10), "evict y b", "fill z origin>a>b")
}

func TestAPinOverrulesThePolicyForEveryPartOfATitle(t *testing.T) {
	const unwanted = largestStored + 1
	s := newChain(t, 2*unwanted)
	s.expect(s.order(model.Pin, "a", "film", true))
	coretest.List(t, s.Marked(s.placer), "film")
	s.expect(s.Request("b", "film#0", unwanted), "stream film#0 origin>a>b")
	s.expect(s.Request("a", "film#0", unwanted), "fill film#0 origin>a")
	s.expect(s.Request("a", "film#1", unwanted), "fill film#1 origin>a")
	s.expect(s.Request("a", "x", 1), "stream x origin>a")
}

func TestAPinCopiesThePartsThatOtherSitesHold(t *testing.T) {
	s := newChain(t, 30)
	s.expect(s.Request("a", "film#0", 10), "fill film#0 origin>a")
	s.expect(s.Request("b", "film#1", 10), "fill film#1 origin>a>b")
	s.expect(s.Request("a", "other#0", 10), "fill other#0 origin>a")
	s.expect(s.order(model.Pin, "b", "film", true), "prefetch film#0 a>b")
}

func TestAWithdrawnTitleGoesOnceItIsNotWatched(t *testing.T) {
	s := newChain(t, 30)
	viewer := s.expect(s.Watch("a", "film#0", 10), "fill film#0 origin>a")
	s.expect(s.Request("b", "film#1", 10), "fill film#1 origin>a>b")
	s.expect(s.Request("b", "other", 10), "fill other origin>a>b")
	s.expect(s.order(model.Withdraw, "origin", "film", true), "evict film#1 b")
	s.expect(s.Request("b", "film#0", 10), "stream film#0 origin>a>b")
	s.expect(s.End(viewer, 10), "evict film#0 a")
	s.expect(s.order(model.Withdraw, "origin", "film", false))
	s.expect(s.Request("b", "film#0", 10), "fill film#0 origin>a>b")
}

func TestAWithdrawalOverrulesAPin(t *testing.T) {
	s := newChain(t, 10)
	s.expect(s.Event(model.Pin, "a", "x", 10, &model.Detail{On: true}), "prefetch x origin>a")
	s.expect(s.order(model.Withdraw, "origin", "x", true), "evict x a")
	s.expect(s.Event(model.Pin, "b", "x", 10, &model.Detail{On: true}))
	s.expect(s.Request("a", "x", 10), "stream x origin>a")
}

func TestAClosedSiteServesOnlyItsOwnViewers(t *testing.T) {
	for kind, closing := range map[model.Kind]bool{model.Drain: true, model.Health: false} {
		s := newChain(t, 20)
		s.expect(s.Request("a", "x", 10), "fill x origin>a")
		s.expect(s.Request("a", "y", 5), "fill y origin>a")
		s.expect(s.order(kind, "a", "", closing), "close a")
		s.expect(s.Request("a", "x", 10), "hit x a")
		s.expect(s.Request("a", "z", 1), "stream z origin>a")
		s.expect(s.Request("b", "x", 10), "fill x origin>a>b")
		s.expect(s.order(kind, "a", "", !closing), "open a")
		s.expect(s.Request("b", "y", 5), "fill y a>b")
	}
}

func TestASiteOpensOnlyWhenItIsBothUpAndInService(t *testing.T) {
	s := newChain(t, 10)
	s.expect(s.order(model.Drain, "a", "", true), "close a")
	s.expect(s.order(model.Health, "a", "", false))
	s.expect(s.order(model.Drain, "a", "", false))
	s.expect(s.order(model.Health, "a", "", true), "open a")
	s.expect(s.order(model.Health, "origin", "", false))
}

func TestOrdersCoverEverythingUnderAFolderAndNothingBesideIt(t *testing.T) {
	s := newChain(t, 2*largestStored)
	for _, item := range []string{"/film/hd/1.mp4", "/film/all.mp4#2", "/film2/1.mp4", "/film.mp4"} {
		s.expect(s.Request("a", item, 10), "fill "+item+" origin>a")
	}
	s.expect(s.order(model.Pin, "b", "/film/", true), "prefetch /film/hd/1.mp4 a>b", "prefetch /film/all.mp4#2 a>b")
	s.expect(s.Request("b", "/film/sd/1.mp4", largestStored+1), "fill /film/sd/1.mp4 origin>a>b")
	s.expect(s.order(model.Withdraw, "origin", "/film/hd", true), "evict /film/hd/1.mp4 a", "evict /film/hd/1.mp4 b")
	s.expect(s.Request("a", "/film/hd/2.mp4?v=1", 10), "stream /film/hd/2.mp4?v=1 origin>a")
	s.expect(s.order(model.Withdraw, "origin", "/film/hd/", false))
	s.expect(s.Request("a", "/film/hd/2.mp4?v=1", 10), "fill /film/hd/2.mp4?v=1 origin>a")
}

func TestAPurgeDropsWatchedAndPinnedCopiesAndAllowsNewOnes(t *testing.T) {
	s := newChain(t, 20)
	viewer := s.expect(s.Watch("a", "/film/1.ts", 10), "fill /film/1.ts origin>a")
	s.expect(s.Request("a", "/other", 10), "fill /other origin>a")
	s.expect(s.order(model.Pin, "b", "/film", true), "prefetch /film/1.ts a>b")
	s.expect(s.order(model.Purge, "origin", "/film", true), "evict /film/1.ts a", "evict /film/1.ts b")
	s.expect(s.Watch("a", "/film/1.ts", 10), "fill /film/1.ts origin>a")
	s.expect(s.End(viewer, 10)) // must not unlock the new copy
	s.expect(s.Request("a", "/x", 10), "evict /other a", "fill /x origin>a")
	s.expect(s.Request("a", "/y", 10), "evict /x a", "fill /y origin>a")
}
