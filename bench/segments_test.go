//go:build bench

package bench

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

var suburbScenario = scenario{days: 10, items: 1000, perDay: 8000, capacity: 280e9}

// BenchmarkSegmentsSpeed times whole processes on the suburb's 15 million requests for segments. Auto must take at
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

// writeSegments plays the scenario's sessions, and keeps so many requests, or all for zero. As in writeTrace, the
// players are our own unless others lie beside the checkout.
func (s scenario) writeSegments(b *testing.B, requests int) string {
	b.Helper()
	script := `"$3" generate "$1" --players folders --segment 6s`
	players, found := checkout.FindShared(b, "tools/players.go")
	if found {
		script = `go run "$2" < "$1"`
	}
	if requests > 0 {
		script += fmt.Sprint(" 2>/dev/null | head -n ", requests+1)
	}
	file, err := os.Create(filepath.Join(b.TempDir(), "segments.csv"))
	harness.Check(b, err)
	generator := exec.CommandContext(b.Context(), "sh", "-c", script, "sh", s.writeTrace(b), players, harness.Foresite(b))
	generator.Stdout = file
	harness.Check(b, generator.Run())
	harness.Check(b, file.Sync()) // or the kernel writes it out during a measurement
	harness.Check(b, file.Close())
	return file.Name()
}
