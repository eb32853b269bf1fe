//go:build integration

// Package ownlogs holds a backtest against the log of a real cache.
package ownlogs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/testkit/checkout"
)

const (
	filmBytes  = 9_500_000
	rangeBytes = 256 << 10
)

// origin serves files whose names end in their size, and counts the bytes of its bodies.
type origin struct {
	content []byte
	sent    atomic.Int64
}

type countingReader struct {
	io.ReadSeeker
	read *atomic.Int64
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.ReadSeeker.Read(p)
	c.read.Add(int64(n))
	return n, err
}

func (o *origin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	size, _ := strconv.Atoi(filepath.Base(r.URL.Path))
	w.Header().Set("Content-Type", "video/mp4")
	w.Header().Set("ETag", `"one"`)
	http.ServeContent(w, r, "", time.Time{}, countingReader{bytes.NewReader(o.content[:size]), &o.sent})
}

type request struct{ path, byteRange string }

func segments(random *rand.Rand) (requests []request) {
	for range 400 {
		n := int(60 * random.Float64() * random.Float64())
		requests = append(requests, request{path: fmt.Sprintf("/vod/%d/%d?token=%d", n, 20_000+n*977, random.Int())})
	}
	return requests
}

// ranges has players that probe a film, and then read a stretch of it.
func ranges(random *rand.Rand) (requests []request) {
	for range 20 {
		path := fmt.Sprintf("/films/%d/%d", random.IntN(8), filmBytes)
		requests = append(requests, request{path, "bytes=0-1"})
		first := random.IntN(filmBytes/rangeBytes - 6)
		for k := first; k < first+6; k++ {
			requests = append(requests, request{path, fmt.Sprintf("bytes=%d-%d", k*rangeBytes, (k+1)*rangeBytes-1)})
		}
	}
	return requests
}

func (r request) send(t *testing.T, addr string) {
	t.Helper()
	asked, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+addr+r.path, nil)
	harness.Check(t, err)
	if r.byteRange != "" {
		asked.Header.Set("Range", r.byteRange)
	}
	response, err := http.DefaultClient.Do(asked)
	harness.Check(t, err)
	_, err = io.Copy(io.Discard, response.Body)
	harness.Check(t, err)
	harness.Check(t, response.Body.Close())
}

func TestLoggedMissBytesAreWhatTheOriginSent(t *testing.T) {
	const (
		start  = `log_format foresite '$remote_addr - $remote_user [$time_local] "$request" $status `
		usual  = start + `$body_bytes_sent "$http_referer" "$http_user_agent" $upstream_cache_status';`
		own    = start + `$request_length $body_bytes_sent ' '$http_user_agent $upstream_cache_status $sent_http_content_range $upstream_addr';`
		whole  = `proxy_cache_key $uri;`
		sliced = `slice 1m; proxy_cache_key $uri$slice_range; proxy_set_header Range $slice_range;`
	)
	recommended := regexp.MustCompile(`log_format foresite .*;`).FindString(checkout.Read(t, "docs/reference/logs.md"))
	for name, c := range map[string]struct {
		format, caching string
		requests        func(*rand.Rand) []request
		flags           []string
	}{
		"segments":              {usual, whole, segments, nil},
		"ranges of whole files": {own, whole, ranges, []string{"--line-format", own}},
		"slices":                {recommended, sliced, ranges, []string{"--slice", "1MiB"}},
	} {
		t.Run(name, func(t *testing.T) {
			source := &origin{content: make([]byte, filmBytes)}
			server := httptest.NewServer(source)
			defer server.Close()
			addr, log := harness.FreeAddr(t), filepath.Join(t.TempDir(), "access.log")
			nginx := harness.StartNginx(t, "cache", addr, "1", fmt.Sprintf(`%s
				proxy_cache_path %s keys_zone=video:1m;
				server {
					listen %s; access_log %s foresite;
					location / { proxy_pass %s; proxy_cache video; proxy_cache_valid 200 206 1h; proxy_cache_lock on; %s }
				}`, c.format, t.TempDir(), addr, log, server.URL, c.caching))
			for i, r := range c.requests(rand.New(rand.NewPCG(1, 2))) {
				r.send(t, addr)
				nginx.Await("the request to be logged, and so its fetch to end", func() error {
					if lines := strings.Count(harness.ReadFile(t, log), "\n"); lines <= i {
						return fmt.Errorf("the log has %d lines", lines)
					}
					return nil
				})
			}
			var report result.Report
			out := harness.Run(t, append([]string{harness.Foresite(t), "backtest", "--json", log}, c.flags...)...)
			harness.Check(t, json.Unmarshal([]byte(out), &report))
			if got := report.Logged; got == nil || got.MissBytes != source.sent.Load() || got.Hits == 0 {
				t.Errorf("the log gives %+v, and the origin sent %d", got, source.sent.Load())
			}
		})
	}
}
