//go:build integration

package nodes

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// packagings are ffmpeg's options for two pictures and a sound, where @ is the title's folder.
var packagings = map[string]string{
	"hlsts":     hlsLadder + "-hls_segment_filename @/%v/seg_%d.ts @/%v/index.m3u8",
	"hlsfmp":    hlsLadder + "-hls_segment_type fmp4 -start_number 50 @/%v/index.m3u8",
	"hlsranges": hlsLadder + "-hls_segment_type fmp4 -hls_flags single_file @/%v/index.m3u8",
	"numbers":   dashLadder + "-use_timeline 0 @/manifest.mpd",
	// Without the sound, whose first file ffmpeg names for a negative time that its manifest does not have.
	"times":   dashLadder + "-an -media_seg_name chunk-stream$RepresentationID$-$Time$.m4s @/manifest.mpd",
	"list":    dashLadder + "-use_template 0 @/manifest.mpd",
	"files":   dashLadder + "-single_file 1 @/manifest.mpd",
	"indexed": dashLadder + "-single_file 1 -global_sidx 1 @/manifest.mpd",
}

const (
	hlsLadder = "-f hls -hls_time 2 -hls_playlist_type vod -master_pl_name master.m3u8 " +
		"-var_stream_map v:0,agroup:a,name:180p\tv:1,agroup:a,name:144p\ta:0,agroup:a,name:audio "
	dashLadder = "-f dash -seg_duration 2 "
)

// The manifests are read to their ends, so the announced parts must be just what a node reports when all is played.
func TestAnnouncedPartsAreWhatANodeReportsOfFFmpegsPackagings(t *testing.T) {
	r := newRegion(t, 100<<20)
	r.sites = r.sites[:1]
	r.nodeFlags = append(r.nodeFlags, "--slice", "64KiB")
	r.start("origin-v1", "lru")
	ladder := t.TempDir() + "/ladder.mp4"
	ffmpeg(t, "-i "+libraryDir+clip+" -map 0:v -map 0:v -map 0:a -c:v libx264 -preset ultrafast -g 24 -b:v:0 120k -b:v:1 80k -s:v:1 256x144 -b:a 32k "+ladder)
	for name, options := range packagings {
		folder := "/packaged/" + name
		harness.Check(t, os.MkdirAll(libraryDir+folder, 0o755))
		words := strings.Split("-v error -y -i "+ladder+" -map 0 -c copy "+strings.ReplaceAll(options, "@", libraryDir+folder), " ")
		harness.Run(t, append([]string{"ffmpeg"}, words...)...)
		r.order("announce", folder, "--requests", "100", "--slice", "64KiB")
		manifest := "/manifest.mpd"
		if strings.HasPrefix(name, "hls") {
			manifest = "/master.m3u8"
		}
		ffmpeg(t, "-i "+r.sites[0].url+folder+manifest+" -map 0 -c copy -f null -")
	}
	// ffmpeg's player passes over the first segment of these.
	for _, first := range []string{"list/chunk-stream0-00001", "list/chunk-stream1-00001", "list/chunk-stream2-00001", "times/chunk-stream0-0", "times/chunk-stream1-0"} {
		_, err := harness.Get(r.sites[0].url + "/packaged/" + first + ".m4s")
		harness.Check(t, err)
	}
	// A node reports in order, so this comes after the rest.
	last := segments(0)[0]
	r.order("announce", last, "--requests", "1")
	r.sites[0].watch(last)
	var announced, asked []string
	harness.Await(t, "the node's reports", func() error {
		announced, asked = r.announcedAndAsked()
		if !slices.ContainsFunc(asked, func(text string) bool { return strings.HasPrefix(text, last) }) {
			return errors.New("the last is not in the log")
		}
		return nil
	})
	if len(announced) < 3*len(packagings) || !slices.Equal(announced, asked) {
		t.Errorf("announced alone: %q\nasked for alone: %q", without(announced, asked), without(asked, announced))
	}
}

func TestAnAnnouncedTitleLeavesTheOriginOnceAndItsFirstViewersHit(t *testing.T) {
	r := newRegion(t, 100<<20)
	r.describe(ring)
	priced := strings.ReplaceAll(harness.ReadFile(t, r.topology), "]}", "], price: 1}") + "origin_price: 10\n"
	r.topology = harness.WriteFile(t, "priced.yaml", priced)
	r.startUp("auto")
	r.startNodes()
	premiere := segments(1)
	r.order("announce", title(1), "--requests", "5000")
	for _, s := range r.sites {
		s.awaitFiles(premiere...)
	}
	for _, s := range r.sites {
		if hits := s.watch(premiere...); hits != len(premiere) {
			t.Errorf("%d of %d segments are hits at %s", hits, len(premiere), s.name)
		}
	}
	if sent := r.origin.sent(premiere...); sent != sizeOf(premiere...) {
		t.Errorf("the origin sent %d bytes for a title of %d", sent, sizeOf(premiere...))
	}
}

// announcedAndAsked lists the items in the log, each with its size and, if it has a position, its title.
func (r *region) announcedAndAsked() (announced, asked []string) {
	listed, reported := map[string]bool{}, map[string]bool{}
	var events []schemas.Event
	titles := map[string]string{}
	for line := range strings.Lines(harness.Run(r.t, harness.Foresite(r.t), "tail", "events", "--exit", "--kafka", r.kafka)) {
		var e schemas.Event
		harness.Check(r.t, e.Parse([]byte(line)))
		switch e.Kind {
		case schemas.KindAnnounce:
			events = append(events, e)
		case schemas.KindRequest, schemas.KindStart:
			if e.Segment > 0 {
				titles[e.Item] = e.Title
			}
			reported[fmt.Sprint(e.Item, " ", e.Size, " ", titles[e.Item])] = true
		default:
		}
	}
	for _, e := range events {
		if e.Size > 0 {
			listed[fmt.Sprint(e.Item, " ", e.Size, " ", titles[e.Item])] = true
		}
		for _, part := range e.Parts {
			title := e.Item
			if titles[part.Item] == "" {
				title = ""
			}
			listed[fmt.Sprint(part.Item, " ", part.Size, " ", title)] = true
		}
	}
	return slices.Sorted(maps.Keys(listed)), slices.Sorted(maps.Keys(reported))
}

func without(all, some []string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(text string) bool { return slices.Contains(some, text) })
}
