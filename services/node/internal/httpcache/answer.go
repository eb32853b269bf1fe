package httpcache

import (
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Answer is how a request is answered from a copy.
type Answer struct {
	Status int
	// Spans are the bytes that a GET is sent.
	Spans []Span
}

// Answer settles a request's conditions and ranges, in the order of RFC 9110, section 13.2.2.
func (h *Head) Answer(r *http.Request) Answer {
	if status := h.checkConditions(r.Header); status != 0 {
		return Answer{Status: status}
	}
	if h.Size == UnknownSize {
		return Answer{http.StatusOK, []Span{Whole}}
	}
	whole := Answer{http.StatusOK, []Span{{0, h.Size}}}
	spans, valid := requestedSpans(r)
	if (valid && spans == nil) || !h.matchesIfRange(r.Header.Get("If-Range")) {
		return whole
	}
	spans = satisfiable(spans, h.Size)
	var total int64
	for _, span := range spans {
		total += span.Length()
	}
	switch {
	case spans == nil:
		return Answer{Status: http.StatusRequestedRangeNotSatisfiable}
	case total > h.Size: // overlapping ranges would multiply the file
		return whole
	}
	return Answer{http.StatusPartialContent, spans}
}

func (h *Head) checkConditions(request http.Header) (status int) {
	if tags := request["If-Match"]; tags != nil {
		if !h.matchesTag(tags, true) {
			return http.StatusPreconditionFailed
		}
	} else if changed, known := h.modifiedSince(request["If-Unmodified-Since"]); known && changed {
		return http.StatusPreconditionFailed
	}
	if tags := request["If-None-Match"]; tags != nil {
		if h.matchesTag(tags, false) {
			return http.StatusNotModified
		}
	} else if changed, known := h.modifiedSince(request["If-Modified-Since"]); known && !changed {
		return http.StatusNotModified
	}
	return 0
}

func (h *Head) matchesTag(lines []string, strong bool) bool {
	own, ownIsWeak := strings.CutPrefix(h.Header.Get("Etag"), "W/")
	for member := range members(lines) {
		tag, isWeak := strings.CutPrefix(member, "W/")
		if member == "*" || (own != "" && tag == own && (!strong || (!isWeak && !ownIsWeak))) {
			return true
		}
	}
	return false
}

func (h *Head) modifiedSince(lines []string) (changed, known bool) {
	if len(lines) != 1 {
		return false, false
	}
	since, sinceErr := http.ParseTime(lines[0])
	modified, modifiedErr := http.ParseTime(h.Header.Get("Last-Modified"))
	return modified.After(since), sinceErr == nil && modifiedErr == nil
}

func (h *Head) matchesIfRange(value string) bool {
	return value == "" || value == h.Header.Get("Last-Modified") || (value == h.validator && !strings.HasPrefix(value, "W/"))
}

// Describe sets the fields of an answer, but for the length and type of one with several parts. It shares
// their values with the head, so they may be replaced and not appended to.
func (h *Head) Describe(header http.Header, a Answer, now time.Time) {
	if a.Status >= http.StatusBadRequest {
		h.describeRefusal(header, a.Status)
		return
	}
	maps.Copy(header, h.Header)
	header["Age"] = []string{strconv.FormatInt(int64(h.Age(now)/time.Second), 10)}
	if a.Status != http.StatusOK {
		for name := range describesBody {
			delete(header, name)
		}
		delete(header, "Content-Range")
	}
	if a.Status == http.StatusNotModified && header["Etag"] != nil { // RFC 9110, section 15.4.5
		delete(header, "Last-Modified")
	}
	if a.Status == http.StatusNotModified || h.Size == UnknownSize {
		return
	}
	header["Accept-Ranges"] = acceptRanges
	if len(a.Spans) > 1 {
		return
	}
	header["Content-Length"] = []string{strconv.FormatInt(a.Spans[0].Length(), 10)}
	if a.Status == http.StatusPartialContent {
		header["Content-Range"] = []string{a.Spans[0].ContentRange(h.Size)}
	}
}

var acceptRanges = []string{"bytes"}

// describeRefusal leaves out the file's lifetime, which would let other caches keep the refusal.
func (h *Head) describeRefusal(header http.Header, status int) {
	for name, values := range h.Header {
		if strings.HasPrefix(name, "Access-Control-") || name == "Vary" {
			header[name] = values
		}
	}
	if status == http.StatusRequestedRangeNotSatisfiable {
		header.Set("Content-Range", "bytes */"+strconv.FormatInt(h.Size, 10))
	}
}
