package itemname

import (
	"fmt"
	"testing"
)

func TestTitles(t *testing.T) {
	for item, want := range map[string]string{
		"/film/720p_007.ts": "/film 8", "/a/b/init.m4s": "/a/b 0", "/a/1700000000.m4s": "/a 0", "/0.ts": " 0", "/films/2.mp4": " 0",
	} {
		title, segment := Title(item)
		if got := fmt.Sprint(title, " ", segment); got != want {
			t.Errorf("%s: got %q, want %q", item, got, want)
		}
	}
}
