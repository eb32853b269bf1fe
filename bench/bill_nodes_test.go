//go:build bench

package bench

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

// A node reaches each peer through a server of its own in one more nginx, which logs the bytes.
const meterServer = `
server {
	listen %s;
	set $from %d; set $to %d; access_log %s transfer;
	location / { proxy_pass http://node%[2]d; }
}`

// billNodes is four nodes and their services, with the policy auto.
type billNodes struct {
	caches
	b       *testing.B
	control string
	// books has the placer's totals at each settling.
	books []moved
}

func startNodes(b *testing.B, load *billWorkload, origin *billOrigin) *billNodes {
	b.Helper()
	control := harness.FreeAddr(b)
	n := &billNodes{b: b, control: "http://" + control}
	n.transfers, n.settle = harness.WriteFile(b, "transfers.log", ""), n.awaitFills
	var meter strings.Builder
	meter.WriteString(proxySettings + transferFormat)
	for site := range ringSites {
		addr := harness.FreeAddr(b)
		n.urls, n.dirs = append(n.urls, "http://"+addr), append(n.dirs, filepath.Join(b.TempDir(), "cache"))
		fmt.Fprintf(&meter, "\nupstream node%d { server %s; keepalive 16; keepalive_requests 1000000; }", site+1, addr)
	}
	var topologies []string
	var meterAddr string
	for to := range ringSites {
		seen := slices.Clone(n.urls)
		for from := range ringSites {
			if from != to {
				meterAddr = harness.FreeAddr(b)
				seen[from] = "http://" + meterAddr
				fmt.Fprintf(&meter, meterServer, meterAddr, from+1, to+1, n.transfers)
			}
		}
		topologies = append(topologies, writeRing(b, load.capacity, origin.addrs[to], seen))
	}
	harness.StartNginx(b, "meter", meterAddr, "1", meter.String())
	region := harness.StartUpAt(b, control, writeRing(b, load.capacity, origin.addrs[0], n.urls))
	for site, topology := range topologies {
		name := fmt.Sprint("v", site+1)
		// Of two topologies the later counts.
		command := slices.Concat([]string{harness.Foresite(b), "node", "--site", name, "--dir", n.dirs[site]}, region, []string{"--topology", topology})
		node := harness.Start(b, name, command...)
		node.AwaitURL(n.urls[site] + "/readyz")
		node.AwaitLog("following commands")
	}
	return n
}

func writeRing(b *testing.B, capacity int64, originAddr string, urls []string) string {
	b.Helper()
	var sites, links strings.Builder
	last := "origin"
	for i, url := range urls {
		name := fmt.Sprint("v", i+1)
		fmt.Fprintf(&sites, "{name: %s, capacity: %d, url: %q}, ", name, capacity, url)
		fmt.Fprintf(&links, "{between: [%s, %s], price: %d}, ", last, name, linkPrice)
		last = name
	}
	fmt.Fprintf(&links, "{between: [%s, origin], price: %d}", last, linkPrice)
	return harness.WriteFile(b, "ring.yaml", fmt.Sprintf("origin_url: http://%s\norigin_price: %d\nsites: [%s]\nlinks: [%s]\n", originAddr, originPrice, &sites, &links))
}

// awaitFills waits until the placer has decided on every request, and the nodes have done what it told them.
func (n *billNodes) awaitFills(requests int) {
	n.b.Helper()
	var placer harness.Samples
	harness.Await(n.b, "the placer and the nodes to catch up", func() (err error) {
		if placer, err = harness.Scrape(n.control); err != nil {
			return err
		}
		if seen := placer.Sum("foresite_requests_total"); seen < float64(requests) {
			return fmt.Errorf("the placer has seen %.0f of %d requests", seen, requests)
		}
		if held, placed := n.sum("used_bytes"), placer.Sum("foresite_site_used_bytes"); held != placed {
			return fmt.Errorf("the nodes hold %.0f bytes, and the placer has placed %.0f", held, placed)
		}
		for _, dir := range n.dirs {
			if diskUsed(filepath.Join(dir, "scratch")) > 0 {
				return fmt.Errorf("%s has a fill under way", dir)
			}
		}
		return nil
	})
	n.books = append(n.books, moved{
		origin: int64(placer.Sum("foresite_origin_bytes_total")), links: int64(placer.Sum("foresite_link_bytes_total")),
	})
}

func (n *billNodes) sum(name string, labels ...string) (sum float64) {
	n.b.Helper()
	for _, url := range n.urls {
		samples, err := harness.Scrape(url)
		harness.Check(n.b, err)
		sum += samples.Sum("foresite_node_"+name, labels...)
	}
	return sum
}

// compareBooks reports the placer's own totals after the warm-up as shares of those that were measured.
func (n *billNodes) compareBooks(measured moved) {
	n.b.Helper()
	booked := n.books[1].since(n.books[0])
	if booked.origin == 0 || booked.links == 0 {
		n.b.Errorf("the placer's metrics give %+v", booked)
	}
	n.b.ReportMetric(float64(booked.origin)/float64(measured.origin), "booked/origin")
	n.b.ReportMetric(float64(booked.links)/float64(measured.links), "booked/links")
	n.b.ReportMetric(booked.bill(1)/measured.bill(1), "booked/bill")
	n.b.Logf("in all, %.0f fills were stored, %.0f cancelled and %.0f failed, and %.0f lookups were not answered in time",
		n.sum("fills_total", "result", "stored"), n.sum("fills_total", "result", "cancelled"), n.sum("fills_total", "result", "failed"), n.sum("unanswered_lookups_total"))
}
