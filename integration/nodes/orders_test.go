//go:build integration

package nodes

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/integration/harness"
)

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

func TestOperatorsCommandsMoveFiles(t *testing.T) {
	r := newRegion(t, 0)
	for _, s := range r.sites {
		s.capacity = sizeOf(clip) + sizeOf(segments(0, 1)...)
	}
	r.start(chain, "lru")
	v1, v2, v3, v4 := r.sites[0], r.sites[1], r.sites[2], r.sites[3]

	// A pinned item arrives unasked, and outlasts a workload that turns the cache over.
	r.order("pin", clip, "--site", "v2", "--size", decimal(sizeOf(clip)))
	v2.awaitFiles(clip)
	v2.watch(segments(2, 3, 0, 1)...)
	v2.awaitFiles(append(segments(0, 1), clip)...)

	// A draining site serves its own viewers, stores nothing new and is nobody's source.
	r.order("drain", "v2")
	r.awaitSources(v3, clip, "origin")
	v2.watch(segments(4)...)
	if hits := v2.watch(clip); hits != 1 {
		t.Error("a draining site did not serve its copy")
	}
	v3.watch(segments(0)...)
	v3.awaitFiles(segments(0)...)
	if got := v3.fetchedFrom("v2"); got != 0 {
		t.Errorf("v3 fetched %d bytes from a draining site", got)
	}
	r.order("drain", "v2", "--undo")
	r.awaitSources(v3, clip, "v2 origin")
	v3.watch(clip)
	v3.awaitFiles(append(segments(0), clip)...)
	if got := v3.fetchedFrom("v2"); got != sizeOf(clip) {
		t.Errorf("v3 fetched %d bytes from v2, want the clip's %d", got, sizeOf(clip))
	}
	v2.awaitFiles(append(segments(0, 1), clip)...)

	// A withdrawn title leaves every disk, pinned or not, and a request does not bring it back.
	r.order("withdraw", title(0))
	r.order("withdraw", clip)
	v2.awaitFiles(segments(1)...)
	v3.awaitFiles()
	for _, s := range []*site{v1, v4} {
		s.watch(slices.Concat(segments(0), []string{clip}, segments(5))...)
		s.awaitFiles(segments(5)...)
	}

	// A pinned title's segments come from the sites that hold them.
	r.order("pin", title(5), "--site", "v3")
	v3.awaitFiles(segments(5)...)
	r.awaitAgreement()
}

func TestAnAnnouncedReleaseIsOnEveryDiskBeforeItsFirstViewer(t *testing.T) {
	r := newRegion(t, 100<<20).start(chain, "auto")
	r.order("announce", feature, "--requests", "5000", "--release", "1h", "--size", decimal(sizeOf(feature)))
	for _, s := range r.sites {
		s.awaitFiles(feature)
		if s.watch(feature) != 1 {
			t.Errorf("the first request at %s was a miss", s.name)
		}
	}
	if sent := r.origin.sent(feature); sent != sizeOf(feature) {
		t.Errorf("the origin sent %d bytes of an item of %d", sent, sizeOf(feature))
	}
}

func (r *region) post(events string) {
	r.t.Helper()
	response, err := viewer.Post(r.ingestURL+"/v1/events", "application/x-ndjson", strings.NewReader(events))
	harness.Check(r.t, err)
	harness.Check(r.t, response.Body.Close())
	if response.StatusCode != http.StatusOK {
		r.t.Fatalf("ingest answered %s", response.Status)
	}
}

func TestScheduledPlacementCrossesEachLinkOnce(t *testing.T) {
	r := newRegion(t, 100<<20).start(chain, "spa:at=06:00")
	// One evening's demand at all sites but v3, and then the next morning's placement.
	evening := time.Now().UTC().Truncate(24 * time.Hour).Add(-52 * time.Hour).Unix()
	items, events := append(segments(0), feature), ""
	for _, item := range items {
		for _, site := range []string{"v1", "v2", "v4"} {
			events += fmt.Sprintf(`{"time":%d,"site":%q,"item":%q,"size":%d}`+"\n", evening, site, item, sizeOf(item))
		}
	}
	for hour := range int64(12) {
		events += fmt.Sprintf(`{"kind":"tick","time":%d}`+"\n", evening+3600*hour)
	}
	r.post(events)

	for _, s := range []*site{r.sites[0], r.sites[1], r.sites[3]} {
		s.awaitFiles(items...)
	}
	r.awaitAgreement()
	r.sites[2].awaitFiles()
	if sent := r.origin.sent(); sent != sizeOf(items...) {
		t.Errorf("the origin sent %d bytes of items of %d", sent, sizeOf(items...))
	}
	for i, from := range []string{"origin", "v1", "v2", "v3"} {
		if got := r.sites[i].fetchedFrom(from); got != sizeOf(items...) {
			t.Errorf("%d bytes crossed %s>%s, want %d", got, from, r.sites[i].name, sizeOf(items...))
		}
	}
}

func TestAFolderIsPurgedAndBlockedAtEverySiteAndNothingBesideIt(t *testing.T) {
	r := newRegion(t, 100<<20).start(ring, "lru")
	s, away := r.sites[0], r.sites[1]
	const folder = "/lasting/hls/title0" // as text, it begins the names of ten others
	beside, under := "/lasting"+title(1)+"/index.m3u8", []string{"/lasting" + title(0) + "/index.m3u8", "/lasting" + segments(0)[0]}
	status := func(at *site, path, want string) string {
		response, _, err := at.ask(http.MethodGet, path)
		if err != nil && want == "403" { // a block breaks off a response that is under way
			return err.Error()
		}
		harness.Check(t, err)
		return fmt.Sprint(response.StatusCode, response.Header.Get("Foresite-Cache"))
	}
	awaitStatus := func(at *site, want string, paths ...string) {
		for _, path := range paths {
			at.Await(path+" to be a "+want, func() error {
				if got := status(at, path, want); got != want {
					return fmt.Errorf("it is a %s", got)
				}
				return nil
			})
		}
	}
	all := append(slices.Clone(under), beside)
	for _, at := range []*site{s, away} {
		awaitStatus(at, "200hit", all...)
		at.awaitFiles(all...)
	}
	r.order("withdraw", folder, "--block")
	r.order("purge", "/lasting"+title(0)+"/")
	s.awaitFiles(beside)
	awaitStatus(s, "200hit", under...)
	s.awaitFiles(all...)

	// A block reaches a node that was away, and outlasts a control plane that has lost all its data.
	away.Stop()
	r.order("withdraw", "/lasting"+title(0), "--block")
	away.Restart()
	away.AwaitURL(away.url + "/readyz")
	for _, at := range []*site{s, away} {
		awaitStatus(at, "403", under...)
		at.awaitFiles(beside)
	}
	up := r.control[0]
	up.Kill()
	up.Command.Args[len(up.Command.Args)-1] = t.TempDir()
	up.Restart()
	up.AwaitURL(r.routerURL + "/readyz")
	r.order("purge", beside)
	s.awaitFiles()
	awaitStatus(s, "403", under...)
	r.order("withdraw", "/lasting"+title(0), "--undo")
	awaitStatus(s, "200hit", under...)
}
