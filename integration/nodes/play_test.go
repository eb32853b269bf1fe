//go:build integration

package nodes

import (
	"bytes"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

// frames decodes each address, and returns a checksum of each frame of picture and sound.
func frames(t *testing.T, base string, paths ...string) string {
	t.Helper()
	var sums string
	for _, path := range paths {
		sums += ffmpeg(t, "-i "+base+path+" -f framecrc -")
	}
	if count := strings.Count(sums, "\n0,"); count < len(paths)*8*24 {
		t.Fatalf("%s gave only %d pictures for %v", base, count, paths)
	}
	return sums
}

func TestFFmpegPlaysThroughEachNode(t *testing.T) {
	r := newRegion(t, 100<<20).start(ring, "auto")
	streams := []string{title(0) + "/index.m3u8", clip, manifest}
	want := frames(t, r.origin.url, streams...)
	for _, s := range r.sites {
		if frames(t, s.url, streams...) != want {
			t.Errorf("the frames through %s differ from the origin's", s.name)
		}
	}
	r.awaitAgreement()
	if frames(t, r.routerURL+"/v1/play/test/v2", streams...) != want {
		t.Error("the frames by way of the router's redirect differ from the origin's")
	}

	everything := slices.Sorted(maps.Keys(library))
	for _, s := range r.sites {
		if items := append(segments(0), clip); s.watch(items...) != len(items) {
			t.Errorf("%s has room, and did not keep all that was played", s.name)
		}
		s.watch(everything...)
		for _, path := range []string{"/private" + clip, "/no-store" + clip} {
			response, body, err := s.ask(http.MethodGet, path)
			harness.Check(t, err)
			if result := response.Header.Get("Foresite-Cache"); result != "pass" || !bytes.Equal(body, library[clip]) {
				t.Errorf("%s at %s was a %s of %d bytes", path, s.name, result, len(body))
			}
		}
	}
	r.awaitAgreement()
	for _, s := range r.sites {
		for item := range s.files("items") {
			if strings.HasSuffix(item, ".m3u8") || item == manifest || library[item] == nil {
				t.Errorf("%s stored %s", s.name, item)
			}
		}
	}
}
