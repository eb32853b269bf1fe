package place_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestALossCountsOnlyIfTheNodeHadTheCommand(t *testing.T) {
	s := newChain(t, 10)
	viewer := s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	s.expect(s.report(model.Lost, "x", 0, 0))
	s.expect(s.report(model.Lost, "never held", 0, 1))
	s.expect(s.report(model.Lost, "x", 0, 1), "forget x a")
	s.expect(s.Watch("a", "x", 10), "fill x origin>a")
	s.expect(s.report(model.Lost, "x", 0, 1)) // the same report again is about the first copy
	s.expect(s.End(viewer, 10))               // and so is this viewer
	s.expect(s.Request("a", "y", 10), "stream y origin>a")
}

func TestAnInventoryCorrectsOnlyWhatTheNodeCouldKnow(t *testing.T) {
	s := newChain(t, 30)
	s.expect(s.Request("a", "evicted", 10), "fill evicted origin>a")
	s.expect(s.Request("a", "kept", 10), "fill kept origin>a")
	s.expect(s.Request("a", "lost", 10), "fill lost origin>a")
	s.expect(s.Request("a", "coming", 10), "evict evicted a", "fill coming origin>a")

	const applied = 3
	s.expect(s.report(model.InventoryBegin, "", 0, applied))
	s.expect(s.report(model.InventoryItem, "evicted", 10, applied))
	s.expect(s.report(model.InventoryItem, "kept", 10, applied))
	s.expect(s.report(model.InventoryItem, "found", 10, applied), "adopt found a")
	s.expect(s.report(model.InventoryEnd, "", 0, applied), "forget lost a") // which makes the room
	s.expect(s.Request("b", "found", 10), "fill found a>b")

	// The node comes back with an empty disk.
	s.expect(s.report(model.InventoryBegin, "", 0, 5))
	s.expect(s.report(model.InventoryEnd, "", 0, 5), "forget coming a", "forget kept a", "forget found a")
	coretest.Equal(t, s.placer.Cache(s.Site("a")).Used(), 0)
}

func TestANodeThatHoldsTooMuchIsToldToEvict(t *testing.T) {
	s := newChain(t, 10)
	s.expect(s.order(model.Withdraw, "origin", "banned", true))
	s.expect(s.report(model.InventoryBegin, "", 0, 0))
	s.expect(s.report(model.InventoryItem, "x", 10, 0), "adopt x a")
	s.expect(s.report(model.InventoryItem, "y", 10, 0), "adopt y a")
	s.expect(s.report(model.InventoryItem, "huge", 11, 0), "evict huge a")
	s.expect(s.report(model.InventoryItem, "banned", 1, 0), "evict banned a")
	s.expect(s.report(model.InventoryEnd, "", 0, 0), "evict x a")

	s.expect(s.report(model.InventoryItem, "banned", 1, 0))                   // the command is on its way
	s.expect(s.report(model.InventoryItem, "banned", 1, 3), "evict banned a") // it had no effect
}
