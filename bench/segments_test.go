//go:build bench

package bench

import (
	"fmt"
	"io"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/coretest"
)

var suburbScenario = scenario{days: 10, items: 1000, perDay: 8000, capacity: 280e9}

// BenchmarkSegmentsSpeed times whole processes on the suburb's 14 million requests for segments. Auto must take at
// most 1.5 times as long as libCacheSim's LRU, and 200 MB.
func BenchmarkSegmentsSpeed(b *testing.B) {
	const rounds = 3
	path := suburbScenario.writeSegments(b, 0)
	var peer, auto []expense
	for range rounds { // in turn, so that a busy moment favours none
		spent, _ := spend(b, "python3", "libcachesim_lru.py", path, fmt.Sprint(suburbScenario.capacity))
		peer, auto = append(peer, spent), append(auto, suburbScenario.backtest(b, path, "auto"))
	}
	b.Logf("libCacheSim %.1f s, auto %.1f s", typical(peer).seconds, typical(auto).seconds)
	holdTo(b, "auto/libcachesim", typical(auto).seconds/typical(peer).seconds, 1.5)
	holdTo(b, "auto-MB", typical(auto).megabytes, 200)
}

// BenchmarkSegmentsMemory holds auto to 1.2 GB on the metro's first 30 million requests, which fill its caches.
func BenchmarkSegmentsMemory(b *testing.B) {
	metro := metroScenario
	metro.days = 2
	holdTo(b, "auto-MB", metro.backtest(b, metro.writeSegments(b, 30_000_000), "auto").megabytes, 1200)
}

// BenchmarkJunk floods a region with URLs that are never asked for again, half of them named like segments. Four times
// the junk may take a quarter more memory, and none more than 700 MB.
func BenchmarkJunk(b *testing.B) {
	small := scenario{capacity: 1e9}
	some, more := small.backtest(b, writeJunk(b, 2_000_000), "auto"), small.backtest(b, writeJunk(b, 8_000_000), "auto")
	holdTo(b, "memory-growth", more.megabytes/some.megabytes, 1.25)
	holdTo(b, "auto-MB", more.megabytes, 700)
}

func writeJunk(b *testing.B, requests int) string {
	b.Helper()
	return writeRows(b, "time,site,item,size", func(out io.Writer) {
		for n := range requests {
			_, _ = fmt.Fprintf(out, "%d,v%d,/vod/junk-%09d/%s,1000000\n", coretest.Midnight+n/1000, 1+n%4, n, []string{"720p/1.ts", "index.php"}[n/4%2])
		}
	})
}

// writeSegments plays the scenario's sessions, and keeps so many requests, or all for zero.
func (s scenario) writeSegments(b *testing.B, requests int) string {
	b.Helper()
	script := s.generate() + " --players folders --segment 6s"
	if requests > 0 {
		script = fmt.Sprintf("head -n %d <(%s)", requests+1, script) // in a pipe, cutting the generator short would be a failure
	}
	return writeOutput(b, script, harness.Foresite(b))
}
