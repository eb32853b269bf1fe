package lookup

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/schemas"
)

func TestHTTP(t *testing.T) {
	var regions Regions
	view := ringView(t, "a", "d")
	apply(t, view, schemas.Decision{Op: schemas.OpClose, Site: "c", Offset: 41})
	regions.Set("east", view)
	mux := http.NewServeMux()
	regions.Mount(mux.Handle, mux.Handle)
	server := httptest.NewServer(mux)
	defer server.Close()
	client := server.Client()
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

	check := func(target string, status int, want string) {
		t.Helper()
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+target, nil)
		response, err := client.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		body, _ := io.ReadAll(response.Body)
		matches := strings.Contains(string(body), want)
		if status == http.StatusFound {
			matches = response.Header.Get("Location") == want
		}
		if response.StatusCode != status || !matches || response.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("%s: got %d %v %s, want %d %s", target, response.StatusCode, response.Header, body, status, want)
		}
	}
	check("/v1/lookup?site=b&item=/film.mp4", 200, `{"v":1,"offset":41,"item":"/film.mp4","sources":[{"site":"a","path":"a>b","url":"http://a.test"},`+
		`{"site":"d","path":"d>c>b"},{"site":"origin","path":"origin>a>b","url":"http://origin.test/vod`)
	check("/v1/lookup?site=a&item=/film.mp4&redirect=false", 200, `"held":true`)

	check("/v1/lookup?site=b&item=/film.mp4&redirect", 302, "http://a.test/film.mp4")
	check("/v1/lookup?site=a&item=/film.mp4&redirect=1", 302, "http://a.test/film.mp4")
	check("/v1/lookup?site=b&item=new&redirect", 302, "http://origin.test/vod/new")
	check("/v1/lookup?site=b&item=/a%20b%0D%0A%3F%23%C3%A9&redirect", 302, "http://origin.test/vod/a%20b%0D%0A%3F%23%C3%A9")
	check("/v1/play/east/b/film.mp4?t=5", 302, "http://b.test/film.mp4?t=5")
	check("/v1/play/east/b/100%25%20new.mp4", 302, "http://b.test/100%25%20new.mp4")
	check("/v1/play/east/c/film.mp4", 302, "http://a.test/film.mp4") // c is closed, and d has no address

	check("/v1/lookup?site=b", 400, "no item")
	check("/v1/lookup?item=x", 400, "no site")
	check("/v1/lookup?site=b&item=%zz", 400, "invalid URL escape")
	check("/v1/lookup?site=b&item=x&redirect=perhaps", 400, "true or false")
	check("/v1/lookup?site=b&item="+strings.Repeat("x", schemas.MaxItemBytes+1), 400, "limit of 4096")
	check("/v1/lookup?site=origin&item=x", 404, "unknown cache site")
	check("/v1/lookup?region=west&site=b&item=x", 404, "unknown region")

	regions.Set("west", nil)
	check("/v1/lookup?region=west&site=b&item=x", 503, "no view")
	check("/v1/lookup?site=b&item=x", 400, "several regions")
}

func TestNATS(t *testing.T) {
	conn, _ := bustest.NATS(t)
	var regions Regions
	regions.Set("east", ringView(t, "a"))
	if _, err := regions.Subscribe(conn, schemas.DefaultNames, "east"); err != nil {
		t.Fatal(err)
	}
	for request, want := range map[string]string{
		`{"site": "b", "item": "/film.mp4", "later": 1}`: "a>b origin>a>b",
		`{"site": "z", "item": "/film.mp4"}`:             `unknown cache site "z" in region "east"`,
		`{"v": 2, "site": "b", "item": "/film.mp4"}`:     "the lookup has version 2",
		`film`:                                "the lookup is not a JSON object",
		strings.Repeat(" ", 2*maxLookupBytes): "the lookup is longer than the limit",
	} {
		reply, err := conn.RequestWithContext(t.Context(), schemas.DefaultNames.LookupSubject("east"), []byte(request))
		if err != nil {
			t.Fatal(err)
		}
		var selection schemas.Selection
		if err := json.Unmarshal(reply.Data, &selection); err != nil || !strings.HasPrefix(paths(selection), want) {
			t.Errorf("%.60s: got %s, want %s", request, reply.Data, want)
		}
	}
}

func FuzzLookup(f *testing.F) {
	var regions Regions
	regions.Set("east", ringView(f, "a"))
	f.Add([]byte(`{"site": "b", "item": "/film.mp4"}`))
	f.Add([]byte(`{"v": -1, "item": "\ud800"}`))
	f.Fuzz(func(t *testing.T, request []byte) {
		var got schemas.Selection
		if err := json.Unmarshal(encode(regions.selection("east", request)), &got); err != nil {
			t.Fatal(err)
		}
		if n := len(got.Sources); (n == 0) == (got.Error == "") || (n > 0 && got.Sources[n-1].Site != "origin") {
			t.Errorf("want an error, or sources that end with the origin: %+v", got)
		}
	})
}
