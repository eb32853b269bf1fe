package heapfloor

import (
	"runtime"
	"testing"
)

func liveBytes() uint64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestTheFloorCountsAsLiveUntilItIsLowered(t *testing.T) {
	lower := Raise()
	raised := liveBytes()
	lower()
	if lowered := liveBytes(); raised < floorBytes || lowered >= floorBytes {
		t.Errorf("%d bytes were live, and then %d", raised, lowered)
	}
}
