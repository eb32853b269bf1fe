//go:build bench

package bench

import (
	"flag"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

// The region is a ring of the origin, which is number 0, and the sites 1 to 4.
const (
	ringSites              = 4
	originPrice, linkPrice = 10, 1 // of a TB
)

var billPace = flag.Int("pace", 600, "requests a second in BenchmarkBill")

// caches is one way to run the four sites.
type caches struct {
	// urls and dirs are those of the sites, in order.
	urls, dirs []string
	// transfers is the log of the bytes between sites.
	transfers string
	// settle returns once all that follows from so many requests has been done.
	settle func(requests int)
}

// moved is what crossed the network, headers included.
type moved struct{ origin, betweenSites, links int64 }

func (m moved) since(before moved) moved {
	return moved{m.origin - before.origin, m.betweenSites - before.betweenSites, m.links - before.links}
}

// bill is for each TB that viewers were given.
func (m moved) bill(delivered int64) float64 {
	return float64(originPrice*m.origin+linkPrice*m.links) / float64(delivered)
}

// BenchmarkBill plays one synthetic workload over HTTP through four nodes, through four nginx caches that each stand
// alone, and through the same as a consistently hashed pool. The nodes' bill must be the lowest.
func BenchmarkBill(b *testing.B) {
	load := newBillWorkload(b)
	origin := startBillOrigin(b, load)
	b.Logf("%d requests of %d viewings at %d a second, %d after the warm-up; %d items of %.0f MB; %.1f MB a site",
		len(load.requests), load.viewings, *billPace, len(load.requests)-load.warmup, len(load.sizes), megabytes(load.catalog), megabytes(load.capacity))
	// A minute after its start nginx goes through its folder, which upsets its order of eviction. So both start now.
	alone, pool := startNginxCaches(b, load, origin, false), startNginxCaches(b, load, origin, true)
	results := map[string]billResult{}
	b.Run("nodes", func(b *testing.B) {
		nodes := startNodes(b, load, origin)
		results["nodes"] = playThrough(b, load, origin, nodes.caches)
		nodes.compareBooks(results["nodes"].moved)
	})
	for i, nginx := range []*nginxCaches{alone, pool} {
		name := []string{"alone", "pool"}[i]
		b.Run("nginx-"+name, func(b *testing.B) {
			nginx.wakeManager(b, load)
			results[name] = playThrough(b, load, origin, nginx.caches)
			holdTo(b, "disk/max_size", float64(results[name].peakDisk)/float64(ringSites*nginx.maxSize), 1.03)
		})
	}
	nodes, played := results["nodes"]
	for name, peer := range results {
		if !played || name == "nodes" {
			continue
		}
		if nodes.bill >= peer.bill {
			b.Errorf("the nodes' bill is %.3f, and that of nginx (%s) only %.3f", nodes.bill, name, peer.bill)
		}
		// A node keeps its index on the disk, and nginx in memory.
		holdTo(b, "nodes-disk/"+name, float64(nodes.meanDisk)/float64(peer.meanDisk), 1.03)
	}
}

type billResult struct {
	moved              moved
	bill               float64
	meanDisk, peakDisk int64
}

func playThrough(b *testing.B, load *billWorkload, origin *billOrigin, c caches) billResult {
	b.Helper()
	syscall.Sync() // or else this one would pay for writing out the last one's files
	read := func(requests int) moved {
		c.settle(requests)
		fromOrigin, links := readTransfers(b, origin.log)
		betweenSites, peerLinks := readTransfers(b, c.transfers)
		return moved{fromOrigin, betweenSites, links + peerLinks}
	}
	load.play(b, c.urls, load.requests[:load.warmup])
	before := read(load.warmup)
	stopWatching := watchDisk(c.dirs)
	delivered, late := load.play(b, c.urls, load.requests[load.warmup:])
	meanDisk, peakDisk := stopWatching()
	m := read(len(load.requests)).since(before)

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(m.bill(delivered), "bill/TB")
	for unit, bytes := range map[string]int64{
		"delivered": delivered, "origin": m.origin, "between-sites": m.betweenSites, "links": m.links, "mean-disk": meanDisk, "peak-disk": peakDisk,
	} {
		b.ReportMetric(megabytes(bytes), unit+"-MB")
	}
	b.ReportMetric(late.Seconds(), "most-late-s")
	return billResult{m, m.bill(delivered), meanDisk, peakDisk}
}

func megabytes(bytes int64) float64 { return float64(bytes) / 1e6 }

// transferFormat is for every nginx that logs what it sends from one member of the ring to another.
const transferFormat = `log_format transfer '$from $to $bytes_sent';`

// readTransfers adds up such a log. Each transfer goes the shorter way round the ring.
func readTransfers(b *testing.B, log string) (bytes, onLinks int64) {
	b.Helper()
	for line := range strings.Lines(harness.ReadFile(b, log)) {
		var from, to, sent int64
		_, err := fmt.Sscan(line, &from, &to, &sent)
		harness.Check(b, err)
		apart := max(from-to, to-from)
		if apart > 0 {
			bytes += sent
			onLinks += sent * min(apart, ringSites+1-apart)
		}
	}
	return bytes, onLinks
}

// watchDisk samples the blocks that the files in some folders take, until it is stopped.
func watchDisk(dirs []string) (stop func() (mean, peak int64)) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	var samples, sum, most int64
	go func() {
		defer close(stopped)
		for {
			used := diskUsed(dirs...)
			samples, sum, most = samples+1, sum+used, max(most, used)
			select {
			case <-stopping:
				return
			case <-time.After(1700 * time.Millisecond): // out of step with whatever happens each second
			}
		}
	}()
	return func() (mean, peak int64) {
		close(stopping)
		<-stopped
		return sum / samples, most
	}
}

func diskUsed(dirs ...string) (bytes int64) {
	for _, dir := range dirs {
		_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			var stat syscall.Stat_t
			if err == nil && !entry.IsDir() && syscall.Stat(path, &stat) == nil { // files come and go meanwhile
				bytes += stat.Blocks * 512
			}
			return nil
		})
	}
	return bytes
}
