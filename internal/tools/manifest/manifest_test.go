package manifest

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

// read takes the manifest at /t/m?key=k, and then pairs of a path and its text.
func read(text string, more ...string) ([]Track, error) {
	files := map[string]string{"/t/m": text}
	for i := 0; i < len(more); i += 2 {
		files[more[i]] = more[i+1]
	}
	return Read(func(address *url.URL) (io.ReadCloser, *url.URL, error) {
		text, found := files[address.Path]
		switch {
		case address.Host != "":
			return nil, nil, ErrSkip
		case !found:
			return nil, nil, errors.New("no such file")
		}
		return io.NopCloser(strings.NewReader(text)), address, nil
	}, &url.URL{Path: "/t/m", RawQuery: "key=k"}, 10*time.Second)
}

func spell(tracks []Track) (lines []string) {
	for _, track := range tracks {
		line := fmt.Sprintf("%s%d %d:", []string{"picture", "sound", "text"}[track.Choice.Content], track.Choice.Period, track.Bitrate)
		for _, p := range track.Pieces {
			line += " " + p.Address.String()
			if p.End > 0 {
				line += fmt.Sprintf("[%d,%d)", p.Start, p.End)
			}
			if p.Share > 0 {
				line += fmt.Sprintf("*%g", p.Share)
			}
			if !p.Init {
				line += fmt.Sprintf("@%g", p.Second)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

func media(lines ...string) string {
	return "#EXTM3U\n" + strings.Join(lines, "\n") + "\n#EXT-X-ENDLIST\n"
}

func dash(attributes, periods string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" ` + attributes + ">\n" + periods + "</MPD>"
}

// video is a DASH manifest of 40 seconds with one representation.
func video(content string) string {
	return dash(`mediaPresentationDuration="P0Y0M0DT0H0M40.000S"`,
		`<Period><AdaptationSet mimeType="video/mp4"><Representation id="v" bandwidth="800">`+content+`</Representation></AdaptationSet></Period>`)
}

var samples = map[string]struct {
	text       string
	more, want []string
}{
	"a master playlist": {
		text: `#EXTM3U
#EXT-X-DEFINE:QUERYPARAM="key"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="One, two",URI="a/p?k={$key}"
#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="c",INSTREAM-ID="CC1"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",URI="/s/p"
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="absent"
#EXT-X-STREAM-INF:BANDWIDTH=900,CODECS="avc1,mp4a",AVERAGE-BANDWIDTH=800,AUDIO="a"
v/p
#EXT-X-STREAM-INF:BANDWIDTH=990,AUDIO="b"
v/p
#EXT-X-STREAM-INF:BANDWIDTH=64
a/p?k={$key}
#EXT-X-STREAM-INF:BANDWIDTH=5
https://other.example/p`,
		more: []string{
			"/t/a/p", media(`#EXT-X-DEFINE:IMPORT="key"`, "#EXTINF:4,", "1.aac?sig={$key}"),
			"/s/p", media("#EXTINF:99", "all.vtt"),
			"/t/v/p", media(`#EXT-X-MAP:URI="i"`, "#EXTINF:6.0,", "a%2Bb é", `#EXT-X-MAP:URI="j"`, "#EXTINF:4,", "../2", `#EXT-X-MAP:URI="k"`, "#EXTINF:4,", "3"),
		},
		want: []string{"sound0 64: /t/a/1.aac?sig=k@0", "text0 0: /s/all.vtt@0", "picture0 800: /t/v/i /t/v/a%2Bb%20%C3%A9@0 /t/v/j /t/2@6"},
	},
	"byte ranges and gaps, as Windows saves them": {
		text: "\ufeff" + strings.ReplaceAll(media(`#EXT-X-MAP:URI="f",BYTERANGE="8@0"`, "#EXTINF:2,", "#EXT-X-BYTERANGE:10@8", "f",
			"#EXT-X-GAP", "#EXTINF:2,", "#EXT-X-BYTERANGE:5", "f", "#EXTINF:2,", "#EXT-X-BYTERANGE:7", "f", "#EXTINF:2,", "https://h/g"), "\n", "\r\n"),
		want: []string{"picture0 0: /t/f[0,8) /t/f[8,18)@0 /t/f[23,30)@4 https://h/g@6"},
	},
	"numbers": {
		text: video(`<SegmentTemplate timescale="10" duration="40" startNumber="0" initialization="$RepresentationID$.i" media="$Bandwidth$/$$$Number%03d$?a&amp;b"/>`),
		want: []string{"picture0 800: /t/v.i /t/800/$000?a&b@0 /t/800/$001?a&b@4 /t/800/$002?a&b@8"},
	},
	"a last number": {text: video(`<SegmentTemplate duration="1" endNumber="2" media="$Number$"/>`), want: []string{"picture0 800: /t/1@0 /t/2@1"}},
	"a timeline": {
		text: video(`<SegmentTemplate timescale="10" presentationTimeOffset="100" media="$Time$-$Number$"><SegmentTimeline>
<S t="100" d="10" r="1"/><S d="20" r="-1"/><S t="160" d="30" r="-1"/></SegmentTimeline></SegmentTemplate>`),
		want: []string{"picture0 800: /t/100-1@0 /t/110-2@1 /t/120-3@2 /t/140-4@4 /t/160-5@6 /t/190-6@9"},
	},
	"a list": {
		text: video(`<BaseURL> f </BaseURL><SegmentList duration="6"><Initialization range="0-7"/><SegmentURL mediaRange="8-19"/><SegmentURL media="g"/><SegmentURL media="h"/></SegmentList>`),
		want: []string{"picture0 800: /t/f[0,8) /t/f[8,20)@0 /t/g@6"},
	},
	"one file": {
		text: video(`<BaseURL>f</BaseURL><SegmentBase indexRange="8-19"><Initialization range="0-7"/></SegmentBase>`),
		want: []string{"picture0 800: /t/f[0,8) /t/f[8,20) /t/f*0.25@0"},
	},
	"periods and what they hand down": {
		text: dash("", `<BaseURL>/b/</BaseURL><BaseURL>https://spare.example/</BaseURL>
<Period duration="PT4.001S"><BaseURL>ad/</BaseURL><SegmentTemplate duration="2" media="$Number$"/>
  <AdaptationSet contentType="audio"><SegmentTemplate startNumber="7"/><Representation/></AdaptationSet>
  <AdaptationSet mimeType="image/jpeg"><Representation/></AdaptationSet>
  <AdaptationSet><EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode"/><Representation/></AdaptationSet></Period>
<Period start="PT5S"><AdaptationSet><Representation mimeType="text/vtt"><BaseURL>s.vtt</BaseURL></Representation></AdaptationSet></Period>
<Period start="PT10S"><AdaptationSet><Representation/></AdaptationSet></Period>`),
		want: []string{"sound0 0: /b/ad/7@0 /b/ad/8@2 /b/ad/9@4", "text1 0: /b/s.vtt@5"},
	},
	"a length that was rounded up": {
		text: dash(`mediaPresentationDuration="PT4.001S"`, `<Period><SegmentTemplate duration="2" media="$Number$"/><AdaptationSet><Representation/></AdaptationSet></Period>`),
		want: []string{"picture0 0: /t/1@0 /t/2@2"},
	},
}

func TestOpeningsAreListed(t *testing.T) {
	for name, sample := range samples {
		t.Run(name, func(t *testing.T) {
			tracks, err := read(sample.text, sample.more...)
			coretest.Must(t, err)
			coretest.List(t, spell(tracks), sample.want...)
		})
	}
}

func TestBadManifestsAreRefusedWithTheirCause(t *testing.T) {
	var ladder strings.Builder
	for i := range MaxTracks + 1 {
		fmt.Fprintf(&ladder, "#EXT-X-STREAM-INF:BANDWIDTH=1\n%d\n", i)
	}
	for _, c := range [][2]string{
		{"", "/t/m: it is neither HLS"},
		{"<html></html>", "line 1: not a DASH manifest"},
		{"#EXTM3U\n#EXTINF:2,\na", "it is live"},
		{"#EXTM3U\n#EXT-X-PLAYLIST-TYPE:EVENT\n#EXTINF:2,\na", "it is live"},
		{dash(`type="dynamic"`, ""), "it is live"},
		{media(), "it lists no segment"},
		{media("a"), "line 2: a URI has no #EXTINF"},
		{media("#EXTINF:NaN,", "a"), `line 2: the duration "NaN"`},
		{media("#EXTINF:2,", "#EXT-X-BYTERANGE:5@-1", "a"), `the byte range "5@-1"`},
		{media("#EXTINF:2,", "%zz?secret"), `line 3: "%zz" is not a URI`},
		{media("#EXTINF:2,", "{$x}"), "{$x} is not defined"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1", "p?secret"), "/t/m: /t/p: no such file"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1", "m"), "where a media playlist should be"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1"), "has no URI after it"},
		{media(ladder.String()), "limit of 256 renditions"},
		{media(strings.Repeat("#EXTINF:0,\na\n", MaxPieces+1)), "limit of 20000 segments"},
		{media(strings.Repeat(" ", MaxBytes)), "limit of 16 MiB"},
		{dash("", `<Period duration="soon"/>`), `line 2: not a DASH manifest: "soon" is not a duration`},
		{video(`<SegmentTemplate media="$Number$"/>`), `period 1: representation "v": its SegmentTemplate needs`},
		{video(`<SegmentTemplate duration="1" media="$SubNumber$"/>`), "unknown identifier $SubNumber$"},
		{video(`<SegmentTemplate media="a"><SegmentTimeline><S d="0" r="-1"/></SegmentTimeline></SegmentTemplate>`), "limit of 20000 segments"},
		{video(`<SegmentList><SegmentURL mediaRange="9-1"/></SegmentList>`), `the byte range "9-1"`},
		{video(""), "it has no SegmentTemplate, SegmentList or BaseURL"},
	} {
		_, err := read(c[0])
		coretest.Fails(t, err, c[1])
	}
}

func FuzzRead(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.text, media("#EXTINF:2,", "a"))
	}
	f.Fuzz(func(t *testing.T, text, child string) {
		tracks, _ := read(text, "/t/v/p", child, "/t/a/p", child, "/s/p", child)
		pieces := 0
		for _, track := range tracks {
			for _, p := range track.Pieces {
				pieces++
				if p.Address == nil || p.Start < 0 || p.End < p.Start || !(p.Share >= 0 && p.Share <= 1) || !(p.Second < 10) {
					t.Fatalf("got %+v", p)
				}
			}
		}
		if pieces > MaxPieces || len(tracks) > MaxTracks {
			t.Fatalf("got %d pieces in %d tracks", pieces, len(tracks))
		}
	})
}
