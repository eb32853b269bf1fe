package place_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestTheCopyOfAProbeDoesNotServeTheFilm(t *testing.T) {
	s := newChain(t, 30)
	s.expect(s.Request("a", "x", 2), "fill x origin>a")
	s.expect(s.Request("a", "x", 900), "evict x a", "stream x origin>a")
	s.expect(s.Request("a", "y", 2), "fill y origin>a")
	s.expect(s.Request("a", "y", 20), "evict y a", "fill y origin>a")
	s.expect(s.Request("a", "y", 2), "hit y a")
	coretest.Equal(t, s.placer.Cache(s.Site("a")).Used(), 20)
}

func TestASmallerCopyIsNobodysSource(t *testing.T) {
	s := newScene(t, coretest.Spec(30, "origin-a-b-c"), nil)
	s.expect(s.Request("b", "x", 2), "fill x origin>a>b")
	s.expect(s.Request("a", "x", 20), "fill x origin>a")
	s.expect(s.Request("c", "x", 20), "fill x a>b>c")
}

func TestASmallerCopyStaysWhileItIsWatched(t *testing.T) {
	s := newChain(t, 30)
	first := s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	s.expect(s.Request("a", "x", 20), "stream x origin>a")
	brief := s.Request("a", "x", 20)
	brief.Bytes = 10
	s.expect(brief, "hit x a")
	second := s.expect(s.Watch("a", "x", 20), "stream x origin>a")
	s.expect(s.End(first, 10))
	s.expect(s.Request("a", "x", 20), "stream x origin>a") // the second viewer may still be within the copy
	s.expect(s.End(second, 20))
	s.expect(s.Request("a", "x", 20), "evict x a", "fill x origin>a")
}

func TestAPinnedCopyIsReplacedWhenItsItemGrows(t *testing.T) {
	s := newChain(t, 20)
	s.expect(s.order(model.Pin, "a", "x", true))
	s.expect(s.Request("a", "x", 2), "fill x origin>a")
	s.expect(s.Request("a", "x", 20), "evict x a", "fill x origin>a")
	s.expect(s.Request("a", "y", 1), "stream y origin>a")
}
