package itemname

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
)

func spell(p Part) string {
	text := p.Title + " | " + p.Rendition
	if p.Ordered {
		text += fmt.Sprint(" | ", p.Position)
	}
	if p.Companion {
		text += " | companion"
	}
	return strings.Join(strings.Fields(strings.Trim(text, " |")), " ")
}

var namings = map[string]string{
	// A folder for each rendition.
	"/vod/heat/720p/seg_12.m4s":             "/vod/heat | 720p | 12",
	"/vod/12/1080p60/12.ts":                 "/vod/12 | 1080p60 | 12",
	"/vod/heat/1280x720_3000k/0012.ts":      "/vod/heat | 1280x720_3000k | 12",
	"/vod/heat/hls/v2/fileSequence12.ts":    "/vod/heat | hls/v2 | 12",
	"/vod/heat/video/avc1/2/seg-12.m4s":     "/vod/heat | video/avc1/2 | 12",
	"/vod/heat/h264_720p/12.mp4":            "/vod/heat | h264_720p | 12",
	"/vod/heat/stream_0/data012.ts":         "/vod/heat | stream_0 | 12",
	"/vod/heat/3/96256.m4s":                 "/vod/heat | 3 | 96256",
	"/vod/heat/3000000/segment_12.m4s":      "/vod/heat | 3000000 | 12",
	"/vod/720p/heat/12.ts":                  "/vod/heat | 720p | 12",
	"//cdn.example.com/heat/high/12.ts":     "//cdn.example.com/heat | high | 12",
	"https://cdn.example.com/heat/sd/12.ts": "https://cdn.example.com/heat | sd | 12",
	// Flat names.
	"/vod/heat/index_720p_00012.ts":              "/vod/heat | 720p | 12",
	"/vod/heat/heat_720p_000000012.mp4":          "/vod/heat | 720p | 12",
	"/vod/heat/index_3_12.ts?m=1506":             "/vod/heat | 3?m=1506 | 12",
	"/vod/heat/chunk-stream2-00012.m4s":          "/vod/heat | stream2 | 12",
	"/vod/heat/chunk_1_00012.m4s":                "/vod/heat | 1 | 12",
	"/vod/heat/seg_12_720p.ts":                   "/vod/heat | 720p | 12",
	"/hls/heat.mp4/seg-12-f2-v1-a1.ts":           "/hls/heat.mp4 | f2_v1_a1 | 12",
	"/i/heat.csmil/segment12_3_av.ts":            "/i/heat.csmil | 3_av | 12",
	"/vod/smil:heat.smil/media_b3000000_12.ts":   "/vod/smil:heat.smil | b3000000 | 12",
	"/vod/heat.mp4/chunk_ctvideo_cs5400_mpd.m4s": "/vod/heat.mp4 | chunk_ctvideo_cs_mpd | 5400",
	"/hds/heat/Seg1-Frag12":                      "/hds/heat | | 12",
	"/vod/heat/12.ts":                            "/vod/heat | | 12",
	// Titles that share a folder, or have numbers for names.
	"/vod/heat_720p_00012.ts":   "/vod/heat | 720p | 12",
	"/vod/heat_2_720p_00012.ts": "/vod/heat_2 | 720p | 12",
	"/vod/720p/heat_00012.ts":   "/vod/heat | 720p | 12",
	"/vod/48213_00012.ts":       "/vod/48213 | | 12",
	"/vod/7/seg_12.ts":          "/vod/7 | | 12",
	"/video/7/seg_12.ts":        "/video/7 | | 12",
	"/acme/48213/seg_12.ts":     "/acme/48213 | | 12",
	"/acme/video4821/seg_12.ts": "/acme/video4821 | | 12",
	"/acme/7/720p/seg_12.ts":    "/acme/7 | 720p | 12",
	"/lost/season2/3/seg_12.ts": "/lost/season2/3 | | 12",
	"/vod/heat_720p/seg_12.ts":  "/vod/heat | 720p | 12",
	"heat_720p_00012.ts":        "heat | 720p | 12",
	// Smooth and Unified Origin.
	"/heat.ism/QualityLevels(3000000)/Fragments(video=120000000)":                "/heat.ism | QualityLevels(3000000)/video | 120000000",
	"/heat.ism/QualityLevels(128000)/Fragments(audio_eng=0,format=mpd-time-csf)": "/heat.ism | QualityLevels(128000)/audio_eng_format_mpd_time_csf | 0 | companion",
	"/heat.ism/QualityLevels(3000000)/Fragments(video=i,format=mpd-time-csf)":    "/heat.ism | QualityLevels(3000000)/Fragments(video=i,format=mpd-time-csf",
	"/vod/t7.ism/dash/t7-video=2997000-540000.dash":                              "/vod/t7.ism | dash/video_2997000 | 540000",
	"/vod/t7.ism/dash/t7-audio_eng=128003-96256.dash":                            "/vod/t7.ism | dash/audio_eng_128003 | 96256 | companion",
	"/vod/t7.ism/t7-audio=128000-video=3000000-12.ts":                            "/vod/t7.ism | audio_128000_video_3000000 | 12",
	"/vod/t7.ism/dash/t7-video=3000000.dash":                                     "/vod/t7.ism | dash/video_3000000",
	// Separate audio and subtitles.
	"/vod/heat/audio/seg_12.m4s":         "/vod/heat | audio | 12 | companion",
	"/vod/heat/audio/en/mp4a/seg-12.m4s": "/vod/heat | audio/en/mp4a | 12 | companion",
	"/vod/heat/index_audio_00012.ts":     "/vod/heat | audio | 12 | companion",
	"/vod/heat/subs_fr_12.vtt":           "/vod/heat | subs_fr | 12 | companion",
	// Init segments and names without a position.
	"/vod/heat/720p/init.mp4":            "/vod/heat | 720p",
	"/vod/heat/init-stream1.m4s":         "/vod/heat | stream1",
	"/vod/heat/720p/9f86d081884c7d65.ts": "/vod/heat | 720p/9f86d081884c7d65",
	"/vod/heat/video_1280x720.ts":        "/vod/heat | video_1280x720",
	// Slices.
	"/films/heat.mp4#12":          "/films/heat.mp4 | | 12",
	"/vod/heat/2160p/seg_7.m4s#1": "/vod/heat | 2160p#1 | 7",
	// No title.
	"/films/2.mp4": "", "/films/episode_12.mp4": "", "/720p/48213.mp4": "", "/a/initiation.mp4": "", "/0.ts": "", "/vod/heat/index.m3u8": "",
	"/vod/heat/poster_1.jpg": "", "/heat.ism/Manifest": "", "issue#12": "", "48213": "", "/": "", "/a_mpd.ts/": "",
}

func TestNamesGiveTitleRenditionAndPosition(t *testing.T) {
	for item, want := range namings {
		if got := spell(Read(item)); got != want {
			t.Errorf("%s:\n got %q\nwant %q", item, got, want)
		}
	}
}

func TestWhatIsGivenOverridesTheName(t *testing.T) {
	for _, c := range []struct{ pattern, item, want string }{
		{`^(/vod/[^/]+)/`, "/vod/heat/720p/3.ts", "/vod/heat | 720p | 3"},
		{`^(/vod/[^/]+)/`, "/vod/heat/f81d4fae/3.ts", "/vod/heat | f81d4fae | 3"},
		{`^(/vod/[^/]+)/`, "/vod/heat/poster.jpg", "/vod/heat"},
		{`^(/vod/[^/]+)/`, "/ads/spot/0.ts", "/ads/spot | | 0"},
		{`^/acme/\d+`, "/acme/7/3.ts", "/acme/7 | 7 | 3"},
		{`^/(?P<rendition>\w)/(?P<position>\d+)/(\w+)`, "/q/41/heat", "heat | q | 41"},
		{`^/(\w+)/(?P<title>\w+)/(?P<position>\d+)`, "/vod/heat/99999999999", "heat"},
	} {
		if got := spell(Read(c.item).Override(c.item, Match(regexp.MustCompile(c.pattern), c.item))); got != c.want {
			t.Errorf("%s by %s:\n got %q\nwant %q", c.item, c.pattern, got, c.want)
		}
	}
}

func FuzzAReaderAndAnEventSayWhatTheNameDoes(f *testing.F) {
	for item := range namings {
		f.Add(item)
	}
	var reader Reader
	f.Fuzz(func(t *testing.T, item string) {
		want := Read(item)
		for range 2 {
			if got := reader.Read(item); got != want {
				t.Fatalf("%q: a reader gives %+v, want %+v", item, got, want)
			}
		}
		if got := want.Override(item, want.Given()); got != want {
			t.Fatalf("%q: an event gives %+v, want %+v", item, got, want)
		}
	})
}

func TestTheManualsTableIsWhatNamesSay(t *testing.T) {
	_, table, _ := strings.Cut(checkout.Read(t, "docs/reference/titles.md"), "|---|---|---|---|--:|\n")
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(strings.ReplaceAll(table, "`", "")) {
		cells := strings.SplitN(row, "|", 4)
		part := Read(strings.TrimSpace(cells[2]))
		part.Companion = false
		if got, want := spell(part), strings.Join(strings.Fields(strings.Trim(cells[3], " |\n")), " "); got != want {
			t.Errorf("%s: got %q, want %q", cells[2], got, want)
		}
	}
	if table == "" {
		t.Error("the table was not found")
	}
}
