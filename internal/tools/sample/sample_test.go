package sample

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// decode returns what ffmpeg makes of a URL. Even a warning, as of a counter or a checksum, fails the test.
func decode(t *testing.T, url, output string) []byte {
	t.Helper()
	if _, err := exec.LookPath("ffmpeg"); err != nil {
		checkout.Missing(t, "ffmpeg is not installed")
	}
	args := "-nostdin -xerror -v warning -err_detect crccheck+bitstream+explode -i " + url + " " + output + " -"
	var complaints bytes.Buffer
	ffmpeg := exec.CommandContext(t.Context(), "ffmpeg", strings.Fields(args)...)
	ffmpeg.Stderr = &complaints
	out, err := ffmpeg.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("ffmpeg: %v\n%s", err, &complaints)
	}
	return out
}

func TestAPlayerSeesEachPictureAsItWasDrawn(t *testing.T) {
	origin := httptest.NewServer(newOrigin())
	defer origin.Close()
	// 17 segments take the tables' counters round once. Each square is scaled to one pixel.
	const seconds, squares = 68, "-t 68 -vf scale=32:18:flags=neighbor+full_chroma_inp -pix_fmt yuv444p -f rawvideo"
	video := decode(t, origin.URL+"/vod/green/index.m3u8", squares)
	const frames, plane = seconds * framesPerSecond, rows * columns
	if len(video) != frames*3*plane {
		t.Fatalf("it decoded %d frames of %d", len(video)/(3*plane), frames)
	}
	for frame := range frames {
		planes := video[frame*3*plane:]
		for i, want := range draw(titles[1].background, frame) {
			if got := (colour{planes[i], planes[plane+i], planes[2*plane+i]}); got != want {
				t.Fatalf("frame %d, square %d: got %v, want %v", frame, i, got, want)
			}
		}
	}
}

func TestTheOriginHasItsTitlesFilesAndNoOthers(t *testing.T) {
	for path, want := range map[string]int{
		"/": 200, "/vod/red/index.m3u8": 200, "/vod/blue/seg0.ts": 200, "/vod/blue/seg149.ts": 200,
		"/vod/blue/seg150.ts": 404, "/vod/blue/seg-1.ts": 404, "/vod/blue/seg01.ts": 404, "/vod/blue/seg1.tsx": 404, "/vod/pink/seg0.ts": 404,
	} {
		answer := httptest.NewRecorder()
		newOrigin().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
		if answer.Code != want {
			t.Errorf("%s: got %d, want %d", path, answer.Code, want)
		}
	}
}

func TestACopyOfASegmentStaysValid(t *testing.T) {
	first, second := httptest.NewRecorder(), httptest.NewRecorder()
	request := httptest.NewRequest(http.MethodGet, "/vod/red/seg7.ts", nil)
	newOrigin().ServeHTTP(first, request)
	request.Header.Set("If-None-Match", first.Header().Get("Etag"))
	newOrigin().ServeHTTP(second, request)
	coretest.Equal(t, second.Code, http.StatusNotModified)
}

func newOrigin() http.Handler {
	mux := http.NewServeMux()
	Mount(mux.Handle)
	return mux
}
