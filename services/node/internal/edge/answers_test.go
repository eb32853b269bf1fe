package edge

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

// reflectingOrigin serves /small, and lets whichever page asks read it.
func reflectingOrigin(fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if page := r.Header.Get("Origin"); page != "" {
			w.Header().Set("Access-Control-Allow-Origin", page)
			w.Header().Set("Access-Control-Allow-Credentials", "true")
		}
		serving(film[:small], slices.Concat([]string{"ETag", `"one"`}, fields)...)(w, r)
	}
}

func TestEachPageGetsItsOwnCORSFieldsFromOneCopy(t *testing.T) {
	for name, fields := range map[string][]string{"Vary": {"Vary", "Origin"}, "no Vary, like an object store": nil} {
		for _, first := range [][]string{nil, {"Origin", "https://a.example"}} {
			t.Run(fmt.Sprint(name, first), func(t *testing.T) {
				r := newRegion(t)
				r.originAnswers(reflectingOrigin(fields...))
				wantBody(t, r.a.get("/small", first...), film[:small])
				r.a.storeRequested(1, "origin>a")
				r.b.keep("/small", small, "a>b")
				for _, page := range []string{"https://a.example", "https://b.example", "https://a.example", "https://b.example"} {
					response := r.b.get("/small", "Origin", page)
					wantEqual(t, "result and fields", response.result()+fmt.Sprint(response.Header["Access-Control-Allow-Origin"]), "hit["+page+"]")
					wantBody(t, response, film[:small])
				}
				wantEqual(t, "requests to the origin", len(r.origin.asked()), 3-len(first)/2)
				if sent := r.origin.sent.Load(); sent > small+2 {
					t.Errorf("the origin sent %d bytes", sent)
				}
				if fields != nil {
					wantEqual(t, "without a page", r.b.get("/small").Header.Get("Access-Control-Allow-Origin"), "")
				}
			})
		}
	}
}

func TestAnOriginWithoutCORSIsAskedOnceForAPage(t *testing.T) {
	r := newRegion(t)
	for _, item := range []string{"/1/small", "/2/small", "/3/small"} {
		r.a.keep(item, small, "origin>a")
		wantBody(t, r.a.get(item, "Origin", "https://a.example"), film[:small])
	}
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 4)
}

func TestAnotherVariantIsNeverServed(t *testing.T) {
	for _, field := range []string{"Origin", "Accept-Language", "Cookie"} {
		r := newRegion(t)
		r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
			serving([]byte("for "+request.Header.Get(field)), "Vary", "Accept-Encoding, "+strings.ToLower(field))(w, request)
		})
		wantBody(t, r.a.get("/v"), []byte("for "))
		r.a.storeRequested(1, "origin>a")
		for _, value := range []string{"a", "b", "a"} {
			wantBody(t, r.a.get("/v", field, value), []byte("for "+value))
		}
		wantEqual(t, "the variant held", r.a.get("/v").result(), resultHit)
	}
}

func TestTheOriginIsAskedOnceForWhatCannotBeShared(t *testing.T) {
	r := newRegion(t)
	for name, c := range map[string]struct {
		origin http.HandlerFunc
		header []string
		status int
	}{
		"busy":                  {answering(503), nil, 503},
		"busy, with a cookie":   {answering(503), []string{"Cookie", "a=b", "Range", "bytes=0-"}, 503},
		"slow down":             {answering(429), []string{"Cookie", "a=b"}, 429},
		"missing":               {http.NotFound, []string{"Range", "bytes=0-"}, 404},
		"moved":                 {answering(302, "Location", "/x"), nil, 302},
		"private":               {serving(film[:small], "Cache-Control", "private"), nil, 200},
		"a private range":       {serving(film[:small], "Cache-Control", "private"), []string{"Range", "bytes=7-"}, 206},
		"empty":                 {serving(nil), nil, 200},
		"the viewer's own copy": {serving(film[:small], "ETag", `"one"`), []string{"If-None-Match", `"one"`}, 304},
		"no answer":             {hangUp, nil, 502},
	} {
		r.originAnswers(c.origin)
		r.a.cfg.Transport.(*http.Transport).CloseIdleConnections() // net/http asks again if a used one closes
		before := len(r.origin.asked())
		response := r.a.get("/"+strings.ReplaceAll(name, " ", "-"), c.header...)
		_, err := io.ReadAll(response.Body)
		check(t, err)
		wantEqual(t, name, fmt.Sprint(response.StatusCode, len(r.origin.asked())-before), fmt.Sprint(c.status, 1))
	}
	r.originAnswers(serving(film, "Cache-Control", "private", "ETag", `"one"`))
	wantBody(t, r.a.get("/large", "Range", from(7)), film[7:])
}

func TestForwardingFieldsAreAppendedTo(t *testing.T) {
	r := newRegion(t)
	came := []string{"X-Forwarded-For", "203.0.113.9", "Via", "1.1 front", "Forwarded", "for=203.0.113.9", "X-Forwarded-Proto", "https"}
	for path, own := range map[string][]string{"/small": nil, "/own/small": {"Authorization", "Bearer x"}, "/live.m3u8": nil} {
		r.a.get(path, slices.Concat(came, own)...)
		header := r.origin.last().Header
		wantEqual(t, path, fmt.Sprint(header["X-Forwarded-For"], header["Via"], header["Forwarded"]),
			"[203.0.113.9, 127.0.0.1] [1.1 front, 1.1 foresite] [for=203.0.113.9, for=127.0.0.1]")
		wantEqual(t, "the scheme for "+path, header.Get("X-Forwarded-Proto") == "https", path != "/small")
	}
}

func TestARedirectDoesNotShowTheOrigin(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(answering(http.StatusMovedPermanently, "Location", r.origin.URL+"/film/?a=%2B"))
	for _, header := range [][]string{nil, {"Authorization", "Bearer x"}} {
		wantEqual(t, "the address", r.a.get("/film", header...).Header.Get("Location"), "/film/?a=%2B")
	}
}

func TestAPlaylistIsKeptForItsStatedLifetime(t *testing.T) {
	for path, kind := range map[string]string{
		"/a.m3u8": "text/plain", "/a.mpd": "text/xml", "/a.ism/Manifest": "text/xml", "/typed": "application/vnd.ms-sstr+xml",
	} {
		r := newRegion(t)
		r.originAnswers(inTurn(serving([]byte("1"), "Content-Type", kind), serving([]byte("2"), "Content-Type", kind)))
		wantBody(t, r.b.get(path), []byte("1"))
		wantBody(t, r.b.get(path), []byte("2"))

		r.originAnswers(serving([]byte("list"), "Content-Type", kind, "Cache-Control", "max-age=3600"))
		wantBody(t, r.a.get(path), []byte("list"))
		wantBody(t, r.c.get(path), []byte("list"))
		r.c.storeRequested(1, "origin>a>c")
		r.c.spool.DropOthers(path, nil)
		r.a.Decline(path)
		r.a.Tick(time.Now().Add(time.Minute))
		r.origin.Close()
		for _, s := range []*site{r.a, r.c} {
			response := s.get(path + "?CMCD=ot%3Dm")
			wantEqual(t, path+" at "+s.cfg.Site, response.result(), resultHit)
			wantBody(t, response, []byte("list"))
		}
	}
}

func TestALivePlaylistIsSharedButNotWrittenToFlash(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(serving([]byte("live"), "Cache-Control", "max-age=50"))
	for range 3 {
		wantBody(t, r.a.get("/live.m3u8"), []byte("live"))
	}
	wantEqual(t, "requests to the origin, and reports", fmt.Sprint(len(r.origin.asked()), r.a.requested(0)), "1 []")
}

func TestAPlaylistThatNamesTheViewersHostIsNotShared(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
		serving([]byte("http://"+request.Header.Get("X-Forwarded-Host")+"/1.ts"), "Cache-Control", "max-age=3600")(w, request)
	})
	for _, host := range []string{"wrong.example", "tv.example"} {
		wantBody(t, r.a.getFrom(host, "/a.m3u8"), []byte("http://"+host+"/1.ts"))
	}
}

func chunked(body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) } // the rig flushes each piece
}

func TestAChunkedAnswerStreamsAndIsStored(t *testing.T) {
	for _, size := range []int64{small, slice, large} {
		r := newRegion(t)
		r.originAnswers(chunked(film[:size]))
		release := r.origin.hold(t, 1)
		response := r.a.get("/c")
		start := make([]byte, 100)
		_, err := io.ReadFull(response.Body, start)
		check(t, err)
		release()
		wantBody(t, response, film[len(start):size])
		r.a.storeRequested(1, "origin>a")
		r.a.wantHeld("/c")
		wantBody(t, r.a.get("/c", "Range", "bytes=5-9"), film[5:10])
		wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
		r.b.keep("/c", size, "origin>a>b")
		r.c.fill("/c", size-1, "origin>a>c")
		r.c.fills.Wait()
		wantEqual(t, "stored at the wrong size", r.c.cfg.Store.Has("/c"), false)
	}
}

func TestAChunkedAnswerThatBreaksOffLooksBrokenAndIsNotReported(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
		chunked(film[:small])(w, request)
		die()
	})
	if body, err := io.ReadAll(r.a.get("/c").Body); err == nil {
		t.Errorf("%d bytes look whole", len(body))
	}
	wantEqual(t, "reports", len(r.a.requested(0)), 0)
}
