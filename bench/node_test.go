//go:build bench

package bench

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

const hitFiles, hitBytes = 32, 2_000_000

// BenchmarkNodeHits has wrk fetch the same 2 MB files from a node and from nginx, which serves the node's
// own folder by sendfile and keeps no log. The node reports every hit to a control plane on the same
// cores, and must reach 0.7 of nginx's rate.
func BenchmarkNodeHits(b *testing.B) {
	const rounds, leastRatio = 5, 0.7
	harness.Need(b, "wrk")
	node, dir := startFullNode(b)
	nginx := serveFolder(b, "nginx", filepath.Join(dir, "items"))
	var nodeRates, nginxRates, ratios []float64
	for round := range rounds { // in turn, so that a busy moment favours neither
		nodeRates, nginxRates = append(nodeRates, hitsPerSecond(b, node)), append(nginxRates, hitsPerSecond(b, nginx))
		ratios = append(ratios, nodeRates[round]/nginxRates[round])
	}
	metrics, err := harness.Get(node + "/metrics")
	harness.Check(b, err)
	if !strings.Contains(metrics, `requests_total{result="miss"} 0`) || !strings.Contains(metrics, `requests_total{result="pass"} 0`) {
		b.Error("not every request to the node was a hit")
	}
	middle := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[rounds/2] }
	b.ReportMetric(middle(nodeRates), "node-hits/s")
	b.ReportMetric(middle(nginxRates), "nginx-hits/s")
	b.ReportMetric(middle(ratios), "node/nginx")
	if middle(ratios) < leastRatio {
		b.Errorf("the node serves hits at %.2f of nginx's rate, below %.2f; the rounds gave %.2f", middle(ratios), leastRatio, ratios)
	}
}

func serveFolder(b *testing.B, name, dir string) (url string) {
	b.Helper()
	addr := harness.FreeAddr(b)
	harness.StartNginx(b, name, addr, "auto",
		fmt.Sprintf("server { listen %s reuseport; root %s; sendfile on; tcp_nopush on; keepalive_requests 1000000; }", addr, dir))
	return "http://" + addr
}

// startFullNode runs an origin, `foresite up` and a node, and waits until the node holds every file.
func startFullNode(b *testing.B) (url, dir string) {
	b.Helper()
	library, dir := b.TempDir(), filepath.Join(b.TempDir(), "cache")
	url = "http://" + harness.FreeAddr(b)
	topology := harness.WriteFile(b, "topology.yaml", fmt.Sprintf(
		"origin_url: %s\nsites: [{name: v1, capacity: 1GB, url: %q}]\nlinks: [{between: [origin, v1]}]\n", serveFolder(b, "origin", library), url))
	control, kafka, nats := harness.FreeAddr(b), harness.FreeAddr(b), harness.FreeAddr(b)
	port := func(addr string) string { return addr[strings.LastIndexByte(addr, ':')+1:] }
	foresite := harness.Foresite(b)
	harness.Start(b, "up", foresite, "up", "--topology", topology, "--listen", control, "--kafka-port", port(kafka), "--nats-port", port(nats)).
		AwaitURL("http://" + control + "/readyz")
	region := []string{"--topology", topology, "--kafka", kafka, "--nats", "nats://" + nats}
	node := harness.Start(b, "node", append([]string{foresite, "node", "--site", "v1", "--dir", dir}, region...)...)
	node.AwaitURL(url + "/readyz")

	body := make([]byte, hitBytes)
	for n := range hitFiles {
		item := fmt.Sprintf("/%d.mp4", n)
		_, _ = rand.Read(body)
		harness.Check(b, os.WriteFile(library+item, body, 0o600))
		harness.Run(b, append([]string{foresite, "pin", item, "--size", fmt.Sprint(hitBytes)}, region...)...)
		node.Await("the node to hold "+item, func() error {
			_, err := os.Stat(filepath.Join(dir, "items", item))
			return err
		})
	}
	return url, dir
}

const wrkScript = `
local n = 0
function request()
	n = n + 1
	return wrk.format("GET", "/" .. n %% %d .. ".mp4")
end
function done(summary)
	local e = summary.errors
	io.write(string.format("summary %%d %%d %%d %%d\n",
		summary.requests, summary.bytes, summary.duration, e.connect + e.read + e.write + e.status))
end
`

func hitsPerSecond(b *testing.B, url string) float64 {
	b.Helper()
	script := harness.WriteFile(b, "hits.lua", fmt.Sprintf(wrkScript, hitFiles))
	output := harness.Run(b, "wrk", "--threads", "2", "--connections", "32", "--duration", "4s", "--script", script, url)
	_, summary, _ := strings.Cut(output, "summary ")
	var requests, bytes, microseconds, failures int64
	if _, err := fmt.Sscan(summary, &requests, &bytes, &microseconds, &failures); err != nil || failures > 0 || requests == 0 || bytes < requests*hitBytes {
		b.Fatalf("%s did not serve every file whole: %v\n%s", url, err, output)
	}
	return float64(requests) / float64(microseconds) * 1e6
}
