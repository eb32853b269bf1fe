package itemname

import (
	"fmt"
	"slices"
	"testing"
)

func TestReservedCharactersKeepTheirEscaping(t *testing.T) {
	for path, want := range map[string]string{
		"/C%2b%2B.mp4": "/C%2B%2B.mp4", "/C++.mp4": "/C++.mp4", "/a%3Bb%2C%40%3A%28": "/a%3Bb%2C%40%3A%28", "/%41%7e%2D": "/A~-", "/a%2fb": "/a%2Fb",
	} {
		if got := FromExactPath(path); got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestPlaylistsAreKnownByName(t *testing.T) {
	for item, want := range map[string]bool{
		"/a/index.M3U8?v=1": true, "/a.mpd": true, "/a.ism/Manifest": true, "/a.isml/manifest(format=m3u8-aapl)": true, "/a.ism/.mpd": true,
		"/a.ism/QualityLevels(1)/Fragments(video=0)": false, "/manifest/1.ts": false, "/manifesto.mp4": false, "/1.ts?from=a.m3u8": false,
	} {
		if IsPlaylist(item) != want {
			t.Errorf("%s: want %t", item, want)
		}
	}
}

func TestOnlyASlicesOwnNameIsCut(t *testing.T) {
	for item, want := range map[string]string{
		Slice("/a.mp4?v=1", 12): "/a.mp4?v=1 12 true", "/a#0": "/a 0 true", "/a#01": "/a#01 0 false", "/a#": "/a# 0 false", "/a#+1": "/a#+1 0 false",
	} {
		if file, index, isSlice := CutSlice(item); fmt.Sprint(file, " ", index, " ", isSlice) != want {
			t.Errorf("%s: got %q, %d and %t", item, file, index, isSlice)
		}
	}
}

func TestAnOrderCoversWhatIsUnderItAndNothingBeside(t *testing.T) {
	for _, c := range []struct {
		order        string
		under, apart []string
	}{
		{
			"/film", []string{"/film", "/film/1.mp4", "/film/hd/a/1.ts?v=2", "/film?v=1", "/film#3", "/film%2F1.ts", "/film//1.ts", "//host/film/1.ts"},
			[]string{"/film2/1.ts", "/film.mp4", "/films", "/a/film/1.ts", "/a?x=/film/", "film", "/"},
		},
		{"/film/", []string{"/film/1.ts"}, []string{"/film-2/1.ts"}},
		{"/my film+", []string{"/my%20film%2B/1.ts"}, []string{"/my%20film/1.ts"}},
		{"/a.mp4?v=1", []string{"/a.mp4?v=1", "/a.mp4?v=1#7"}, []string{"/a.mp4", "/a.mp4?v=12"}},
		{"/a.mp4#1", []string{"/a.mp4#1"}, []string{"/a.mp4", "/a.mp4#12"}},
		{"//host/film", []string{"//host/film/1.ts"}, []string{"//other/film/1.ts", "/film/1.ts"}},
		{"/", []string{"/", "/a/b"}, []string{"Heat"}},
		{"AC", []string{"AC"}, []string{"AC/DC"}},
	} {
		for _, item := range slices.Concat(c.under, c.apart) {
			if want := slices.Contains(c.under, item); Covers(Scope(c.order), item) != want {
				t.Errorf("whether %s covers %s should be %t", c.order, item, want)
			}
		}
	}
}
