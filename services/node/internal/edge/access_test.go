package edge

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/access"
	"example.com/foresite/services/node/internal/fetch"
)

// newPaidRegion has an origin that serves only nodes, and a service that admits whoever shows the word paid.
func newPaidRegion(t *testing.T, adjust ...func(*Config)) (r *region, service *server) {
	service = newServer(t)
	service.handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if !strings.Contains(request.Header.Get("X-Original-URI")+request.Header.Get("Cookie")+request.Header.Get("Authorization"), "paid") {
			answering(http.StatusUnauthorized, "WWW-Authenticate", "Bearer")(w, request)
		}
	})
	r = newRegion(t, slices.Insert(adjust, 0, func(c *Config) {
		c.Authorisation = access.Config{URL: service.URL, Memory: time.Hour, Timeout: time.Minute}
		c.OriginHost, c.OriginHeader, c.PeerTokens = "films.internal", http.Header{"X-Origin-Key": {"k"}}, fetch.PeerTokens{secret.New("peers")}
	})...)
	r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
		if request.Host != "films.internal" || fmt.Sprint(request.Header["X-Origin-Key"]) != "[k]" {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		serveFilms(w, request)
	})
	return r, service
}

func TestPaidVideoIsCachedAndEachViewerChecked(t *testing.T) {
	r, service := newPaidRegion(t)
	wantBody(t, r.a.get("/small?token=paid"), film[:small])
	r.a.storeRequested(1, "origin>a")
	r.b.route("a>b")
	for _, header := range [][]string{{"Cookie", "paid"}, {"Authorization", "Bearer paid"}} {
		wantEqual(t, fmt.Sprint(header), r.a.get("/small", header...).result(), resultHit)
		wantBody(t, r.b.get("/small", header...), film[:small])
	}
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
	for _, header := range [][]string{nil, {"Cookie", "free"}, {"X-Original-URI", "/paid"}, {"Range", "bytes=0-1"}, {"If-None-Match", `"one"`}} {
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			response := r.a.ask(t, method, "/small", header...)
			wantEqual(t, fmt.Sprint(method, header), fmt.Sprint(response.StatusCode, response.Header["Www-Authenticate"]), "401 [Bearer]")
		}
	}
	wantBody(t, r.a.ask(t, http.MethodOptions, "/small"), nil)

	asked := len(service.asked())
	for n := range 3 {
		wantBody(t, r.a.get(fmt.Sprint("/small?token=paid&CMCD=bl%3D", n), "Range", between(0, int64(n))), film[:n+1])
	}
	wantEqual(t, "questions for a viewer who is known", len(service.asked()), asked)
}

func TestEachSecretGoesOnlyWhereItBelongs(t *testing.T) {
	r, service := newPaidRegion(t)
	r.b.route("a>b")
	response := r.b.get("/missing", "Cookie", "paid", "X-Origin-Key", "guess")
	for name, c := range map[string]struct {
		header http.Header
		want   string
	}{
		"the origin": {r.origin.last().Header, "[k] []"}, "a peer": {r.a.last().Header, "[] [Bearer peers]"},
		"the service": {service.last().Header, "[guess] []"}, "the viewer": {response.Header, "[] []"},
	} {
		wantEqual(t, name, fmt.Sprint(c.header["X-Origin-Key"], c.header["Authorization"]), c.want)
	}
}

func TestAuthorisationFailsClosedAndRemembersNoFailure(t *testing.T) {
	r, service := newPaidRegion(t)
	r.a.keep("/small", small, "origin>a")
	for _, failure := range []http.HandlerFunc{answering(500), answering(404), answering(302, "Location", "/login"), hangUp} {
		service.set(func() { service.handler = failure })
		wantEqual(t, "while it fails", r.a.get("/small").StatusCode, http.StatusServiceUnavailable)
	}
	service.set(func() { service.handler = answering(http.StatusNoContent, "Cache-Control", "no-store") })
	wantBody(t, r.a.get("/small"), film[:small])
	service.set(func() { service.handler = answering(http.StatusForbidden) })
	wantEqual(t, "after an answer that was not to be kept", r.a.get("/small").StatusCode, http.StatusForbidden)

	r, service = newPaidRegion(t, func(c *Config) { c.Authorisation.Timeout = time.Millisecond })
	service.set(func() {
		service.handler = http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) { <-request.Context().Done() })
	})
	wantEqual(t, "while it is silent", r.a.get("/small").StatusCode, http.StatusServiceUnavailable)
}

func TestWhereViewersAreCheckedPeersNeedAToken(t *testing.T) {
	const asPeer = fetch.PeerPath + "?item=/small&via=origin>a"
	r, _ := newPaidRegion(t, func(c *Config) { c.PeerTokens = nil })
	wantEqual(t, "with an authoriser", r.a.get(asPeer).StatusCode, http.StatusForbidden)
	wantEqual(t, "through nginx", newRegion(t).a.get(asPeer, FrontHeader, "nginx").StatusCode, http.StatusForbidden)
}

func TestABlockRefusesEverySpellingUnderItsFolderAndNothingBeside(t *testing.T) {
	r := newRegion(t)
	release := r.origin.hold(t, 1<<20)
	underWay := r.a.get("/film/large")
	r.a.Block([]schemas.Order{{Item: "/film", Block: true}, {Item: "/film2"}})
	release()
	if body, err := io.ReadAll(underWay.Body); err == nil {
		t.Errorf("a download went on to its end of %d bytes", len(body))
	}
	for _, path := range []string{"/film/small", "/film/hd/small?v=1", "/%66ilm%2Fsmall", "/film//small", "/hdntl=x/film/small", "/film/a.m3u8"} {
		wantEqual(t, path, r.a.get(path, "Authorization", "Bearer x").StatusCode, http.StatusForbidden)
	}
	wantEqual(t, "for a peer", r.a.get(fetch.PeerPath+"?item=/film/small&via=origin>a").StatusCode, http.StatusNotFound)
	wantEqual(t, "a fill", r.a.Apply(schemas.Command{Op: schemas.OpFill, Item: "/film/small", Size: small}), errBlocked)
	wantBody(t, r.a.get("/film2/small"), film[:small])
}

func TestAPurgeLeavesNothingOnDiskInMemoryOrToBeTakenFromAPeer(t *testing.T) {
	r, second := newRegion(t), noise(2, large)
	r.originAnswers(serving(film, "ETag", `"one"`, "Cache-Control", "max-age=3600"))
	r.b.keep("/film/held#1", slice, "origin>a>b")
	r.b.keep("/film2/held#1", slice, "origin>a>b")
	r.a.keep("/film/at-a-peer", large, "origin>a")
	wantBody(t, r.b.get("/film/in-memory"), film)
	r.b.route("a>b")
	r.originAnswers(serving(second, "ETag", `"one"`))
	dropped, err := r.b.Purge([]string{"/film/"})
	check(t, err)
	wantEqual(t, "dropped", fmt.Sprint(dropped), "[/film/held#1]")
	for path, want := range map[string][]byte{"/film/held": second, "/film/at-a-peer": second, "/film/in-memory": second, "/film2/held": film} {
		wantBody(t, r.b.get(path, "Range", between(slice, slice+9)), want[slice:slice+10])
	}
}
