//go:build integration

package nodes

import (
	"bytes"
	"crypto/md5"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

// startFront puts nginx before a site, with the shipped configuration and its four edits. Checks go into its location /.
// It returns the path of the access log.
func startFront(t *testing.T, s *site, checks string) string {
	t.Helper()
	config, err := os.ReadFile(checkout.Path(t, "deploy", "nginx", "foresite.conf"))
	harness.Check(t, err)
	addr, log := harness.FreeAddr(t), filepath.Join(t.TempDir(), "foresite.log")
	edits := strings.NewReplacer("127.0.0.1:8081", s.addr, "listen 8000", "listen "+addr,
		"/var/cache/foresite", s.dir, "/var/log/nginx/foresite.log", log, "location / {", "location / {"+checks)
	harness.StartNginx(t, "front", addr, "1", edits.Replace(string(config)))
	s.url = "http://" + addr
	return log
}

func TestNginxServesTheFolderAndItsLogReachesIngest(t *testing.T) {
	r := newRegion(t, 100<<20)
	s, neighbour := r.sites[1], r.sites[2]
	log := startFront(t, s, "")
	r.requireToken()
	r.start(chain, "lru")
	harness.Start(t, "shipper", harness.Foresite(t), "ingest", "--follow", "--state", filepath.Join(t.TempDir(), "position"),
		"--kafka", r.kafka, "--topology", r.topology, "--site", s.name, log)

	items := append(segments(0), clip)
	miss, _, err := s.ask(http.MethodHead, clip)
	harness.Check(t, err)
	if hits := s.watch(items...); hits != 0 {
		t.Errorf("an empty cache had %d hits", hits)
	}
	s.awaitFiles(items...)
	if hits := s.watch(items...); hits != len(items) || s.metric(`requests_total{result="hit"}`) != 0 {
		t.Errorf("%d of %d were hits, and nginx should have served them all alone", hits, len(items))
	}
	// A validator from a miss holds for a hit.
	response, body, err := s.ask(http.MethodGet, clip, "Range", "bytes=100-199", "If-Range", miss.Header.Get("Last-Modified"))
	if err != nil || response.StatusCode != http.StatusPartialContent || !bytes.Equal(body, library[clip][100:200]) {
		t.Errorf("a range was answered with %d bytes: %v", len(body), err)
	}
	neighbour.watch(clip)
	neighbour.awaitFiles(clip)
	if got := neighbour.fetchedFrom(s.name); got != sizeOf(clip) {
		t.Errorf("a peer fetched %d bytes through nginx, want %d", got, sizeOf(clip))
	}

	// Each request counts once, from the node or from the log, and the peer's transfer not at all.
	if got := r.backtest("lru", int64(2*len(items)+2)); got.Hits != int64(len(items)+1) {
		t.Errorf("the topic gives %d hits, want %d", got.Hits, len(items)+1)
	}
	for _, path := range []string{"/metrics", "/node.json", "/missing.ts"} {
		if response, _, err := s.ask(http.MethodGet, path); err != nil || response.StatusCode != http.StatusNotFound {
			t.Errorf("%s: %v, %v", path, response, err)
		}
	}
	streams := []string{title(0) + "/index.m3u8", title(1) + "/index.m3u8", clip}
	if frames(t, s.url, streams...) != frames(t, r.origin.url, streams...) {
		t.Error("the frames through nginx differ from the origin's")
	}
	r.awaitAgreement()

	s.Kill()
	if hits := s.watch(items...); hits != len(items) {
		t.Errorf("without its node, nginx had %d hits of %d", hits, len(items))
	}
}

func expectRefusedByFront(t *testing.T, s *site, paths ...string) {
	t.Helper()
	for _, path := range paths {
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodOptions} {
			if response, _, err := s.ask(method, path); err != nil || (response.StatusCode != http.StatusForbidden && response.StatusCode != http.StatusNotFound) {
				t.Errorf("%s %s at %s: %v, %v", method, path, s.name, response, err)
			}
		}
	}
	for _, result := range []string{"hit", "miss", "pass"} {
		if got := s.metric(fmt.Sprintf("requests_total{result=%q}", result)); got != 0 {
			t.Errorf("%s counts %d requests as a %s", s.name, got, result)
		}
	}
}

func TestWhatNginxRefusesNeverReachesTheNode(t *testing.T) {
	r := newRegion(t, 100<<20)
	const signed = `secure_link $arg_md5,$arg_expires; secure_link_md5 "$secure_link_expires secret"; if ($secure_link = "") { return %d; }`
	checks := []string{"deny all;", fmt.Sprintf(signed, http.StatusForbidden), fmt.Sprintf(signed, http.StatusNotFound), ""}
	for i, s := range r.sites {
		startFront(t, s, checks[i])
	}
	r.start(ring, "lru")
	r.order("pin", clip)
	unheld := segments(0)[0]
	for _, s := range r.sites[:3] {
		s.awaitFiles(clip)
		expectRefusedByFront(t, s, clip, unheld, "/"+clip, "/x/.."+clip, "/hls%2F"+unheld[len("/hls/"):], clip+"?v=1", clip+"?md5=x&expires=9", manifest)
	}

	sum := md5.Sum([]byte("4000000000 secret"))
	signature := "?md5=" + base64.RawURLEncoding.EncodeToString(sum[:]) + "&expires=4000000000"
	s := r.sites[1]
	for _, item := range []string{clip, unheld} {
		if _, body, err := s.ask(http.MethodGet, item+signature); err != nil || !bytes.Equal(body, library[item]) {
			t.Errorf("the signed request for %s got %d bytes: %v", item, len(body), err)
		}
	}
	s.awaitFiles(clip, unheld)

	// These nodes have no token, so nothing that claims to be a peer gets through, even where all viewers do.
	open := r.sites[3]
	open.awaitFiles(clip)
	for _, path := range []string{"/_foresite/peer", "/%5Fforesite/peer", "/_foresite/./peer"} {
		for _, header := range [][]string{nil, {"Authorization", "Bearer guess"}, {"Authorization", "Bearer guess", "Foresite-Front", ""}} {
			if response, _, err := open.ask(http.MethodGet, path+"?item="+clip, header...); err != nil || response.StatusCode != http.StatusForbidden {
				t.Errorf("%s with %v: %v, %v", path, header, response, err)
			}
		}
	}
	// A query may select other content, so nginx leaves it to the node.
	if response, _, err := open.ask(http.MethodGet, clip+"?track=de"); err != nil || response.Header.Get("Foresite-Cache") != "miss" {
		t.Errorf("a request with a query: %v, %v", response, err)
	}
}
