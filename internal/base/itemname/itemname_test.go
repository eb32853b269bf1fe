package itemname

import (
	"fmt"
	"regexp"
	"testing"
)

func TestTitles(t *testing.T) {
	for item, want := range map[string]string{
		"/film/720p_007.ts": "/film 8", "/a/b/init.m4s": "/a/b 0", "/a/1700000000.m4s": "/a 0", "/0.ts": " 0", "/films/2.mp4": " 0",
		"/a/init.mp4": "/a 0", "/a/init-stream1.m4s": "/a 0", "/a/initiation.mp4": " 0", "/a/en3.vtt": "/a 4",
	} {
		title, segment := Title(item)
		if got := fmt.Sprint(title, " ", segment); got != want {
			t.Errorf("%s: got %q, want %q", item, got, want)
		}
	}
}

func TestAPatternJoinsTheRenditionsOfATitle(t *testing.T) {
	pattern := regexp.MustCompile(`^(/vod/[^/]+)/`)
	for item, want := range map[string]string{
		"/vod/heat/720p/3.ts": "/vod/heat 4", "/vod/heat/audio/track.mp4": "/vod/heat 0", "/ads/spot/0.ts": "/ads/spot 1",
	} {
		if title, segment := TitleBy(pattern, item); fmt.Sprint(title, " ", segment) != want {
			t.Errorf("%s: got %q and %d, want %q", item, title, segment, want)
		}
	}
}
