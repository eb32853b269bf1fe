// Package heappace keeps a process with a large heap from taking twice the memory that it needs. Go collects
// garbage when the heap has doubled. Most of a large one here is tables that stay, and that are quick to scan.
package heappace

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// The heap may grow by these percentages of what the last collection left: Go's own for a small heap.
const (
	mostPercent  = 100
	leastPercent = 20
)

// Limit lets garbage grow to so many bytes, or to a fifth of the live heap if that is more, until stop is called.
// It does nothing if the user has set GOGC.
func Limit(garbageBytes uint64) (stop func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	stopped := new(atomic.Bool)
	afterCollection(func() bool {
		if stopped.Load() {
			debug.SetGCPercent(mostPercent)
			return false
		}
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		debug.SetGCPercent(percent(garbageBytes, live[0].Value.Uint64()))
		return true
	})
	return func() { stopped.Store(true) }
}

func percent(garbageBytes, liveBytes uint64) int {
	return int(min(mostPercent, max(leastPercent, 100*garbageBytes/max(1, liveBytes))))
}

// afterCollection calls a function after each collection, for as long as it returns true.
func afterCollection(call func() bool) {
	runtime.AddCleanup(new(*byte), func(struct{}) {
		if call() {
			afterCollection(call)
		}
	}, struct{}{})
}
