//go:build integration

package nodes

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/trace"
)

// checkedBody compares the bytes of an answer, as they pass, with the origin's.
type checkedBody struct {
	io.ReadCloser
	t       *testing.T
	path    string
	want    []byte
	checked *atomic.Int64
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if !bytes.HasPrefix(b.want, p[:n]) {
		b.t.Errorf("%s differs from the origin's, %d bytes before its end", b.path, len(b.want))
		return 0, io.ErrUnexpectedEOF
	}
	b.want = b.want[n:]
	b.checked.Add(int64(n))
	return n, err
}

// checkBodies puts a proxy before a site that checks every byte which a player is sent.
func checkBodies(t *testing.T, s *site, checked *atomic.Int64) (address string) {
	target, err := url.Parse(s.url)
	harness.Check(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(response *http.Response) error {
		var offset int
		_, _ = fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-", &offset)
		path := response.Request.URL.Path
		response.Body = &checkedBody{response.Body, t, path, library[path][offset:], checked}
		return nil
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	return server.URL
}

// packets plays a stream from a second on, and returns a checksum of each packet.
func packets(t *testing.T, address string, from, seconds int) string {
	t.Helper()
	sums := ffmpeg(t, fmt.Sprintf("-ss %d -t %d -i %s -c copy -f framecrc -", from, seconds, address))
	if count := strings.Count(sums, "\n0,"); count < seconds*24/2 {
		t.Fatalf("%s gave only %d pictures from second %d", address, count, from)
	}
	return sums
}

// settledOriginBytes is what a backtest of the topic gives, once it has all that the nodes have to report.
func (r *region) settledOriginBytes(policy string) int64 {
	r.t.Helper()
	for _, s := range r.sites {
		s.Await(s.name+" to finish its fills", func() error {
			if parts := s.files("scratch"); len(parts) > 0 || s.metric("waiting_report_bytes") > 0 {
				return fmt.Errorf("it has the part files %v, or reports", parts)
			}
			return nil
		})
	}
	r.order("purge", "/nothing") // once the placer has come this far, the nodes have their commands
	for _, s := range r.sites {
		s.Stop()
	}
	var output struct{ Results []totals }
	text := harness.Run(r.t, harness.Foresite(r.t), "backtest", "--kafka", r.kafka, "--topology", r.topology, "--policy", policy, "--events", "requests", "--json")
	harness.Check(r.t, json.Unmarshal([]byte(text), &output))
	return output.Results[0].OriginBytes
}

// playAndSeek plays each stretch twice at one site and once at the next.
func playAndSeek(t *testing.T, addresses []string) {
	t.Helper()
	reference := startOrigin(t) // whose bytes do not count
	plays := []struct{ from, seconds int }{{0, 480}, {300, 30}, {0, 60}, {420, 50}, {100, 200}, {305, 20}, {0, 20}}
	for n, play := range plays {
		for k, path := range []string{movie, cmaf} {
			want := packets(t, reference.url+path, play.from, play.seconds)
			for _, at := range []int{n + k, n + k, n + k + 1} {
				if packets(t, addresses[at%len(addresses)]+path, play.from, play.seconds) != want {
					t.Errorf("%s from second %d differs from the origin's", path, play.from)
				}
			}
		}
	}
}

func TestFFmpegPlaysAndSeeksThroughNodesThatHoldPartOfAFile(t *testing.T) {
	for _, policy := range []string{"lru", "auto"} {
		t.Run(policy, func(t *testing.T) {
			r := newRegion(t, 3*trace.DefaultSlice)
			if size := min(sizeOf(movie), sizeOf(track)); size < 2*r.sites[0].capacity {
				t.Fatalf("a site could hold half of a file of %d bytes", size)
			}
			r.nodeFlags = nil // the default timeouts
			r.start(ring, policy)
			var checked atomic.Int64
			var addresses []string
			for _, s := range r.sites {
				addresses = append(addresses, checkBodies(t, s, &checked))
			}
			playAndSeek(t, addresses)
			var hits, slices int64
			for _, s := range r.sites {
				hits += s.metric(`delivered_bytes_total{result="hit"}`)
				slices += int64(len(s.files("other")))
				if whole := s.files("items"); len(whole) > 0 {
					t.Errorf("%s holds the whole files %v", s.name, whole)
				}
			}
			if hits == 0 || slices < 4 || checked.Load() < 3*sizeOf(movie, track) {
				t.Errorf("the nodes hold %d slices and had %d bytes of hits, and %d bytes were checked", slices, hits, checked.Load())
			}
			predicted := r.settledOriginBytes(policy)
			sent := r.origin.sent(movie, track)
			ratio := float64(sent) / float64(predicted)
			t.Logf("players took %d bytes, and the origin sent %d, %.3f of the backtest's %d", checked.Load(), sent, ratio, predicted)
			if math.Abs(ratio-1) > 0.1 {
				t.Error("that is not within 10%")
			}
		})
	}
}
