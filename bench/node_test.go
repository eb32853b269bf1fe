//go:build bench

package bench

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

const (
	nodeRounds                 = 5
	segmentBytes, largeBytes   = 100_000, 2_000_000
	hotSegments, hotLargeFiles = 2000, 32
)

// BenchmarkNodeHits has wrk fetch the same files from a node and from nginx. The node reports every hit to
// a control plane on the same cores.
func BenchmarkNodeHits(b *testing.B) {
	for _, c := range []struct {
		name, folder string
		files        int
		bytes        int64
		least        float64
	}{{"100KB", "segment", hotSegments, segmentBytes, 0.7}, {"2MB", "large", hotLargeFiles, largeBytes, 0.8}} {
		b.Run(c.name, func(b *testing.B) {
			s := startSite(b)
			for n := range c.files {
				for _, cache := range []string{s.node, s.nginx} {
					_, err := harness.Get(fmt.Sprintf("%s/%s/%d/%d.m4s", cache, c.folder, n/segmentsInTitle, n))
					harness.Check(b, err)
				}
			}
			s.awaitStored(int64(c.files))
			syscall.Sync()
			var node, nginx figures
			for range nodeRounds { // in turn, so that a busy moment favours neither
				node = append(node, runWrk(b, s.node, "/"+c.folder, c.files, c.bytes, 4*time.Second).rate())
				nginx = append(nginx, runWrk(b, s.nginx, "/"+c.folder, c.files, c.bytes, 4*time.Second).rate())
			}
			if s.metric(`requests_total{result="miss"}`) != int64(c.files) || s.metric(`requests_total{result="pass"}`) != 0 {
				b.Error("not every request to the node was a hit")
			}
			if s.metric("dropped_reports_total") != 0 {
				b.Error("the node did not report every hit")
			}
			if ratio := compare(b, "hits/s", node, nginx); ratio < c.least {
				b.Errorf("the node serves hits at %.2f of nginx's rate, below %.2f", ratio, c.least)
			}
		})
	}
}

// BenchmarkNodeMisses asks for each segment once. The node asks the router, reports, and stores on the
// placer's command; its time runs until the last of them is stored.
func BenchmarkNodeMisses(b *testing.B) {
	const leastRate, mostLatency = 0.5, 4.0
	s := startSite(b)
	var nodeRates, nginxRates, nodeTails, nginxTails figures
	for round := range nodeRounds {
		folder := fmt.Sprint("/segment/", round)
		syscall.Sync() // or else one would pay for writing out the other's files
		load := runWrk(b, s.node, folder, 0, segmentBytes, 2*time.Second)
		ended := time.Now()
		s.awaitStored(s.metric(`requests_total{result="miss"}`))
		load.time += time.Since(ended)
		nodeRates, nodeTails = append(nodeRates, load.rate()), append(nodeTails, load.tail.Seconds()*1000)

		syscall.Sync()
		load = runWrk(b, s.nginx, folder, 0, segmentBytes, 2*time.Second)
		nginxRates, nginxTails = append(nginxRates, load.rate()), append(nginxTails, load.tail.Seconds()*1000)
	}
	if s.metric(`requests_total{result="hit"}`) != 0 || s.metric(`requests_total{result="pass"}`) != 0 {
		b.Error("not every request to the node was a miss")
	}
	b.ReportMetric(float64(s.metric(`fetched_bytes_total{source="origin"}`))/float64(s.metric("used_bytes")), "fetched/stored")
	if ratio := compare(b, "misses/s", nodeRates, nginxRates); ratio < leastRate {
		b.Errorf("the node stores misses at %.2f of nginx's rate, below %.2f", ratio, leastRate)
	}
	if ratio := compare(b, "p99-ms", nodeTails, nginxTails); ratio > mostLatency {
		b.Errorf("the 99th percentile of the node's misses is %.1f times nginx's, above %.0f", ratio, mostLatency)
	}
}

// figures has one for each round.
type figures []float64

func (f figures) median() float64 { return slices.Sorted(slices.Values(f))[len(f)/2] }

// compare reports the medians of both, and returns that of their ratios.
func compare(b *testing.B, unit string, node, nginx figures) float64 {
	b.Helper()
	var ratios figures
	for round := range node {
		ratios = append(ratios, node[round]/nginx[round])
	}
	b.ReportMetric(node.median(), "node-"+unit)
	b.ReportMetric(nginx.median(), "nginx-"+unit)
	b.ReportMetric(ratios.median(), "ratio-"+unit)
	b.Logf("%s by round: the node %.1f, nginx %.1f, ratios %.2f", unit, node, nginx, ratios)
	return ratios.median()
}
