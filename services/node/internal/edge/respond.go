package edge

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"syscall"
	"time"

	"example.com/foresite/internal/base/sendfile"
	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

const (
	// stallTime is how long a client may take over one step before it is cut off, and unpins its item.
	stallTime = 2 * time.Minute
	// maxResumes bounds how often one download is fetched again from its start.
	maxResumes = 2
)

var errBlocked = errors.New("the file has been withdrawn")

// deliver sends a viewer the answer that a reading has prepared, and reports it.
func (c *Cache) deliver(w http.ResponseWriter, content *reading, shown *httpcache.Head, answer httpcache.Answer) {
	d := delivery{w: w, content: content, naming: c.namingOf(content, answer)}
	result := c.metrics.miss
	switch {
	case content.isHit():
		result = c.metrics.hit
	case d.naming == notStored:
		result = c.metrics.pass
	}
	result.requests.Inc()
	describe(w.Header(), content.file, shown, answer)
	maps.Copy(w.Header(), c.cfg.Header)
	w.Header()[StatusHeader] = result.header
	err := d.send(answer)
	result.delivered.Add(float64(d.sent))
	if err == nil {
		return
	}
	if content.ctx.Err() == nil && !errors.Is(err, syscall.EPIPE) && !errors.Is(err, syscall.ECONNRESET) {
		c.cfg.Log.Warn().Err(err).Str("item", content.file).Int64("sent", d.sent).Msg("a response broke off")
	}
	panic(http.ErrAbortHandler) // net/http's way to end an answer so that the client can tell, even without a length
}

// isHit counts a file that is still being filled, and a playlist in memory.
func (r *reading) isHit() bool {
	return r.copy != nil || (!r.fetched && r.window != nil && r.window.IsKept())
}

func describe(header http.Header, file string, head *httpcache.Head, answer httpcache.Answer) {
	head.Describe(header, answer, time.Now())
	if header["Content-Type"] != nil || len(answer.Spans) == 0 {
		return
	}
	name, _, _ := strings.Cut(file, "?")
	header.Set("Content-Type", cmp.Or(mime.TypeByExtension(path.Ext(name)), "application/octet-stream"))
}

// delivery is the body of one answer on its way.
type delivery struct {
	w       http.ResponseWriter
	content *reading
	naming  naming
	sent    int64
	// resumes is how many are left.
	resumes int
}

func (d *delivery) send(answer httpcache.Answer) error {
	if len(answer.Spans) > 1 {
		return d.sendParts(answer)
	}
	d.w.WriteHeader(answer.Status)
	r := d.content
	if len(answer.Spans) == 0 || r.request.Method == http.MethodHead {
		return nil
	}
	// A client that names a version will join these bytes with others of its own.
	namesVersion := answer.Status == http.StatusPartialContent && (r.request.Header["If-Range"] != nil || r.request.Header["If-Match"] != nil)
	if !r.isForPeer && !namesVersion {
		d.resumes = maxResumes
	}
	return d.sendSpan(answer.Spans[0])
}

// sendParts writes multipart/byteranges by hand, since mime/multipart cannot tell the length beforehand.
func (d *delivery) sendParts(answer httpcache.Answer) error {
	header, boundary := d.w.Header(), rand.Text()
	var openings []string
	closing := "\r\n--" + boundary + "--\r\n"
	length := int64(len(closing))
	for _, span := range answer.Spans {
		opening := fmt.Sprintf("\r\n--%s\r\nContent-Type: %s\r\nContent-Range: %s\r\n\r\n", boundary, header.Get("Content-Type"), span.ContentRange(d.content.head.Size))
		openings = append(openings, opening)
		length += int64(len(opening)) + span.Length()
	}
	header.Set("Content-Type", "multipart/byteranges; boundary="+boundary)
	header.Set("Content-Length", strconv.FormatInt(length, 10))
	d.w.WriteHeader(answer.Status)
	if d.content.request.Method == http.MethodHead {
		return nil
	}
	for i, span := range answer.Spans {
		_, _ = io.WriteString(d.w, openings[i]) // the next write fails too
		if err := d.sendSpan(span); err != nil {
			return err
		}
	}
	_, err := io.WriteString(d.w, closing)
	return err
}

// sendSpan reports a request for each item that the span touches, as it gets there.
func (d *delivery) sendSpan(span httpcache.Span) error {
	for span.Length() > 0 {
		stop := span.End
		if d.naming == asSlices {
			stop = min(stop, d.content.cache.sliceAt(span.Start).End)
		}
		// Only with the bytes at hand is it known whether they are a hit.
		_, err := d.content.next(span)
		if err = d.resumeAfter(err, span); err != nil && !errors.Is(err, errFileEnded) {
			return err
		}
		session := d.content.reportSession(d.naming, httpcache.Span{Start: span.Start, End: stop})
		sent, err := d.sendUpTo(span, stop)
		session.end(sent)
		d.sent += sent
		span.Start += sent
		if errors.Is(err, errFileEnded) && span.End == httpcache.ToEnd {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (d *delivery) sendUpTo(span httpcache.Span, stop int64) (sent int64, err error) {
	r := d.content
	for span.Start < stop && err == nil {
		if r.cache.isBlocked(r.file) {
			return sent, errBlocked
		}
		var n int64
		n, err = r.step(d, span)
		sent += n
		span.Start += n
		err = d.resumeAfter(err, span)
	}
	return sent, err
}

// resumeAfter mends an error, if going on in another transfer can.
func (d *delivery) resumeAfter(err error, rest httpcache.Span) error {
	for errors.Is(err, fetch.ErrChanged) && d.resumes > 0 {
		d.resumes--
		err = d.content.resume(rest)
	}
	return err
}

// Write implements sink. It keeps bytes that trickle in from waiting in the response's buffer.
func (d *delivery) Write(p []byte) (int, error) {
	control := http.NewResponseController(d.w)
	_ = control.SetWriteDeadline(time.Now().Add(stallTime))
	n, err := d.w.Write(p)
	return n, cmp.Or(err, control.Flush())
}

func (d *delivery) sendFile(ctx context.Context, section *io.SectionReader) (int64, error) {
	_ = http.NewResponseController(d.w).SetWriteDeadline(time.Now().Add(stallTime))
	return sendfile.Copy(ctx, d.w, section)
}
