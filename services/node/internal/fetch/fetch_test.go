package fetch

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/services/node/internal/store"
)

// chain is origin - mid - a - dark - b, in which dark has no URL.
func chain(t testing.TB) *Map {
	t.Helper()
	regions, err := topology.ParseRegions([]byte(`
origin_url: http://origin.test/vod/
sites:
  - {name: mid, capacity: 1MB, role: mid, url: "http://mid.test"}
  - {name: a, capacity: 1MB, role: edge, url: "http://a.test"}
  - {name: dark, capacity: 1MB, role: edge}
  - {name: b, capacity: 1MB, role: edge}
links: [{between: [origin, mid]}, {between: [mid, a]}, {between: [a, dark]}, {between: [dark, b]}]`))
	if err != nil {
		t.Fatal(err)
	}
	sites, err := NewMap(regions[0], "b")
	if err != nil {
		t.Fatal(err)
	}
	return sites
}

func along(paths ...string) (ways []Way) {
	for _, path := range paths {
		ways = append(ways, Way{Path: path})
	}
	return ways
}

func TestSources(t *testing.T) {
	const whole = "origin>mid>a>dark>b"
	for _, c := range []struct {
		ways    []Way
		purpose Purpose
		want    string
	}{
		{nil, ForViewer, "origin"},
		{along("a>dark>b", "dark>b", "mid>a>dark>b", "a>dark>b"), ForViewer, "a mid origin"},
		{along("stranger>b", "a>b", "mid>a", "b>dark>b", "http://elsewhere.test"), ForViewer, "origin"},
		{along(whole), ForViewer, "mid(origin>mid) origin"},
		{along(whole), ForMulticast, "a(origin>mid>a) mid(origin>mid) origin"},
		{[]Way{{Path: whole, Bypass: "mid"}}, ForViewer, "origin"},
		{[]Way{{Path: whole, Bypass: "dark>mid"}}, ForMulticast, "a(origin>mid>a) origin"},
		{[]Way{{Path: "a>dark>b"}, {Path: whole, Home: "a", Bypass: "mid"}}, ForViewer, "a a(origin>mid>a) origin"},
		{[]Way{{Path: "a>mid>a>dark>b", Home: "mid"}}, ForViewer, "mid(a>mid) origin"},
		{[]Way{
			{Path: whole, Home: "dark"}, {Path: whole, Home: "b"}, {Path: whole, Home: "origin"}, {Path: whole, Home: "stranger"},
			{Path: "a>dark>b", Home: "mid"}, {Path: "a>dark>b", Home: "a"}, {Path: "origin>mid>a", Home: "mid"},
		}, ForViewer, "origin"},
	} {
		var got []string
		sources := chain(t).Sources(c.ways, c.purpose)
		for _, source := range sources {
			got = append(got, strings.TrimSuffix(fmt.Sprintf("%s(%s)", source.Site, source.via), "()"))
		}
		if strings.Join(got, " ") != c.want || sources[len(sources)-1].Path != whole {
			t.Errorf("%q: got %+v, want %s", c.ways, sources, c.want)
		}
	}
}

func FuzzAnItemStaysUnderTheOriginsURL(f *testing.F) {
	for _, item := range []string{"/a b", "//other.test/a", "/@other.test", "/é", "/a%2Fb", "/%252e%252e/a", "/[a]|b"} {
		f.Add(item)
	}
	sites := chain(f)
	f.Fuzz(func(t *testing.T, item string) {
		if store.CheckName(item) != nil || strings.Contains(item, "?") {
			return
		}
		plain, _ := url.PathUnescape(item)
		text, _ := sites.Sources(nil, ForViewer)[0].address(item)
		address, err := url.Parse(text)
		if err != nil || address.Host != "origin.test" || address.Path != "/vod"+plain || address.RawQuery != "" {
			t.Fatalf("%q is at %v, %v", item, address, err)
		}
	})
}

func TestAnAddressOnTheOriginBecomesAPathOnTheNode(t *testing.T) {
	client := &Client{OriginHost: "films.internal"}
	for address, want := range map[string]string{
		"http://origin.test/vod/a/?x=%2B#t": "/a/?x=%2B#t", "https://ORIGIN.test:443/vod": "/", "//origin.test/vod?x": "/?x",
		"http://films.internal:8000/vod/a": "/a", "/vod/a": "/a", "/vodka": "/vodka", "http://origin.test/login": "/login",
		"http://origin.test/vod//other.test/a": "/other.test/a", "../a": "../a",
		"http://other.test/vod/a": "http://other.test/vod/a", "http://origin.test:81/a": "http://origin.test:81/a",
	} {
		if got := client.onNode("http://origin.test/vod", address); got != want {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
}
