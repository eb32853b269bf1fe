//go:build bench

package bench

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

// proxySettings keep connections open, and pass an answer on without a temporary file.
const proxySettings = `
sendfile on; keepalive_requests 1000000;
proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffer_size 64k; proxy_buffers 8 64k; proxy_max_temp_file_size 0;
`

const nginxCacheServer = `
proxy_cache_path %[2]s keys_zone=site%[1]d:16m max_size=%[3]d inactive=1d use_temp_path=off manager_files=10000;
upstream origin%[1]d { server %[4]s; keepalive 16; keepalive_requests 1000000; }
server {
	listen %[5]s;
	location / { proxy_pass http://origin%[1]d; proxy_cache site%[1]d; proxy_cache_key $uri; proxy_cache_lock on; }
}`

// A site's front sends each request to the cache that owns the item, which may be its own.
const nginxFrontServer = `
server {
	listen %s;
	set $to %d; access_log %s transfer;
	location / { proxy_pass http://pool; }
}`

// nginx evicts only when its cache manager wakes, which is every 10 s: at this pace a cache would double meanwhile. But
// the manager wakes for all caches when one has work left. So one more cache gets a backlog, and may shed a file a turn.
const (
	managerTurn  = 20 * time.Millisecond
	nginxBacklog = `
proxy_cache_path %s keys_zone=backlog:8m max_size=1 inactive=1d manager_files=1 manager_sleep=%dms;
upstream itself { server %[3]s; keepalive 2; }
server {
	listen %[3]s;
	location /backlog/ { proxy_pass http://itself/; proxy_cache backlog; proxy_cache_valid 1d; }
	location / { return 200 .; }
}`
)

// nginxHeaderBytes is a little more than nginx puts before each body: its own header, the key and the origin's fields.
const nginxHeaderBytes = 700

type nginxCaches struct {
	caches
	maxSize                 int64
	backlogAddr, backlogDir string
}

func startNginxCaches(b *testing.B, load *billWorkload, origin *billOrigin, asPool bool) *nginxCaches {
	b.Helper()
	n := &nginxCaches{backlogAddr: harness.FreeAddr(b), backlogDir: b.TempDir()}
	n.maxSize, n.transfers = maxSizeFor(b, load, n.backlogDir), harness.WriteFile(b, "transfers.log", "")
	n.settle = func(int) {} // nginx fetches nothing after its answer
	var config, members, owners strings.Builder
	config.WriteString(proxySettings)
	fmt.Fprintf(&config, nginxBacklog, n.backlogDir, managerTurn.Milliseconds(), n.backlogAddr)
	for site := range ringSites {
		addr, dir := harness.FreeAddr(b), b.TempDir()
		n.urls, n.dirs = append(n.urls, "http://"+addr), append(n.dirs, dir)
		fmt.Fprintf(&config, nginxCacheServer, site+1, dir, n.maxSize, origin.addrs[site], addr)
		// With the default of 160 points on the circle for each, their shares differ by a tenth.
		fmt.Fprintf(&members, "server %s weight=50; ", addr)
		fmt.Fprintf(&owners, "%s %d; ", addr, site+1)
	}
	if asPool {
		fmt.Fprintf(&config, "\nupstream pool { hash $uri consistent; %s keepalive 32; keepalive_requests 1000000; }", &members)
		fmt.Fprintf(&config, "\nmap $upstream_addr $from { %s }\n%s", &owners, transferFormat)
		for site := range ringSites {
			addr := harness.FreeAddr(b)
			n.urls[site] = "http://" + addr
			fmt.Fprintf(&config, nginxFrontServer, addr, site+1, n.transfers)
		}
	}
	harness.StartNginx(b, fmt.Sprint("nginx-pool-", asPool), n.backlogAddr, "2", config.String())
	return n
}

// maxSizeFor lets nginx hold as many bytes of video as a node. It counts whole blocks and its headers, and a node does not.
func maxSizeFor(b *testing.B, load *billWorkload, dir string) int64 {
	b.Helper()
	var disk syscall.Statfs_t
	harness.Check(b, syscall.Statfs(dir, &disk))
	var blocks float64
	for _, size := range load.sizes {
		blocks += math.Ceil(float64(size+nginxHeaderBytes) / float64(disk.Bsize))
	}
	return int64(float64(load.capacity) * blocks * float64(disk.Bsize) / float64(load.catalog))
}

// wakeManager returns once the manager is at work on a backlog that outlasts the workload.
func (n *nginxCaches) wakeManager(b *testing.B, load *billWorkload) {
	b.Helper()
	files := int((load.duration() + time.Minute) / managerTurn)
	for i := range files {
		_, err := harness.Get(fmt.Sprintf("http://%s/backlog/%d", n.backlogAddr, i))
		harness.Check(b, err)
	}
	harness.Await(b, "the cache manager", func() error {
		left, err := os.ReadDir(n.backlogDir)
		if err == nil && len(left) >= files {
			return errors.New("it has evicted nothing")
		}
		return err
	})
}
