//go:build bench

package bench

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

const segmentsInTitle = 500

// site is a node with its control plane, and nginx's proxy_cache, before one origin. That has the same
// synthetic bytes for every path under /segment/, and for every one under /large/.
type site struct {
	b           *testing.B
	node, nginx string
	dir         string
	command     []string
	process     *harness.Process
}

const originConfig = `server {
	listen %s; root %s; sendfile on; keepalive_requests 1000000;
	add_header Cache-Control max-age=86400;
	location /segment/ { try_files /segment =404; }
	location /large/ { try_files /large =404; }
}`

// Neither has tcp_nopush, which stalls answers of this size on loopback.
const proxyCacheConfig = `
proxy_cache_path %s levels=1:2 keys_zone=video:64m inactive=1d use_temp_path=off;
upstream origin { server %s; keepalive 64; keepalive_requests 1000000; }
server {
	listen %s reuseport; sendfile on; keepalive_requests 1000000;
	location / {
		proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_cache video;
		proxy_buffer_size 64k; proxy_buffers 4 64k;
	}
}`

func startSite(b *testing.B) *site {
	b.Helper()
	s := planSite(b)
	s.startNode()
	s.process.AwaitLog("following commands")
	return s
}

// planSite starts all but the node. The region has a second site, so that each miss asks the router.
func planSite(b *testing.B) *site {
	b.Helper()
	harness.Need(b, "wrk")
	library, origin, nginx := b.TempDir(), harness.FreeAddr(b), harness.FreeAddr(b)
	for name, size := range map[string]int{"segment": segmentBytes, "large": largeBytes} {
		body := make([]byte, size)
		_, _ = rand.Read(body)
		harness.Check(b, os.WriteFile(filepath.Join(library, name), body, 0o600))
	}
	harness.StartNginx(b, "origin", origin, "1", fmt.Sprintf(originConfig, origin, library))
	harness.StartNginx(b, "nginx", nginx, "auto", fmt.Sprintf(proxyCacheConfig, b.TempDir(), origin, nginx))

	s := &site{b: b, node: "http://" + harness.FreeAddr(b), nginx: "http://" + nginx, dir: filepath.Join(b.TempDir(), "cache")}
	topology := harness.WriteFile(b, "topology.yaml", fmt.Sprintf(`origin_url: http://%s
sites: [{name: v1, capacity: 200GB, url: %q}, {name: v2, capacity: 200GB}]
links: [{between: [origin, v1]}, {between: [origin, v2]}, {between: [v1, v2]}]`, origin, s.node))
	s.command = append([]string{harness.Foresite(b), "node", "--site", "v1", "--dir", s.dir}, harness.StartUp(b, topology)...)
	return s
}

func (s *site) startNode() {
	s.b.Helper()
	s.process = harness.Start(s.b, "node", s.command...)
	s.process.AwaitURL(s.node + "/readyz")
}

func (s *site) metric(series string) int64 {
	s.b.Helper()
	text, err := harness.Get(s.node + "/metrics")
	harness.Check(s.b, err)
	_, rest, found := strings.Cut(text, "\nforesite_node_"+series+" ")
	number, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(number, 64)
	if !found || err != nil {
		s.b.Fatalf("the node has no series %s", series)
	}
	return int64(value)
}

func (s *site) awaitStored(items int64) {
	s.b.Helper()
	s.process.Await("the node to store every miss", func() error {
		if stored := s.metric(`fills_total{result="stored"}`); stored < items {
			return fmt.Errorf("it has stored %d of %d", stored, items)
		}
		return nil
	})
}

const wrkScript = `
local folder, files, inTitle = %q, %d, %d
local threads, n = 0, 0
function setup(thread)
	thread:set("id", threads)
	threads = threads + 1
end
function request()
	n = n + 1
	local file = 2 * n + id
	if files > 0 then file = (n + id * files / 2) %% files end
	return wrk.format("GET", string.format("%%s/%%d/%%d.m4s", folder, math.floor(file / inTitle), file))
end
function done(summary, latency)
	local e = summary.errors
	io.write(string.format("summary %%d %%d %%d %%d %%d\n",
		summary.requests, summary.bytes, summary.duration, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end
`

type load struct {
	requests int64
	// tail is the 99th percentile of the time to a whole answer.
	time, tail time.Duration
}

func (l load) rate() float64 { return float64(l.requests) / l.time.Seconds() }

// runWrk asks for so many files in a folder over and over, or with zero for a new one each time.
func runWrk(b *testing.B, url, folder string, files int, size int64, span time.Duration) load {
	b.Helper()
	script := harness.WriteFile(b, "load.lua", fmt.Sprintf(wrkScript, folder, files, segmentsInTitle))
	output := harness.Run(b, "wrk", "--threads", "2", "--connections", "32", "--duration", span.String(), "--script", script, url)
	_, summary, _ := strings.Cut(output, "summary ")
	var requests, bytes, microseconds, tail, failures int64
	_, err := fmt.Sscan(summary, &requests, &bytes, &microseconds, &tail, &failures)
	if err != nil || failures > 0 || requests == 0 || bytes < requests*size {
		b.Fatalf("%s did not serve every file whole: %v\n%s", url, err, output)
	}
	return load{requests, time.Duration(microseconds) * time.Microsecond, time.Duration(tail) * time.Microsecond}
}
