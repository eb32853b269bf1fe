//go:build bench

package bench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// scenario is the size of a synthetic trace of four sites, and of each site's cache.
type scenario struct {
	days, items, perDay int
	capacity            int64
}

var metroScenario = scenario{days: 18, items: 12_625, perDay: 255_556, capacity: 4e12}

// BenchmarkBacktestSpeed times whole processes on the metro trace. Lru must take at most 0.55 of the time of
// libCacheSim's LRU, and auto at most twice that time and 500 MB. The peer simulates one
// cache of a site's size, and does not account for links or sessions.
func BenchmarkBacktestSpeed(b *testing.B) {
	const rounds = 5
	path := metroScenario.writeTrace(b)
	var peer, lru, auto []expense
	for range rounds { // in turn, so that a busy moment favours none
		spent, _ := spend(b, "python3", "libcachesim_lru.py", path, fmt.Sprint(metroScenario.capacity))
		peer, lru, auto = append(peer, spent), append(lru, metroScenario.backtest(b, path, "lru")), append(auto, metroScenario.backtest(b, path, "auto"))
	}
	b.ReportMetric(typical(peer).seconds, "libcachesim-s")
	b.ReportMetric(typical(lru).seconds, "lru-s")
	b.ReportMetric(typical(auto).seconds, "auto-s")
	holdTo(b, "lru/libcachesim", typical(lru).seconds/typical(peer).seconds, 0.55)
	holdTo(b, "auto/libcachesim", typical(auto).seconds/typical(peer).seconds, 2)
	holdTo(b, "auto-MB", typical(auto).megabytes, 500)
}

// BenchmarkPublishedPolicies holds each predictive policy of the literature to a minute and 1 GB on the metro trace.
func BenchmarkPublishedPolicies(b *testing.B) {
	path := metroScenario.writeTrace(b)
	for _, policy := range []string{"pbc", "spa", "nac"} {
		spent := metroScenario.backtest(b, path, policy)
		holdTo(b, policy+"-s", spent.seconds, 60)
		holdTo(b, policy+"-MB", spent.megabytes, 1000)
	}
}

// BenchmarkBacktestScale gives the metro trace ten times the requests, titles and disk. The time for a
// request may grow by half, and memory tenfold. The large trace takes 2.7 GB of temporary disk.
func BenchmarkBacktestScale(b *testing.B) {
	small := metroScenario
	large := scenario{small.days, 10 * small.items, 10 * small.perDay, 10 * small.capacity}
	smallPath, largePath := small.writeTrace(b), large.writeTrace(b)
	for _, policy := range []string{"lru", "auto"} {
		before := small.backtest(b, smallPath, policy)
		tenfold := large.backtest(b, largePath, policy)
		base := typical([]expense{before, small.backtest(b, smallPath, policy), small.backtest(b, smallPath, policy)})
		holdTo(b, policy+"-time/request-growth", tenfold.seconds/tenfold.requests/(base.seconds/base.requests), 1.5)
		holdTo(b, policy+"-memory-growth", tenfold.megabytes/base.megabytes, 10)
	}
}

// BenchmarkBacktestForgets runs a catalog that is renewed all the time, for 40 days and for 160. The
// longer trace has four times the requests and the titles, and may take a quarter more memory.
func BenchmarkBacktestForgets(b *testing.B) {
	b.Setenv("GOGC", "20") // so that the peak follows what is kept, and not when the collector happened to run
	short, long := writeChurn(b, 40), writeChurn(b, 160)
	small := scenario{capacity: 2000}
	for _, policy := range []string{"lru", "auto", "pbc", "nac"} {
		holdTo(b, policy+"-memory-growth", small.backtest(b, long, policy).megabytes/small.backtest(b, short, policy).megabytes, 1.25)
	}
}

func holdTo(b *testing.B, unit string, value, most float64) {
	b.Helper()
	b.Logf("%s: %.3g (at most %.4g)", unit, value, most) // a failed benchmark prints no metrics
	b.ReportMetric(value, unit)
	if !(value <= most) {
		b.Errorf("%s is over its limit", unit)
	}
}

// generate is the command that writes the scenario's sessions.
func (s scenario) generate() string {
	return fmt.Sprintf(`"$1" generate --days %d --items %d --per-day %d`, s.days, s.items, s.perDay)
}

// writeTrace names the titles by bare numbers, which libCacheSim reads fastest.
func (s scenario) writeTrace(b *testing.B) string {
	b.Helper()
	return writeOutput(b, s.generate()+` | sed '2,$s/,t/,/'`, harness.Foresite(b))
}

// writeOutput returns the path of a file with what a shell script printed.
func writeOutput(b *testing.B, script string, args ...string) string {
	b.Helper()
	file, err := os.Create(filepath.Join(b.TempDir(), "trace.csv"))
	harness.Check(b, err)
	generator := exec.CommandContext(b.Context(), "bash", append([]string{"-o", "pipefail", "-c", script, "bash"}, args...)...)
	generator.Stdout = file
	harness.Check(b, generator.Run())
	harness.Check(b, file.Sync()) // or the kernel writes it out during a measurement
	harness.Check(b, file.Close())
	return file.Name()
}

// writeChurn has a new title every three seconds, which is asked for again five minutes later, and then
// never. Forty days of that fill the reader's count of distinct items, whose table grows up to a million.
func writeChurn(b *testing.B, days int) string {
	b.Helper()
	return writeRows(b, "time,site,item", func(out io.Writer) {
		for n := range days * 24 * 3600 / 3 {
			for _, title := range []int{n, n + 100} {
				_, _ = fmt.Fprintf(out, "%d,v%d,t%d\n", coretest.Midnight+3*n, 1+title%4, title)
			}
		}
	})
}

// writeRows returns the path of a trace. The rows' errors are reported at the end.
func writeRows(b *testing.B, header string, rows func(io.Writer)) string {
	b.Helper()
	file, err := os.Create(filepath.Join(b.TempDir(), "trace.csv"))
	harness.Check(b, err)
	out := bufio.NewWriter(file)
	_, _ = fmt.Fprintln(out, header)
	rows(out)
	harness.Check(b, out.Flush())
	harness.Check(b, file.Close())
	return file.Name()
}

func (s scenario) ring(b *testing.B) *topology.Topology {
	b.Helper()
	topo, err := topology.Ring([]string{"v1", "v2", "v3", "v4"}, s.capacity)
	harness.Check(b, err)
	return topo
}

func (s scenario) backtest(b *testing.B, path, policy string) expense {
	b.Helper()
	spent, _ := backtestOn(b, s.ring(b), path, policy)
	return spent
}

func backtestOn(b *testing.B, topo *topology.Topology, path, policy string, flags ...string) (spent expense, report result.Report) {
	b.Helper()
	spec, err := json.Marshal(topo.Spec())
	harness.Check(b, err)
	args := []string{harness.Foresite(b), "backtest", path, "--topology", harness.WriteFile(b, "topology.json", string(spec)), "--policy", policy, "--json"}
	spent, out := spend(b, append(args, flags...)...)
	harness.Check(b, json.Unmarshal(out, &report))
	spent.requests = float64(report.Results[0].Requests)
	return spent, report
}

// expense is what a process took from start to exit.
type expense struct{ seconds, megabytes, requests float64 }

// typical has the median time and the highest memory.
func typical(runs []expense) expense {
	var seconds []float64
	found := runs[0]
	for _, run := range runs {
		seconds, found.megabytes = append(seconds, run.seconds), max(found.megabytes, run.megabytes)
	}
	slices.Sort(seconds)
	found.seconds = seconds[len(seconds)/2]
	return found
}

// spend runs a program. It reads the peak memory from /proc, since the figure that Linux gives for an
// ended child is at least its parent's.
func spend(b *testing.B, args ...string) (spent expense, output []byte) {
	b.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(b.Context(), args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	began := time.Now()
	harness.Check(b, cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for poll := time.Tick(20 * time.Millisecond); ; {
		select {
		case err := <-ended:
			spent.seconds = time.Since(began).Seconds()
			if err != nil || spent.megabytes == 0 {
				b.Fatalf("%q: %v, with a peak of %.0f MB\n%s", args, err, spent.megabytes, &stderr)
			}
			return spent, stdout.Bytes()
		case <-poll:
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)) // it may just have ended
			_, peak, _ := strings.Cut(string(status), "VmHWM:")
			var kibibytes float64
			_, _ = fmt.Sscan(peak, &kibibytes)
			spent.megabytes = max(spent.megabytes, kibibytes*1024/1e6)
		}
	}
}
