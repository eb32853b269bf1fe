//go:build bench

package bench

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

const manySegments = 1_000_000

// BenchmarkNodeStart starts a node on a million segments: first in a folder of version 1, which it migrates
// while it serves, and then again. The files are sparse. Memory is the process's
// peak, after a full inventory and some seconds of hits.
func BenchmarkNodeStart(b *testing.B) {
	const mostTime, mostBytes = 15 * time.Second, 400e6
	s := planSite(b)
	writeVersion1Folder(b, s.dir)
	for _, start := range []string{"upgrade", "restart"} {
		began := time.Now()
		s.startNode()
		ready := time.Since(began)
		_, err := harness.Get(s.node + segmentName(manySegments-1))
		harness.Check(b, err)
		awaitLongWork(s.process, "following commands")
		b.ReportMetric(time.Since(began).Seconds(), start+"-commands-s")
		awaitLongWork(s.process, "opened the folder")
		b.ReportMetric(time.Since(began).Seconds(), start+"-checked-s")
		s.process.Await("the inventory", func() error {
			if s.metric("reports_total") < manySegments/1000 || s.metric("waiting_report_bytes") > 0 {
				return errors.New("it is under way")
			}
			return nil
		})
		runWrk(b, s.node, "/segment", manySegments, segmentBytes, 10*time.Second)
		if s.metric("items") != manySegments || s.metric(`requests_total{result="miss"}`) != 0 {
			b.Errorf("at the %s, the node does not hold all of the folder", start)
		}
		peak := peakBytes(b, s.process)
		b.ReportMetric(ready.Seconds(), start+"-ready-s")
		b.ReportMetric(peak/1e6, start+"-MB")
		if ready > mostTime || peak > mostBytes {
			b.Errorf("the %s took %v and %.0f MB", start, ready, peak/1e6)
		}
		s.process.Stop()
	}
}

// awaitLongWork is AwaitLog for what may take many minutes on a slow disk.
func awaitLongWork(process *harness.Process, line string) {
	for ticks := time.Tick(100 * time.Millisecond); process.Running() && !strings.Contains(process.Log(), line); {
		<-ticks
	}
	process.AwaitLog(line)
}

func segmentName(n int) string { return fmt.Sprintf("/segment/%d/%d.m4s", n/segmentsInTitle, n) }

func writeVersion1Folder(b *testing.B, dir string) {
	b.Helper()
	const record = `{"v":1,"item":%q,"size":%d,"etag":"\"5f3e-186a0\"","last_modified":"Thu, 01 Jan 2015 00:00:00 GMT",` +
		`"sha256":"47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=","header":{"Content-Type":["video/iso.segment"]}}`
	harness.Check(b, os.MkdirAll(filepath.Join(dir, "records"), 0o755))
	harness.Check(b, os.WriteFile(filepath.Join(dir, "node.json"), []byte(`{"v":1}`), 0o600))
	for n := range manySegments {
		item := segmentName(n)
		file, hash := filepath.Join(dir, "items", item), sha256.Sum256([]byte(item))
		if n%segmentsInTitle == 0 {
			harness.Check(b, os.MkdirAll(filepath.Dir(file), 0o755))
		}
		harness.Check(b, errors.Join(os.WriteFile(file, nil, 0o600), os.Truncate(file, segmentBytes),
			os.WriteFile(fmt.Sprintf("%s/records/%x.json", dir, hash[:20]), fmt.Appendf(nil, record, item, segmentBytes), 0o600)))
	}
	syscall.Sync()
}

func peakBytes(b *testing.B, process *harness.Process) float64 {
	b.Helper()
	_, rest, _ := strings.Cut(harness.ReadFile(b, fmt.Sprintf("/proc/%d/status", process.PID())), "VmHWM:")
	var kibibytes float64
	_, err := fmt.Sscan(rest, &kibibytes)
	harness.Check(b, err)
	return kibibytes * 1024
}
