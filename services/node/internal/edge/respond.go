package edge

import (
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/services/node/internal/fetch"
)

// stallTime is how long a client may take over one step before it is cut off, and unpins its item.
const stallTime = 2 * time.Minute

// likelyRange guesses which bytes a request will get, before the item's size and version are known.
// The two are equal if it may well get none, or if they depend on the size.
func likelyRange(r *http.Request) (offset, end int64) {
	if r.Method == http.MethodHead || r.Header.Get("If-None-Match") != "" || r.Header.Get("If-Modified-Since") != "" {
		return 0, 0
	}
	spec, ranged := strings.CutPrefix(r.Header.Get("Range"), "bytes=")
	if !ranged || strings.Contains(spec, ",") {
		return 0, fetch.ToEnd
	}
	first, last, _ := strings.Cut(spec, "-")
	from, err := strconv.ParseUint(first, 10, 62)
	if err != nil {
		return 0, 0
	}
	if last == "" {
		return int64(from), fetch.ToEnd
	}
	to, err := strconv.ParseUint(last, 10, 62)
	if err != nil || to < from {
		return 0, 0
	}
	return int64(from), int64(to) + 1
}

// answer is the head of a response, and which of the item's bytes follow it.
type answer struct {
	http.ResponseWriter
	status      int
	offset, end int64
	// parts counts the bytes of a multipart body, which follow the head at once.
	parts int64
}

func (a *answer) WriteHeader(status int) {
	a.status = status
	a.ResponseWriter.WriteHeader(status)
}

func (a *answer) Write(p []byte) (int, error) {
	_ = http.NewResponseController(a.ResponseWriter).SetWriteDeadline(time.Now().Add(stallTime))
	n, err := a.ResponseWriter.Write(p)
	if a.status == http.StatusPartialContent {
		a.parts += int64(n)
	}
	return n, err
}

// writeHead has net/http settle validators and ranges, by asking it for the answer to a HEAD.
func writeHead(w http.ResponseWriter, r *http.Request, item *reading, extra http.Header) answer {
	header, meta := w.Header(), item.meta
	fetch.Describe(header, meta)
	for name, values := range extra {
		header[name] = values
	}
	if header.Get("Content-Type") == "" {
		header.Set("Content-Type", typeOf(item.item))
	}
	modified, _ := http.ParseTime(meta.LastModified)
	a, probe := answer{ResponseWriter: w}, *r
	if spec := r.Header.Get("Range"); spec != "" {
		several := strings.Contains(spec, ",")
		if several && item.file != nil && item.file.Complete {
			http.ServeContent(&a, r, "", modified, io.NewSectionReader(item.file, 0, meta.Size))
			return a
		}
		if several || !strings.HasPrefix(spec, "bytes=") { // a server may always answer with the whole
			probe.Header = r.Header.Clone()
			probe.Header.Del("Range")
		}
	}
	probe.Method = http.MethodHead
	http.ServeContent(&a, &probe, "", modified, io.NewSectionReader(nil, 0, meta.Size))
	switch {
	case r.Method == http.MethodHead:
	case a.status == http.StatusOK:
		a.end = meta.Size
	case a.status == http.StatusPartialContent:
		_, _ = fmt.Sscanf(header.Get("Content-Range"), "bytes %d-%d", &a.offset, &a.end)
		a.end++
	}
	return a
}

func typeOf(item string) string {
	if kind := mime.TypeByExtension(path.Ext(item)); kind != "" {
		return kind
	}
	return "application/octet-stream"
}

// writeBody returns the bytes sent. After an error the response is short of its length, so net/http
// closes the connection and the client can tell.
func writeBody(w http.ResponseWriter, item *reading, a answer) (sent int64, err error) {
	control := http.NewResponseController(w)
	for a.offset+sent < a.end && err == nil {
		_ = control.SetWriteDeadline(time.Now().Add(stallTime))
		if sent == 0 {
			_ = control.Flush() // with the head gone, all of the body can go by sendfile
		}
		var n int64
		n, err = item.step(w, a.offset+sent, a.end)
		sent += n
	}
	return sent + a.parts, err
}
