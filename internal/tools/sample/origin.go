// Package sample is an origin for trials. It makes up a few HLS titles as they are asked for, so it needs no files.
package sample

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"net/http"
	"strings"
	"time"
)

const (
	framesPerSecond = 12
	segmentSeconds  = 4
	titleSegments   = 150

	playlistName = "index.m3u8"
	segmentName  = "seg%d.ts"
)

type title struct {
	name       string
	background colour
}

var titles = []title{{"red", colour{70, 105, 200}}, {"green", colour{95, 100, 80}}, {"blue", colour{65, 195, 105}}}

func (t title) folder() string { return "/vod/" + t.name + "/" }

// Mount adds the titles, and at the root a list of their playlists. handle is the Handle method of a ServeMux, or its like.
func Mount(handle func(pattern string, handler http.Handler)) {
	var list strings.Builder
	byName := map[string]title{}
	for _, t := range titles {
		byName[t.name] = t
		list.WriteString(t.folder() + playlistName + "\n")
	}
	handle("GET /vod/{title}/{file}", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if t, found := byName[r.PathValue("title")]; found {
			t.ServeHTTP(w, r)
		} else {
			http.NotFound(w, r)
		}
	}))
	handle("GET /{$}", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		serve(w, r, "text/plain; charset=utf-8", []byte(list.String()))
	}))
}

func (t title) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	file := r.PathValue("file")
	if file == playlistName {
		serve(w, r, "application/vnd.apple.mpegurl", playlist())
		return
	}
	var index int
	_, err := fmt.Sscanf(file, segmentName, &index)
	if err != nil || index < 0 || index >= titleSegments || file != fmt.Sprintf(segmentName, index) {
		http.NotFound(w, r)
		return
	}
	serve(w, r, "video/mp2t", t.segment(index))
}

func serve(w http.ResponseWriter, r *http.Request, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Cache-Control", "public, max-age=86400")
	w.Header().Set("Etag", fmt.Sprintf(`"%08x"`, crc32.ChecksumIEEE(body)))
	w.Header().Set("Access-Control-Allow-Origin", "*") // for a player on any web page
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
}

func playlist() []byte {
	text := fmt.Appendf(nil, "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-PLAYLIST-TYPE:VOD\n#EXT-X-TARGETDURATION:%d\n", segmentSeconds)
	for index := range titleSegments {
		text = fmt.Appendf(text, "#EXTINF:%d.0,\n"+segmentName+"\n", segmentSeconds, index)
	}
	return append(text, "#EXT-X-ENDLIST\n"...)
}

// segment starts with a key frame, so that a player can seek to it.
func (t title) segment(index int) []byte {
	frames := make([][]byte, segmentSeconds*framesPerSecond)
	first := index * len(frames)
	last := draw(t.background, first)
	frames[0] = keyFrame(last)
	for i := 1; i < len(frames); i++ {
		next := draw(t.background, first+i)
		frames[i] = changeFrame(i, last, next)
		last = next
	}
	return transportStream(index, frames)
}
