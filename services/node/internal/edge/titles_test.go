package edge

import (
	"fmt"
	"regexp"
	"testing"
)

func TestAReportHasTheTitleAndThePlayersSession(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.TitlePattern = regexp.MustCompile(`^/odd/(\w+)/`) })
	r.originAnswers(serving(film[:100]))
	for n, c := range []struct{ path, header, want string }{
		{"/vod/heat/720p/seg_7.m4s", "", `"/vod/heat" "" 8 ""`},
		{"/vod/heat/index_360p_00009.ts", `cid="pinned",sid="s1"`, `"/vod/heat" "" 10 "s1"`},
		{"/vod/heat/720p/init.mp4?CMCD=sid%3D%22s2%22", "", `"/vod/heat" "" 0 "s2"`},
		{"/odd/up/f81d/3.ts", "", `"up" "f81d" 4 ""`},
		{"/logo.png", `sid="s1"`, `"" "" 0 ""`},
	} {
		var header []string
		if c.header != "" {
			header = []string{"CMCD-Session", c.header}
		}
		wantBody(t, r.a.get(c.path, header...), film[:100])
		r.a.requested(n + 1)
		var got string
		events, _ := r.a.reported()
		for _, e := range events {
			if e.Item != "" {
				got = fmt.Sprintf("%q %q %d %q", e.Title, e.Rendition, e.Segment, e.Viewer)
			}
		}
		wantEqual(t, c.path, got, c.want)
	}
}
