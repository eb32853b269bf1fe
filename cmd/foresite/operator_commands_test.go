package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/coretest"
)

// operated is `up` on the chain origin, a, b. The origin has the 100 bytes of /film.mp4.
type operated struct {
	*daemon
	topology string
}

func startOperated(t *testing.T, more ...string) operated {
	t.Helper()
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/film.mp4":
			w.Header().Set("Content-Length", "100")
		case "/broken.mp4":
			w.WriteHeader(http.StatusBadGateway)
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	t.Cleanup(origin.Close)
	path := filepath.Join(t.TempDir(), "net.yaml")
	coretest.Must(t, os.WriteFile(path, fmt.Appendf(nil, `{region: north, origin_url: %q,
sites: [{name: a, capacity: 1KB}, {name: b, capacity: 1KB}], links: [{between: [origin, a]}, {between: [a, b]}]}`, origin.URL), 0o600))
	return operated{startUp(t, append(more, "--topology", path)...), path}
}

// order runs a command against the deployment, and checks what it prints on either stream.
func (o operated) order(line string, status int, want string) {
	o.t.Helper()
	got, out, errs := pipeThrough(o.t, "", strings.ReplaceAll(line, "NET", o.topology), "--kafka", o.kafka, "--nats", o.nats)
	if got != status || !strings.Contains(out+errs, want) {
		o.t.Errorf("%s: status %d with %q, want %d with %q", line, got, out+errs, status, want)
	}
}

func TestOrdersChangeWhatTheRouterAnswers(t *testing.T) {
	const fromB, viaA, originOnly = "/v1/lookup?site=b&item=/film.mp4", `"sources":[{"site":"a"`, `"sources":[{"site":"origin"`
	up := startOperated(t)
	up.order("pin /film.mp4 --site a --topology NET", exitDone, "Decisions: 1 prefetch.")
	up.await(fromB, viaA)
	up.await("/v1/status", `"name":"a","in_service":true,"capacity":1000,"bytes":100`)

	up.order("drain a", exitDone, "Decisions: 1 close.")
	up.await(fromB, originOnly)
	up.order("drain a", exitDone, "already draining")
	up.order("drain a --undo", exitDone, "Decisions: 1 open.")
	up.await(fromB, viaA)

	up.order("withdraw /film.mp4", exitDone, "Decisions: 1 evict.")
	up.await(fromB, originOnly)
	up.call("POST", "/v1/events", `{"site":"a","item":"/film.mp4","size":100}`)
	up.await("/v1/status", `"op":"stream"`)
	up.order("withdraw /film.mp4 --undo", exitDone, "applied")
	up.order("purge /nothing", exitDone, "No site holds it on disk.")
	up.order("purge /nothing --undo", exitUsage, "a purge cannot be undone")
	up.call("POST", "/v1/events", `{"site":"a","item":"/film.mp4","size":100}`)
	up.await(fromB, viaA)

	story := outputOf(t, "", "explain --item /film.mp4 --kafka "+up.kafka, "--topology", up.topology)
	for want, times := range map[string]int{"an operator has pinned it": 2, "an operator has withdrawn it": 2, "Held at    a,": 1} {
		if strings.Count(story, want) != times {
			t.Errorf("want %q %d times in\n%s", want, times, story)
		}
	}
}

func TestAnAnnouncedReleaseIsFetchedAhead(t *testing.T) {
	up := startOperated(t)
	up.call("POST", "/v1/events", `{"site":"a","item":"old","size":10}`+"\n"+`{"site":"b","item":"old","size":10}`)
	up.order("announce /next.mp4 --requests 500 --size 100 --release 3d", exitDone, "In the day before the release")
	up.order("announce /unpublished.mp4 --requests 500 --topology NET", exitDone, "Without its size")
	up.order("announce /film.mp4 --requests 500 --release 1h --topology NET", exitDone, "Decisions: 2 prefetch.")
	up.await("/v1/lookup?site=b&item=/film.mp4", `"held":true`)
	up.order("announce /film.mp4 --undo", exitDone, "applied")
}

func TestAnOrderFindsTheDefaultRegionOnAnEmptyLog(t *testing.T) {
	operated{daemon: startUp(t)}.order("drain v1", exitDone, "Decisions: 1 close.")
}

func TestOrdersThatGoWrongSaySo(t *testing.T) {
	up := startOperated(t)
	up.order("drain a", exitUsage, "the log is empty")
	up.order("drain a --region south", exitFailed, `unknown region "south"`)
	up.order("drain z --region north", exitFailed, `rejected: unknown site "z"`)
	up.order("drain z --topology NET", exitFailed, `no cache site "z"`)
	up.order("drain a --region south --topology NET", exitFailed, `no region "south"`)
	up.order("drain a --wait 0", exitUsage, `the regions ["north" "south"]`)
	up.order("drain a --wait 0 --region north", exitDone, "is in the log")
	up.order("pin /broken.mp4 --topology NET", exitDone, "502 Bad Gateway")
	up.order("announce x", exitUsage, "--requests")
	up.order("announce x --requests 5 --release soon", exitUsage, "not a time")
	up.order("pin x --size big", exitUsage, "--size")
}

func TestUpsLivePageFollowsRequestsAndOrdersInChromium(t *testing.T) {
	const title = `<img src=x onerror=alert(1)>`
	up, tab := startOperated(t, "--policy", "lru"), browsertest.Start(t)
	shows := func(part, text string) {
		t.Helper()
		tab.Await(fmt.Sprintf("document.getElementById(%q).innerText.includes(%q)", part, text))
	}
	tab.Do(chromedp.Navigate(up.url))
	shows("summary", "2 of 2")
	var events strings.Builder
	for ago := 60; ago >= 0; ago -= 20 {
		fmt.Fprintf(&events, `{"time":%d,"site":"b","item":%q,"size":250}`+"\n", time.Now().Unix()-int64(ago)*60, title)
	}
	up.call("POST", "/v1/events", events.String())
	up.order("drain a", exitDone, "1 close")
	shows("sites", "25.0%")
	shows("sites", "drained")
	shows("titles", title)
	shows("titles", "Forecast")
	shows("decisions", "origin>a>b")
	coretest.Equal(t, browsertest.Eval[int](tab, "document.images.length"), 0)
	_, complaints := tab.Seen()
	coretest.List(t, complaints)
}

func TestOnlyViewersNeedNoToken(t *testing.T) {
	t.Setenv("FORESITE_TOKEN", "open-sesame")
	up := startOperated(t)
	for path, want := range map[string]string{"/": "401", "/v1/status": "401", "/v1/lookup?site=a&item=x": "401", "/v1/play/north/a/broken.mp4": "502"} {
		coretest.Equal(t, up.call("GET", path, "")[:3], want) // the last is the origin's answer, after the redirect
	}
}

func TestAnAnnouncedManifestReachesThePlacer(t *testing.T) {
	up, dir := startOperated(t), t.TempDir()
	for name, text := range map[string]string{"index.m3u8": "#EXTM3U\n#EXTINF:4,\n1.ts\n#EXTINF:4,\n2.ts\n#EXT-X-ENDLIST\n", "1.ts": "abc", "2.ts": "de"} {
		coretest.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	announce := "announce /vod/heat --requests 500 --topology NET --manifest " + filepath.Join(dir, "index.m3u8")
	up.order(announce, exitDone, "Title /vod/heat: 500 viewings, and an opening of 2 items, 5 B.\nRegion \"north\" applied")
	up.order(announce+" --opening 3s", exitDone, "an opening of 1 item")
	up.call("POST", "/v1/events", `{"site":"a","item":"old","size":10}`)
	up.await("/v1/status", `"item":"old"`)
	for _, definition := range policy.Table() { // each must get past the parts in the log
		if definition.Name != "perfect" {
			outputOf(t, "", "backtest --json --kafka "+up.kafka, "--topology", up.topology, "--policy", definition.Name)
		}
	}
	up.order(announce+" --size 5", exitUsage, "neither --size")
	up.order("announce /vod/heat --requests 500 --topology NET --manifest absent.mpd", exitFailed, "/vod/heat/absent.mpd: it answered 404")
}
