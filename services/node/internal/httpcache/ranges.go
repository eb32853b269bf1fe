package httpcache

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
)

// ToEnd is the End of a span that runs to the end of its file.
const ToEnd = math.MaxInt64

// maxSpans bounds the parts of one answer. A request for more gets the whole file, as RFC 9110 allows.
const maxSpans = 32

// Span is the bytes from Start up to End.
type Span struct{ Start, End int64 }

// Whole is the span of all of any file.
var Whole = Span{0, ToEnd}

// Length is the number of bytes.
func (s Span) Length() int64 { return s.End - s.Start }

// Range spells the span for a request. It is empty for Whole.
func (s Span) Range() string {
	switch {
	case s.End != ToEnd:
		return fmt.Sprintf("bytes=%d-%d", s.Start, s.End-1)
	case s.Start > 0:
		return fmt.Sprintf("bytes=%d-", s.Start)
	}
	return ""
}

// ContentRange spells the span for an answer.
func (s Span) ContentRange(size int64) string {
	return fmt.Sprintf("bytes %d-%d/%d", s.Start, s.End-1, size)
}

// ParseContentRange reads "bytes 0-99/1000".
func ParseContentRange(text string) (span Span, size int64, valid bool) {
	text, isBytes := strings.CutPrefix(text, "bytes ")
	text, total, _ := strings.Cut(text, "/")
	span, isSpan := parseSpan(text)
	size, isSize := parsePosition(total)
	return span, size, isBytes && isSpan && isSize && span.Start >= 0 && span.End <= size && size < farthest
}

// requestedSpans reads a Range field, in which a negative Start counts from the end. It returns nil for a
// field to ignore, and valid false for one that makes no sense.
func requestedSpans(r *http.Request) (spans []Span, valid bool) {
	unit, list, _ := strings.Cut(r.Header.Get("Range"), "=")
	if !strings.EqualFold(unit, "bytes") {
		return nil, true
	}
	for member := range members([]string{list}) {
		span, ok := parseSpan(member)
		if !ok {
			return nil, false
		}
		if len(spans) == maxSpans {
			return nil, true
		}
		spans = append(spans, span)
	}
	return spans, true
}

func parseSpan(text string) (span Span, valid bool) {
	first, last, hasDash := strings.Cut(text, "-")
	start, hasStart := parsePosition(first)
	end, hasEnd := parsePosition(last)
	switch {
	case first == "" && end == 0:
		return Span{farthest, ToEnd}, hasEnd // the last zero bytes are in no file
	case first == "":
		return Span{-end, ToEnd}, hasEnd
	case last == "":
		return Span{start, ToEnd}, hasStart && hasDash
	}
	return Span{start, end + 1}, hasStart && hasEnd && start <= end
}

// farthest stands for every later byte, and leaves room to add a slice without overflow.
const farthest = 1 << 60

func parsePosition(text string) (position int64, valid bool) {
	number, err := strconv.ParseUint(text, 10, 64)
	return int64(min(number, farthest)), err == nil || errors.Is(err, strconv.ErrRange)
}

// FirstSpan is the first bytes that a request will get, if its conditions hold. Known is false where
// they depend on the file's size, or there are none.
func FirstSpan(r *http.Request) (span Span, known bool) {
	spans, valid := requestedSpans(r)
	switch {
	case !valid || r.Method == http.MethodHead:
		return Span{}, false
	case spans == nil:
		return Whole, true
	}
	return spans[0], spans[0].Start >= 0
}

// satisfiable cuts spans to a file, and drops those beyond it.
func satisfiable(spans []Span, size int64) (within []Span) {
	for _, span := range spans {
		if span.Start < 0 {
			span.Start = max(0, size+span.Start)
		}
		if span.Start < size {
			within = append(within, Span{span.Start, min(span.End, size)})
		}
	}
	return within
}
