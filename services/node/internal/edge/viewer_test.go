package edge

import (
	"bytes"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

func TestHitsAndMissesAnswerAsTheOriginDoes(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large", large, "origin>a")
	date, earlier := modified.Format(http.TimeFormat), modified.Add(-time.Hour).Format(http.TimeFormat)
	for _, header := range [][]string{
		{}, {"Range", "bytes=0-1"}, {"Range", "bytes=4194000-4195000"}, {"Range", from(large - 9)}, {"Range", "bytes=-500"},
		{"Range", "bytes=8000000-99999999"}, {"Range", from(large)}, {"Range", "bytes=9-1"},
		{"If-None-Match", `"one"`}, {"If-None-Match", `"two"`, "Range", "bytes=5-6"}, {"If-Modified-Since", date},
		{"If-Match", `"two"`}, {"If-Unmodified-Since", earlier},
		{"Range", "bytes=5-6", "If-Range", `"one"`}, {"Range", "bytes=5-6", "If-Range", date}, {"Range", "bytes=5-6", "If-Range", `"two"`},
	} {
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			want := r.origin.ask(t, method, "/large", header...)
			body, err := io.ReadAll(want.Body)
			check(t, err)
			r.b.Decline("/large")
			for _, s := range []*site{r.a, r.b} {
				got := s.ask(t, method, "/large", header...)
				what := fmt.Sprint(method, header, " at ", s.cfg.Site)
				wantEqual(t, what, got.StatusCode, want.StatusCode)
				if want.StatusCode >= http.StatusBadRequest { // its words are the origin's own
					sized := want.Header.Get("Content-Range")
					wantEqual(t, what+": "+sized, sized == "" || got.Header.Get("Content-Range") == sized, true)
					continue
				}
				for _, name := range []string{"Content-Range", "Content-Length", "Content-Type", "ETag", "Last-Modified", "Accept-Ranges"} {
					wantEqual(t, what+": "+name, got.Header.Get(name), want.Header.Get(name))
				}
				wantBody(t, got, body)
			}
		}
	}
}

func TestSeveralRanges(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/large", large, "origin>a")
	for _, s := range []*site{r.a, r.b} {
		response := s.get("/large", "Range", "bytes=5000000-5000009,50-59,-3")
		_, parameters, err := mime.ParseMediaType(response.Header.Get("Content-Type"))
		check(t, err)
		parts := multipart.NewReader(response.Body, parameters["boundary"])
		for _, span := range []httpcache.Span{{Start: 5_000_000, End: 5_000_010}, {Start: 50, End: 60}, {Start: large - 3, End: large}} {
			part, err := parts.NextPart()
			check(t, err)
			wantEqual(t, "the part", part.Header.Get("Content-Range"), span.ContentRange(large))
			if body, err := io.ReadAll(part); err != nil || !bytes.Equal(body, film[span.Start:span.End]) {
				t.Fatalf("%v at %s: %q, %v", span, s.cfg.Site, body, err)
			}
		}
	}
	wantEqual(t, "bytes from the origin", r.origin.sent.Load(), large+23)
}

func TestConcurrentMissesAndTheirFillCrossTheLinkOnce(t *testing.T) {
	r := newRegion(t)
	release := r.origin.hold(t, 1<<20)
	var viewers []reply
	for range 4 {
		viewers = append(viewers, r.a.get("/large"))
		wantEqual(t, "before the command", viewers[0].Header.Get(StatusHeader), resultMiss)
	}
	r.a.fill("/large", large, "origin>a")
	await(t, "the fill to begin", func() bool { return r.a.ask(t, http.MethodHead, "/large").Header.Get(StatusHeader) == resultHit })
	late := r.a.get("/large")
	start := make([]byte, 1<<20)
	if _, err := io.ReadFull(late.Body, start); err != nil || !bytes.Equal(start, film[:len(start)]) {
		t.Fatal("a viewer cannot read the growing file:", err)
	}
	release()
	wantBody(t, late, film[len(start):])
	for _, viewer := range viewers {
		wantBody(t, viewer, film)
	}
	r.a.wantHeld("/large")
	wantEqual(t, "bytes from the origin", r.origin.sent.Load(), large)
	await(t, "the memory to be freed", func() bool { return r.a.spool.Used() == 0 })
}

func TestAFillAfterItsMissHasEndedFetchesNothing(t *testing.T) {
	r := newRegion(t)
	wantBody(t, r.a.get("/small?token=1"), film[:small])
	wantEqual(t, "stored without a command", r.a.cfg.Store.Has("/small"), false)
	r.a.keep("/small", small, "origin>a")
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
}

func TestASeekDoesNotWaitForTheFill(t *testing.T) {
	r := newRegion(t)
	r.origin.hold(t, 1)
	r.a.fill("/large", large, "origin>a")
	await(t, "the fill to begin", func() bool { return r.origin.sent.Load() > 0 })
	r.origin.set(func() { r.origin.before = nil })
	wantBody(t, r.a.get("/large", "Range", from(large-100)), film[large-100:])
}

func TestMissesWorkWithoutMemoryOrRanges(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.SpoolBytes = 0 })
	wantBody(t, r.a.get("/large"), film)
	wantBody(t, r.a.get("/large", "Range", "bytes=0-6", "If-Range", `"two"`), film)

	r = newRegion(t)
	r.origin.handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		request.Header.Del("Range")
		serveFilms(w, request)
	})
	wantBody(t, r.a.get("/large", "Range", from(7)), film[7:])
	wantEqual(t, "requests to an origin that ignores ranges", len(r.origin.asked()), 1)
}

func TestIdleMemoryIsFreed(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.SpoolBytes = fetch.WindowBytes + 2*small })
	for i := range 5 {
		wantBody(t, r.a.get(fmt.Sprint("/", i, "/small")), film[:small])
		if used := r.a.spool.Used(); used > r.a.cfg.SpoolBytes {
			t.Fatalf("%d bytes in use", used)
		}
	}
	await(t, "expiry", func() bool { r.a.Tick(time.Now().Add(time.Minute)); return r.a.spool.Used() == 0 })
}

func TestWhatMayNotBeStoredPassesThrough(t *testing.T) {
	elsewhere := newServer(t)
	r := newRegion(t, func(c *Config) { c.PassQueries, c.Header = true, http.Header{"Timing-Allow-Origin": {"*"}} })
	for path, c := range map[string]struct {
		status          int
		answer, request []string
	}{
		"/a.m3u8":         {status: 200},
		"/a.MPD":          {status: 200},
		"/typed":          {status: 200, answer: []string{"Content-Type", "application/vnd.apple.mpegURL"}},
		"/private":        {status: 200, answer: []string{"Cache-Control", "max-age=5, Private"}},
		"/no-store":       {status: 200, answer: []string{"Cache-Control", "no-store"}},
		"/cookie":         {status: 200, answer: []string{"Set-Cookie", "a=b"}},
		"/varies":         {status: 200, answer: []string{"Vary", "Accept-Encoding, *"}},
		"/for-cdns":       {status: 200, answer: []string{"CDN-Cache-Control", "no-store"}},
		"/a.ism/Manifest": {status: 200},
		"/redirect":       {status: 302, answer: []string{"Location", elsewhere.URL}},
		"/missing":        {status: 404},
		"/secret":         {status: 200, request: []string{"Authorization", "Bearer x"}},
		"/query?a=1":      {status: 200},
	} {
		r.origin.set(func() {
			r.origin.handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
				if c.answer != nil {
					w.Header().Set(c.answer[0], c.answer[1])
				}
				w.Header().Set("Content-Length", fmt.Sprint(len(request.RequestURI+request.Header.Get("Cookie"))))
				w.WriteHeader(c.status)
				_, _ = io.WriteString(w, request.RequestURI+request.Header.Get("Cookie"))
			})
		})
		for _, viewer := range []string{"who=1", "who=2"} {
			response := r.a.get(path, append(c.request, "Cookie", viewer)...)
			wantEqual(t, path, fmt.Sprint(response.StatusCode, response.Header[StatusHeader], response.Header["Timing-Allow-Origin"]), fmt.Sprint(c.status, " [pass] [*]"))
			wantBody(t, response, []byte(path+viewer))
		}
		if c.request == nil && r.a.Apply(schemas.Command{Op: schemas.OpFill, Item: path, Size: int64(len(path))}) == nil {
			r.a.fills.Wait()
		}
	}
	events, _ := r.a.reported()
	wantEqual(t, "items, reports and requests elsewhere", r.a.cfg.Store.Usage().Items+len(events)+len(elsewhere.asked()), 0)
}

func TestBadRequestsReachNobody(t *testing.T) {
	r := newRegion(t)
	for _, path := range []string{
		"/../small", "/%2e%2e/small", "/a%2f..%2fsmall", "/a%00", fetch.PeerPath + "?item=/../small",
		fetch.PeerPath + "?item=/small&via=nowhere>a", fetch.PeerPath + "?item=/small&via=origin>a>b", fetch.PeerPath + "?item=/small&via=a>b>a",
	} {
		wantEqual(t, path, r.a.get(path).StatusCode, http.StatusBadRequest)
	}
	wantEqual(t, "POST", r.a.ask(t, http.MethodPost, "/small").StatusCode, http.StatusMethodNotAllowed)
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 0)
	r.origin.Close()
	wantEqual(t, "without an origin", r.a.get("/small").StatusCode, http.StatusBadGateway)
	wantEqual(t, "a playlist without an origin", r.a.get("/a.m3u8").StatusCode, http.StatusBadGateway)
}

func TestReports(t *testing.T) {
	r := newRegion(t)
	reports := func(count int) (events []schemas.Event) {
		await(t, "reports", func() bool { events, _ = r.b.reported(); return len(events) >= count })
		return events
	}
	wantBody(t, r.b.ask(t, http.MethodHead, "/x%20y/small"), nil)
	wantBody(t, r.b.get("/%78%20y/small", "Range", "bytes=0-99"), film[:100])
	reports(2)
	r.b.keep("/x%20y/small", small, "origin>a>b")
	wantBody(t, r.b.get("/x%20y/small"), film[:small])
	reports(3)
	r.b.Tick(time.Now().Add(time.Minute))

	var sessions []string
	carried := map[string]int64{}
	for _, e := range reports(5) {
		if e.Kind == schemas.KindFlow {
			carried[e.Link] += e.Bytes
		} else {
			sessions = append(sessions, fmt.Sprintf("%s %s %d %d", e.Kind, e.Item, e.Size, e.Bytes))
		}
		check(t, e.Validate())
	}
	wantEqual(t, "sessions", strings.Join(sessions, ", "), "start /x%20y/small 100000 0, end  0 100, request /x%20y/small 100000 100000")
	wantEqual(t, "flows", fmt.Sprint(carried), "map[a>b:100000 origin>a:100000]")
}
