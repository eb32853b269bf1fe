package edge

import (
	"bytes"
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"
)

// expired gives a site a copy of /small whose lifetime has run out.
func (s *site) expired(path string) {
	s.t.Helper()
	s.keep("/small", small, path)
	file, err := s.cfg.Store.Read("/small")
	check(s.t, err)
	defer file.Close()
	file.Renew(file.Meta.Header, 1, 2)
}

func (r *region) originAnswers(handler http.HandlerFunc) {
	r.origin.set(func() { r.origin.handler = handler })
}

func serveForAnHour(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "max-age=3600")
	w.Header().Set("Age", "600")
	serveFilms(w, r)
}

func TestAnExpiredCopyIsCheckedOnce(t *testing.T) {
	for name, origin := range map[string]http.HandlerFunc{
		"unchanged":   serveForAnHour,
		"origin down": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"origin mute": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRegion(t)
			r.a.expired("origin>a")
			r.originAnswers(origin)
			for range 3 {
				response := r.a.get("/small")
				wantBody(t, response, film[:small])
				wantEqual(t, "result", response.Header.Get(StatusHeader), resultHit)
			}
			await(t, "the check", func() bool { return len(r.origin.asked()) > 1 })
			wantEqual(t, "requests to the origin", len(r.origin.asked()), 2)
			wantEqual(t, "bytes from the origin", r.origin.sent.Load(), small)
		})
	}
}

func TestAReplacedItemIsDroppedAndFetchedFromTheOrigin(t *testing.T) {
	r, second := newRegion(t), noise(2, small)
	r.a.keep("/small", small, "origin>a")
	r.b.expired("a>b")
	r.b.route("a>b")
	r.originAnswers(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"two"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(second))
	})
	wantBody(t, r.b.get("/small"), second)
	_, lost := r.b.reported()
	wantEqual(t, "lost", fmt.Sprint(lost, r.b.cfg.Store.Has("/small")), "[/small] false")
}

func TestARemovedItemIsServedToNeitherViewerNorPeer(t *testing.T) {
	r := newRegion(t)
	r.a.expired("origin>a")
	r.b.expired("origin>a>b")
	r.b.route("a>b")
	r.c.route("a>c")
	r.originAnswers(http.NotFound)
	wantEqual(t, "at the holder", r.b.get("/small").StatusCode, http.StatusNotFound)
	wantEqual(t, "by way of a holder", r.c.get("/small").StatusCode, http.StatusNotFound)
}

func TestACopyFromAPeerKeepsItsAge(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(serveForAnHour)
	r.a.keep("/small", small, "origin>a")
	r.b.keep("/small", small, "a>b")
	if age, err := strconv.Atoi(r.b.get("/small").Header.Get("Age")); err != nil || age < 600 || age > 1200 {
		t.Errorf("the age is %d, %v; want a little over 600", age, err)
	}
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
}
