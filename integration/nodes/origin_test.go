//go:build integration

// Package nodes tests four cache nodes as processes, with an nginx origin and video made by ffmpeg.
package nodes

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/foresite/integration/harness"
)

// The synthetic library: one clip as a progressive file, as DASH, and as many HLS titles whose bytes differ.
const (
	clip     = "/clip.mp4"
	manifest = "/dash/clip.mpd"
	feature  = "/feature.mp4" // the clip many times over: longer than any buffer on the way
	// movie and track are several slices long: a progressive file, and the single file of the CMAF stream cmaf.
	movie, cmaf, track = "/long/movie.mp4", "/long/cmaf.mpd", "/long/cmaf.m4s"
	titles             = 16
)

func title(n int) string { return fmt.Sprintf("/hls/title%02d", n) }

var (
	libraryDir  string
	makeLibrary sync.Once
	library     map[string][]byte // by URL path
)

func TestMain(m *testing.M) {
	var err error
	if libraryDir, err = os.MkdirTemp("", "foresite-library"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(libraryDir) }()
	m.Run()
}

func ffmpeg(t *testing.T, args string) string {
	t.Helper()
	return harness.Run(t, append([]string{harness.Need(t, "ffmpeg"), "-nostdin", "-xerror", "-v", "error"}, strings.Fields(args)...)...)
}

func encodeLibrary(t *testing.T) {
	t.Helper()
	// The index stays at the file's end, so a player has to seek.
	ffmpeg(t, "-f lavfi -i testsrc2=size=320x180:rate=24:duration=8 -f lavfi -i sine=duration=8 "+
		"-c:v libx264 -preset ultrafast -qp 20 -g 24 -c:a aac "+libraryDir+clip)
	ffmpeg(t, "-stream_loop 29 -i "+libraryDir+clip+" -c copy "+libraryDir+feature)
	harness.Check(t, os.Mkdir(filepath.Dir(libraryDir+manifest), 0o755))
	outputs := " -c copy -f dash -seg_duration 2 " + libraryDir + manifest
	for n := range titles {
		harness.Check(t, os.MkdirAll(libraryDir+title(n), 0o755))
		outputs += fmt.Sprintf(" -c copy -output_ts_offset %d -hls_time 1 -hls_playlist_type vod %s/index.m3u8", n, libraryDir+title(n))
	}
	ffmpeg(t, "-i "+libraryDir+clip+outputs)
	harness.Check(t, os.Mkdir(filepath.Dir(libraryDir+movie), 0o755))
	ffmpeg(t, "-stream_loop 59 -i "+libraryDir+clip+" -c copy "+libraryDir+movie+
		" -map 0:v -c copy -f dash -seg_duration 8 -single_file 1 -single_file_name cmaf.m4s -format_options movflags=+cmaf "+libraryDir+cmaf)
	files := map[string][]byte{}
	harness.Check(t, filepath.WalkDir(libraryDir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, libraryDir)], err = os.ReadFile(path)
		}
		return err
	}))
	library = files
}

// segments lists the items of HLS titles, in playing order.
func segments(numbers ...int) (items []string) {
	for _, n := range numbers {
		for line := range strings.Lines(string(library[title(n)+"/index.m3u8"])) {
			if !strings.HasPrefix(line, "#") {
				items = append(items, title(n)+"/"+strings.TrimSpace(line))
			}
		}
	}
	return items
}

func sizeOf(items ...string) (bytes int64) {
	for _, item := range items {
		bytes += int64(len(library[item]))
	}
	return bytes
}

type origin struct {
	t        *testing.T
	url, log string
	process  *harness.Process
}

const originConfig = `
log_format sent escape=json '{"Item":"$uri","Range":"$http_range","Bytes":$body_bytes_sent}';
server {
	listen %s;
	root %s;
	access_log %s sent;
	sendfile on;
	location /private/ { alias %[2]s/; add_header Cache-Control private; }
	location /lasting/ { alias %[2]s/; add_header Cache-Control max-age=3600; }
	location /no-store/ { alias %[2]s/; add_header Cache-Control no-store; }
}`

func startOrigin(t *testing.T) *origin {
	t.Helper()
	harness.Need(t, "ffmpeg")
	makeLibrary.Do(func() { encodeLibrary(t) })
	if library == nil {
		t.Fatal("the video could not be made")
	}
	addr, log := harness.FreeAddr(t), filepath.Join(t.TempDir(), "origin.log")
	nginx := harness.StartNginx(t, "origin", addr, "1", fmt.Sprintf(originConfig, addr, libraryDir, log))
	return &origin{t, "http://" + addr, log, nginx}
}

type transfer struct {
	Item, Range string
	Bytes       int64
}

// transfers reads the origin's own log, for the given items or else for all.
func (o *origin) transfers(items ...string) (found []transfer) {
	o.t.Helper()
	// nginx has one worker, so what it finished before this answer is in its log.
	_, _ = harness.Get(o.url + "/barrier")
	text, err := os.ReadFile(o.log)
	harness.Check(o.t, err)
	for line := range strings.Lines(string(text)) {
		var sent transfer
		if json.Unmarshal([]byte(line), &sent) == nil && library[sent.Item] != nil && (items == nil || slices.Contains(items, sent.Item)) {
			found = append(found, sent)
		}
	}
	return found
}

func (o *origin) sent(items ...string) (bytes int64) {
	o.t.Helper()
	for _, sent := range o.transfers(items...) {
		bytes += sent.Bytes
	}
	return bytes
}
