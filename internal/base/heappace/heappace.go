// Package heappace keeps a process with a large heap from taking twice the memory that it needs. Go collects
// garbage when the heap has doubled. Most of a large one here is tables that stay, and that are quick to scan.
package heappace

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// The heap may grow by these percentages of what the last collection left: Go's own for a small heap.
const (
	mostPercent  = 100
	leastPercent = 10
)

// The process may hold this much beyond the heap at its fullest, for stacks and the runtime's own tables.
const (
	slackPercent = 3
	slackBytes   = 64 << 20
)

// Limit lets garbage grow to so many bytes, or to a tenth of the live heap if that is more, until stop is called.
// It does nothing if the user has set GOGC or GOMEMLIMIT.
func Limit(garbageBytes uint64) (stop func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	stopped := new(atomic.Bool)
	afterCollection(func() bool {
		if stopped.Load() {
			debug.SetGCPercent(mostPercent)
			debug.SetMemoryLimit(math.MaxInt64)
			return false
		}
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		live := sample[0].Value.Uint64()
		growth := percent(garbageBytes, live)
		debug.SetGCPercent(growth)
		// A table that has grown leaves a hole too small for its next size. The limit returns those to the system.
		debug.SetMemoryLimit(int64(live + live*uint64(growth+slackPercent)/100 + slackBytes))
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
