//go:build bench

package bench

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs"
	"example.com/foresite/internal/trace/workload"
)

// BenchmarkCombinedLog reads the same synthetic requests as a canonical trace and as a combined log.
// The log must be read at half the trace's rate in bytes, or better.
func BenchmarkCombinedLog(b *testing.B) {
	const rounds, leastRatio = 5, 0.5
	requests, err := trace.ReadAll(workload.Cable(workload.Config{
		Seed: 1, Start: workload.DefaultStart, Days: 2, Sites: 4, Items: 20_000, PerDay: 500_000, Users: 1_000_000,
	}))
	if err != nil {
		b.Fatal(err)
	}
	var canonical bytes.Buffer
	if err := trace.WriteCSV(&canonical, trace.FromSlice(requests), trace.Columns{}, new(csvcell.Writer)); err != nil {
		b.Fatal(err)
	}
	csvFile, combinedFile := newLogFile(b, canonical.Bytes()), newLogFile(b, asCombinedLog(requests))
	var csvRate, logRate float64
	for range rounds { // in turn, and the best of each, so that a busy moment favours neither
		csvRate = max(csvRate, csvFile.bytesPerSecond(b, len(requests)))
		logRate = max(logRate, combinedFile.bytesPerSecond(b, len(requests)))
	}
	b.ReportMetric(csvRate/1e6, "csv-MB/s")
	b.ReportMetric(logRate/1e6, "combined-MB/s")
	b.ReportMetric(logRate/csvRate, "combined/csv")
	if logRate < leastRatio*csvRate {
		b.Errorf("the combined log is read at %.2f of the trace's rate, below %.2f", logRate/csvRate, leastRatio)
	}
}

// asCombinedLog keeps the user agent short, since skipping a long one would flatter the rate.
func asCombinedLog(requests []trace.Request) (text []byte) {
	for i, r := range requests {
		text = fmt.Appendf(text, `192.0.2.%d - - [%s] "GET /vod/%s/video.mp4?token=%08x HTTP/1.1" 200 %d "-" "player/1.0"`+"\n",
			i%256, time.Unix(r.Time, 0).UTC().Format("02/Jan/2006:15:04:05 -0700"), r.Item, i, r.Delivered())
	}
	return text
}

type logFile struct {
	path string
	size int
}

func newLogFile(b *testing.B, text []byte) logFile {
	b.Helper()
	path := filepath.Join(b.TempDir(), "requests")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		b.Fatal(err)
	}
	return logFile{path, len(text)}
}

func (f logFile) bytesPerSecond(b *testing.B, requests int) float64 {
	b.Helper()
	began := time.Now()
	in, err := logs.Open([]string{f.path}, logs.Options{Strict: true})
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = in.Close() }()
	err = in.Scan(b.Context(), func(source trace.Source) error {
		return trace.Each(source, func([]trace.Request) error { return nil })
	})
	if read := in.Summary().Requests; err != nil || read != int64(requests) {
		b.Fatalf("read %d of %d requests: %v", read, requests, err)
	}
	return float64(f.size) / time.Since(began).Seconds()
}
