package orders

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// rig announces 100 viewings in a region whose origin serves a folder below /bucket.
type rig struct {
	Delivery
	t      *testing.T
	dir    string
	target Target
	log    bytes.Buffer
	// gate, if set, sees each request first, and reports whether it has answered.
	gate func(http.ResponseWriter, *http.Request) bool
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, dir: t.TempDir(), target: plainTarget("north")}
	files := http.StripPrefix("/bucket", http.FileServer(http.Dir(r.dir)))
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if r.gate == nil || !r.gate(w, request) {
			files.ServeHTTP(w, request)
		}
	}))
	t.Cleanup(origin.Close)
	r.target.originURL = origin.URL + "/bucket"
	r.Order = schemas.Event{Kind: schemas.KindAnnounce, Requests: 100}
	r.Listing, r.Log = Listing{Opening: time.Minute, Naming: Naming{Slice: 10}}, zerolog.New(&r.log)
	return r
}

func (r *rig) write(name, text string) {
	name = filepath.Join(r.dir, name)
	coretest.Must(r.t, os.MkdirAll(filepath.Dir(name), 0o700))
	coretest.Must(r.t, os.WriteFile(name, []byte(text), 0o600))
}

// playlist writes a media playlist of two-second segments.
func (r *rig) playlist(name string, references ...string) {
	r.write(name, "#EXTM3U\n#EXTINF:2,\n"+strings.Join(references, "\n#EXTINF:2,\n")+"\n#EXT-X-ENDLIST\n")
}

func (r *rig) announce(item string, manifests ...string) ([]schemas.Event, error) {
	r.Order.Item, r.Listing.Manifests = item, manifests
	return r.events(r.t.Context(), &r.target)
}

func (r *rig) gives(item string, want ...string) {
	r.t.Helper()
	events, err := r.announce(item, r.Listing.Manifests...)
	coretest.Must(r.t, err)
	var got []string
	for _, e := range events {
		line := fmt.Sprintf("%s=%d x%g:", e.Item, e.Size, e.Requests)
		for _, p := range e.Parts {
			line += fmt.Sprintf(" %s=%d", p.Item, p.Size)
		}
		got = append(got, line)
	}
	coretest.List(r.t, got, want...)
}

const heat = "/vod/heat=0 x100: /vod/heat/720p/1.ts=3 /vod/heat/720p/2.ts=20"

func (r *rig) writeHeat(first, second string) {
	r.playlist("vod/heat/master.m3u8", first, second)
	r.write("vod/heat/720p/1.ts", "abc")
	r.write("vod/heat/720p/2.ts", strings.Repeat("x", 20))
}

func TestEveryWayToNameAManifestGivesTheSameOpening(t *testing.T) {
	r := newRig(t)
	r.writeHeat("720p/1.ts", "/vod/heat/720p/2.ts")
	r.gate = func(w http.ResponseWriter, request *http.Request) bool {
		moved := request.URL.Path == "/bucket/old.m3u8"
		if moved {
			http.Redirect(w, request, "/bucket/vod/heat/master.m3u8", http.StatusFound)
		}
		return moved
	}
	for _, item := range []string{"/vod/heat", "/vod/heat/", "/vod/heat/master.m3u8", r.target.originURL + "/vod/heat/master.m3u8", "/old.m3u8"} {
		r.gives(item, heat)
	}
	for _, manifest := range []string{"master.m3u8", "/vod/heat/master.m3u8", r.target.originURL + "/vod/heat/master.m3u8"} {
		r.Listing.Manifests = []string{manifest}
		r.gives("/vod/heat", heat)
	}
	r.Listing.Manifests, r.target.originURL = []string{filepath.Join(r.dir, "vod/heat/master.m3u8")}, ""
	r.gives("/vod/heat", heat)
	coretest.Equal(t, r.log.String(), "")
}

func TestAPrivateOriginTellsSizesToASignedGet(t *testing.T) {
	r := newRig(t)
	r.writeHeat("720p/1.ts?token=a&expires=1", r.target.originURL+"/vod/heat/720p/2.ts?token=a")
	r.Access.Header = http.Header{"Key": {"k"}}
	r.gate = func(w http.ResponseWriter, request *http.Request) bool {
		refused := request.Header.Get("Key") != "k" || request.Method != http.MethodGet || request.FormValue("token") != "a"
		if refused {
			w.WriteHeader(http.StatusForbidden)
		}
		return refused
	}
	r.gives("/vod/heat/master.m3u8?token=a", heat)
}

func TestNoOtherHostIsAsked(t *testing.T) {
	r := newRig(t)
	var asked, secrets atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		asked.Add(1)
		secrets.Add(int32(len(request.Header["Key"])))
		http.FileServer(http.Dir(r.dir)).ServeHTTP(w, request)
	}))
	t.Cleanup(other.Close)
	r.Access.Header = http.Header{"Key": {"k"}}
	r.writeHeat("720p/1.ts", other.URL+"/vod/heat/720p/2.ts")
	r.gives("/vod/heat", "/vod/heat=0 x100: /vod/heat/720p/1.ts=3")
	coretest.Equal(t, strings.Contains(r.log.String(), "other hosts"), true)
	r.gives(strings.TrimPrefix(other.URL, "http:")+"/vod/heat/master.m3u8", heat)

	r.gate = func(w http.ResponseWriter, request *http.Request) bool {
		http.Redirect(w, request, other.URL+"/vod/heat/master.m3u8", http.StatusFound)
		return true
	}
	_, err := r.announce("/vod/heat", "master.m3u8")
	coretest.Fails(t, err, "which is not asked unless you name it")
	coretest.Equal(t, asked.Load(), 0)

	r.gate = nil
	r.Listing.Manifests = nil
	r.gives(other.URL+"/vod/heat/master.m3u8", heat)
	coretest.Equal(t, asked.Load(), 1) // the sizes are the origin's
	coretest.Equal(t, secrets.Load(), 0)
}

func TestItemsAreNamedByTheCacheKeyAndThePattern(t *testing.T) {
	r := newRig(t)
	r.playlist("p/heat.m3u8", "/s/0a/p/heat/n1?v=2&user=7", "/s/0b/p/heat/n2?v=2")
	r.write("p/heat/n1", "a")
	r.write("p/heat/n2", "ab")
	var err error
	r.target.key, err = cachekey.Spec{Exact: true, Host: true, KeepQuery: []string{"v"}, Rewrites: []cachekey.Rewrite{{Match: "^/s/\\w+/", Replace: "/"}}}.Build()
	coretest.Must(t, err)
	_, err = r.announce("/p/heat.m3u8")
	coretest.Fails(t, err, "as in //HOST/p/heat.m3u8")
	_, err = r.announce("//cdn.example/p/heat.m3u8")
	coretest.Fails(t, err, "give no title and position")

	r.Listing.Pattern = regexp.MustCompile(`/p/(\w+)/n(?P<position>\d+)`)
	events, err := r.announce("//cdn.example/p/heat")
	coretest.Must(t, err)
	coretest.Equal(t, events[0].Item, "heat")
	coretest.List(t, events[0].Parts,
		schemas.TitlePart{Item: "//cdn.example/p/heat/n1?v=2", Size: 1, Title: "heat", Rendition: "main", Segment: 2},
		schemas.TitlePart{Item: "//cdn.example/p/heat/n2?v=2", Size: 2, Title: "heat", Rendition: "main", Segment: 3})
}

func TestRenditionsInSingleFilesShareTheViewers(t *testing.T) {
	r := newRig(t)
	file := func(name string) string {
		return `<Representation><BaseURL>` + name + `</BaseURL><SegmentBase indexRange="2-4"/></Representation>`
	}
	r.write("t/manifest.mpd", `<MPD mediaPresentationDuration="PT2M"><Period><AdaptationSet>`+file("hi.mp4")+file("lo.mp4")+
		`</AdaptationSet><AdaptationSet contentType="audio">`+file("en.mp4")+`</AdaptationSet></Period></MPD>`)
	r.write("t/hi.mp4", strings.Repeat("x", 50))
	r.write("t/lo.mp4", strings.Repeat("x", 18))
	r.write("t/en.mp4", strings.Repeat("x", 10))
	r.gives("/t", "/t/hi.mp4=0 x50: /t/hi.mp4#0=10 /t/hi.mp4#1=10 /t/hi.mp4#2=10", "/t/lo.mp4=0 x50: /t/lo.mp4#0=10", "/t/en.mp4=10 x100:")
	r.Listing.Slice = 0
	r.gives("/t", "/t/hi.mp4=50 x50:", "/t/lo.mp4=18 x50:", "/t/en.mp4=10 x100:")
	r.Listing.Slice, r.Order.Undo, r.Order.Requests = 10, true, 0
	r.gives("/t", "/t/hi.mp4=0 x0:", "/t/lo.mp4=0 x0:", "/t/en.mp4=10 x0:")

	r.Order.Undo, r.Order.Requests = false, 100
	r.write("t/en.mp4", "abc")
	_, err := r.announce("/t/manifest.mpd")
	coretest.Fails(t, err, "/t/en.mp4: the manifest has a range to byte 5, and the file has only 3")
}

func TestWhatHasNoManifestIsAnnouncedAsItIs(t *testing.T) {
	r := newRig(t)
	r.write("film.mp4", "abcd")
	r.write("live/index.m3u8", "#EXTM3U\n#EXTINF:2,\n1.ts\n")
	r.gives("/film.mp4", "/film.mp4=4 x100:")
	r.gives("a name", "a name=0 x100:")
	coretest.Equal(t, r.log.String(), "")
	for item, warning := range map[string]string{"/soon": "usual names", "/soon/master.m3u8": "404", "/live": "it is live"} {
		r.log.Reset()
		r.gives(item, item+"=0 x100:")
		coretest.Equal(t, strings.Contains(r.log.String(), warning), true)
	}
	r.Order.Undo, r.Order.Requests = true, 0
	r.gives("/live/index.m3u8", "/live/index.m3u8=0 x0:")
}

func TestAManifestThatWasNamedMustBeUsable(t *testing.T) {
	r := newRig(t)
	r.write("live/index.m3u8", "#EXTM3U\n#EXTINF:2,\n1.ts\n")
	r.playlist("t/index.m3u8", "1.ts?token=secret")
	_, err := r.announce("/live/index.m3u8")
	coretest.Fails(t, err, "it is live")
	_, err = r.announce("/soon", "master.m3u8")
	coretest.Fails(t, err, "/soon/master.m3u8: it answered 404")
	_, err = r.announce("/t/index.m3u8")
	coretest.Fails(t, err, "/t/1.ts: it answered 404")
	_, err = r.announce("heat", filepath.Join(r.dir, "t/index.m3u8"))
	coretest.Fails(t, err, "give the title as its folder")
}

func TestALongListIsSplitIntoEventsThatFit(t *testing.T) {
	for _, folder := range []string{"/t", "/" + strings.Repeat("<", 100)} { // JSON spells each of these in six bytes
		long := release{item: folder}
		for i := range 12_000 {
			long.parts = append(long.parts, part{TitlePart: schemas.TitlePart{Item: fmt.Sprintf("%s/%d.ts", folder, i), Size: 1}, second: float64(-i)})
		}
		left := len(long.parts)
		for i, e := range long.events(schemas.Event{Kind: schemas.KindAnnounce, Requests: 1}) {
			text, err := e.AppendJSON(nil)
			coretest.Must(t, err)
			coretest.Must(t, e.Parse(text))
			coretest.Equal(t, e.Part, int64(i))
			coretest.Equal(t, e.Parts[0].Item, fmt.Sprintf("%s/%d.ts", folder, left-1))
			left -= len(e.Parts)
		}
		coretest.Equal(t, left, 0)
	}
}
