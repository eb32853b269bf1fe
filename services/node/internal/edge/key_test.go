package edge

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/schemas"
)

// echoTargets makes the origin answer with the host and the target that it was asked for.
func (r *region) echoTargets(allowed func(target string) bool) {
	r.origin.set(func() {
		r.origin.handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			w.Header().Set("Content-Length", fmt.Sprint(len(request.Host+request.RequestURI)))
			if !allowed(request.RequestURI) {
				w.WriteHeader(http.StatusForbidden)
			}
			_, _ = fmt.Fprint(w, request.Host, request.RequestURI)
		})
	})
}

func (s *site) getFrom(host, path string) reply {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.URL+path, nil)
	check(s.t, err)
	request.Host = host
	response, err := s.Client().Transport.RoundTrip(request)
	check(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return reply{response}
}

func TestViewersWithTheirOwnTokensShareACopy(t *testing.T) {
	r := newRegion(t)
	r.a.keep("/v/small", small, "origin>a")
	for _, token := range []string{"/v/hdntl=exp=1~acl=%2f*~hmac=aa", "/bcdn_token=x&expires=2/v"} {
		response := r.a.get(token + "/small")
		wantEqual(t, token, response.Header.Get(StatusHeader), resultHit)
		wantBody(t, response, film[:small])
	}
}

func TestAnOriginThatNeedsTheTokenGetsTheViewersOwnPath(t *testing.T) {
	r := newRegion(t)
	r.echoTargets(func(target string) bool { return strings.Contains(target, "hmac=aa") })
	const path = "/v/hdntl=exp=1~hmac=aa/1.ts"
	wantBody(t, r.a.get(path), []byte(strings.TrimPrefix(r.origin.URL, "http://")+path))
	wantEqual(t, "without the token", r.a.get("/v/1.ts").StatusCode, http.StatusForbidden)
}

func TestTheHostAndTheQueryOfTheKeyReachTheOriginAndKeepCopiesApart(t *testing.T) {
	r := newKeyedRegion(t, &cachekey.Spec{Host: true, KeepQuery: []string{"v"}, Rewrites: []cachekey.Rewrite{{Match: `^/s/\w+`}}})
	r.echoTargets(func(string) bool { return true })
	const item, content = "//kids.example/a.ts?v=1", "kids.example/a.ts?v=1"
	check(t, r.a.Apply(schemas.Command{Op: schemas.OpFill, Item: item, Size: int64(len(content)), Path: "origin>a"}))
	r.a.fills.Wait()
	r.b.route("a>b")
	for _, c := range []struct {
		at                       *site
		host, path, result, body string
	}{
		{r.a, "Kids.Example", "/s/9f/a.ts?sig=2&v=1", resultHit, content},
		{r.a, "kids.example", "/a.ts?v=2", resultMiss, "kids.example/a.ts?v=2"},
		{r.a, "news.example", "/a.ts?v=1", resultMiss, "news.example/a.ts?v=1"},
		{r.a, "news.example", "/a.m3u8?v=1", resultPass, "news.example/a.m3u8?v=1"},
		{r.b, "kids.example", "/a.ts?v=1", resultMiss, content},
	} {
		response := c.at.getFrom(c.host, c.path)
		wantEqual(t, c.host+c.path, response.Header.Get(StatusHeader), c.result)
		wantBody(t, response, []byte(c.body))
	}
	wantEqual(t, "requests to the origin, of which the peer made none", len(r.origin.asked()), 4)
	events, _ := r.b.reported()
	wantEqual(t, "the item reported", events[0].Item, item)
}

func TestTheOriginIsAskedForWhatSelectsContentAndForNothingElse(t *testing.T) {
	r := newRegion(t)
	r.echoTargets(func(string) bool { return true })
	host := strings.TrimPrefix(r.origin.URL, "http://")
	for path, asked := range map[string]string{
		"/1.m4s?track=en": "/1.m4s?track=en", "/1.m4s?track=de&CMCD=br%3D800": "/1.m4s?track=de", "/1.m4s?a=%2B&b=+%26": "/1.m4s?a=%2B&b=+%26",
		"/2.m4s?Expires=1&Signature=x&Key-Pair-Id=k": "/2.m4s", "/C%2B%2B.mp4": "/C%2B%2B.mp4", "/C++.mp4": "/C++.mp4",
		"/a%3Bb%2Fc%3F%23%40,d": "/a%3Bb%2Fc%3F%23%40,d",
	} {
		wantBody(t, r.a.get(path), []byte(host+asked))
	}
	r.a.storeRequested(7, "origin>a")
	wantBody(t, r.a.get("/C++.mp4"), []byte(host+"/C++.mp4"))
	wantBody(t, r.a.get("/C%2b%2b.mp4"), []byte(host+"/C%2B%2B.mp4"))
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 7)
}

func TestWhatTheOriginGivesOnlyForCredentialsIsNeverShared(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.PersonalFields = []string{"Plan"} })
	r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
		if !strings.Contains(fmt.Sprint(request.URL, request.Header), "paid") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		serving(film[:small], "Cache-Control", "public, max-age=60")(w, request)
	})
	for _, field := range []string{"", "Cookie", "Authorization", "Referer", "X-Entitlement", "Api-Key", "Plan"} {
		path, query, header := "/"+field+".ts", "?token=paid", []string(nil)
		if field != "" {
			query, header = "", []string{field, "paid"}
		}
		for range 3 {
			wantBody(t, r.a.get(path+query, header...), film[:small])
		}
		wantEqual(t, "without "+field, r.a.get(path).StatusCode, http.StatusForbidden)
	}
	// Six were first tried without their credentials, once.
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 7*4+6)
	wantEqual(t, "reports", len(r.a.requested(0)), 0)
}
