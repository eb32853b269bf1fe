package cachekey

import (
	"strings"
	"testing"
)

func build(t *testing.T, spec Spec) *Rule {
	t.Helper()
	rule, err := spec.Build()
	if err != nil {
		t.Fatal(err)
	}
	return &rule
}

func TestKnownTokensAreDropped(t *testing.T) {
	for url, want := range map[string]string{
		"/v/hdntl=exp=17~acl=%2f*~data=hdntl~hmac=0af3/1.ts":                   "/v/1.ts Akamai",
		"/v/hdntl=exp=17~acl=/v/*~data=hdntl~hmac=0af3/hd/1.ts":                "/v/hd/1.ts Akamai",
		"/exp=17~acl=%2Fv%2F%2A~hmac=0af3/v/1.ts":                              "/v/1.ts Akamai",
		"/hdnts%3Dexp%3D17~hmac%3D0af3/v/1.ts":                                 "/v/1.ts Akamai",
		"https://h/bcdn_token=Zq_9&expires=17&token_path=%2Fv%2F/v/1.ts?x=1":   "/v/1.ts Bunny",
		"/vod/mp4:a.mp4/media_w1824089310_b800000_7.ts":                        "/vod/mp4:a.mp4/media_b800000_7.ts Wowza",
		"/vod/a/chunklist_w53922196.m3u8":                                      "/vod/a/chunklist.m3u8 Wowza",
		"/vod/a/chunk_ctvideo_ridp0va0br900_cs0_w73922196_mpd.m4s":             "/vod/a/chunk_ctvideo_ridp0va0br900_cs0_mpd.m4s Wowza",
		"/vod/a/media_w73922196_b9_tkd293emF0b2tlbmVuZHRpbWU9MA==_3.ts":        "/vod/a/media_b9_3.ts Wowza",
		"/vod/a/media_w1920_1.ts":                                              "/vod/a/media_w1920_1.ts ",
		"/vod/poster_w123456.jpg":                                              "/vod/poster_w123456.jpg ",
		"/vod/t.ism/dash/t-video=700000-540000.dash":                           "/vod/t.ism/dash/t-video=700000-540000.dash ",
		"/vod/t.ism/QualityLevels(700000)/Fragments(video=0,format=m3u8-aapl)": "/vod/t.ism/QualityLevels(700000)/Fragments(video=0,format=m3u8-aapl) ",
	} {
		item, changes := new(Rule).Item(Split(url))
		if got := item + " " + strings.Join(changes.Vendors(), ","); got != want {
			t.Errorf("%s: got %q, want %q", url, got, want)
		}
	}
}

func TestARuleKeepsWhatItNames(t *testing.T) {
	const url = "https://Kids.Example:443/s/9f/hdntl=1/a.ts?lang=de&utm_id=7&sig=a%2Bb"
	for _, c := range []struct {
		spec Spec
		want string
	}{
		{Spec{}, "/s/9f/a.ts"},
		{Spec{KeepTokens: true}, "/s/9f/hdntl=1/a.ts"},
		{Spec{Host: true}, "//kids.example/s/9f/a.ts"},
		{Spec{KeepQuery: []string{"*"}}, "/s/9f/a.ts?lang=de&utm_id=7&sig=a%2Bb"},
		{Spec{KeepQuery: []string{"lang", "v"}}, "/s/9f/a.ts?lang=de"},
		{Spec{KeepQuery: []string{"v"}}, "/s/9f/a.ts"},
		{Spec{IgnoreQuery: []string{"utm_*", "sig"}}, "/s/9f/a.ts?lang=de"},
		{Spec{Rewrites: []Rewrite{{`^/s/\w+/`, ""}, {`(\w)\.ts$`, "${1}_0.ts"}}}, "/a_0.ts"},
	} {
		if got, _ := build(t, c.spec).Item(Split(url)); got != c.want {
			t.Errorf("%+v: got %q, want %q", c.spec, got, c.want)
		}
	}
}

func TestOnlyARuleWithTheHostFindsOneInAName(t *testing.T) {
	if got := build(t, Spec{Host: true}).Locate("//h/a?v=1"); got != (URL{Host: "h", Path: "/a", Query: "v=1"}) {
		t.Errorf("got %+v", got)
	}
	if got := new(Rule).Locate("//h/a"); got != (URL{Path: "//h/a"}) {
		t.Errorf("got %+v", got)
	}
}

func TestAFaultyRuleIsRefused(t *testing.T) {
	for want, spec := range map[string]Spec{
		"missing closing )":       {Rewrites: []Rewrite{{"(", ""}}},
		"no pattern":              {Rewrites: []Rewrite{{"", "/"}}},
		`no group "1_x"`:          {Rewrites: []Rewrite{{"(a)", "$1_x"}}},
		`"v=1" is not the name`:   {KeepQuery: []string{"v=1"}},
		"more than the limit of ": {IgnoreQuery: make([]string, maxEntries+1)},
	} {
		if _, err := spec.Build(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzItem holds that an origin is asked on the host and with the parameters that the viewer named.
func FuzzItem(f *testing.F) {
	f.Add("/a/hdntl=exp=1~hmac=2/media_w123456_1.ts", "v=1&sig=2")
	f.Fuzz(func(t *testing.T, path, query string) {
		rule := build(t, Spec{Host: true, KeepQuery: []string{"v"}})
		url := Split("https://h/" + path + "?" + query)
		item, _ := rule.Item(url)
		found := rule.Locate(item)
		if found.Host != "h" || !strings.HasPrefix(found.Path, "/") || (found.Query != "" && found.Query[0] != 'v') {
			t.Fatalf("%q is at %+v", item, found)
		}
	})
}

func TestANodesRuleLeavesOutOnlyPlayerReportsAndSignatures(t *testing.T) {
	rule := build(t, Spec{Exact: true, IgnoreQuery: []string{"utm_*"}})
	for query, want := range map[string]string{
		"track=de&CMCD=br%3D800&utm_id=7":                              "?track=de",
		"Expires=17&Signature=a~b&Key-Pair-Id=K&v=2":                   "?v=2",
		"X-Amz-Algorithm=a&X-Amz-Date=1&X-Amz-Signature=f&versionId=3": "?versionId=3",
		"X-Goog-Date=1&X-Goog-Signature=f":                             "",
		"sv=1&st=2&se=3&sp=r&sig=a%2Bb":                                "",
		"md5=ab&expires=17":                                            "",
		"hdnts=exp=1~hmac=2":                                           "",
		"token=a&expires=17":                                           "",
		// Without the rest of their scheme, these may select content.
		"st=10&se=20": "?st=10&se=20", "md5=ab": "?md5=ab", "policy=kids&expires=1": "?policy=kids&expires=1", "a=%2B&a=+": "?a=%2B&a=+",
	} {
		if got, _ := rule.Item(URL{Path: "/a.ts", Query: query}); got != "/a.ts"+want || !rule.KeepsQueryOf(got) {
			t.Errorf("%s: got %q, want the query %q", query, got, want)
		}
	}
	if got, _ := build(t, Spec{Exact: true, KeepQuery: []string{"token"}}).Item(Split("/a?token=1&v=2")); got != "/a?token=1" {
		t.Errorf("a rule that names a signature gives %q", got)
	}
}
