package format

import (
	"cmp"
	"errors"
	"strings"

	"example.com/foresite/internal/trace/logs/cell"
)

// unknown stands for a number that a range leaves out.
const unknown = -1

// span is a range of bytes, the last included.
type span struct{ first, last, total int64 }

var noSpan = span{unknown, unknown, unknown}

// parseSpan reads a Content-Range, as "bytes 0-99/1000", or a Range of one part, as "bytes=0-99" or "0-".
func parseSpan(text string) span {
	if strings.Contains(text, "%") {
		text = spanUnescaper.Replace(text)
	}
	text, total, _ := strings.Cut(strings.TrimLeft(strings.TrimPrefix(text, "bytes"), " =+"), "/")
	first, last, _ := strings.Cut(text, "-")
	s := span{position(first), position(last), position(total)}
	if (s.first == unknown && first != "") || (s.last == unknown && last != "") || (s.last != unknown && s.last < s.first) {
		s.first, s.last = unknown, unknown
	}
	return s
}

var spanUnescaper = strings.NewReplacer("%20", " ", "%3D", "=", "%2F", "/")

func position(text string) int64 {
	if n, ok := cell.Digits(text); ok && n < MaxSize {
		return n
	}
	return unknown
}

func isContentRange(text string) bool {
	if text == "" || (text[0] != 'b' && text[0]-'0' > 9) || !strings.Contains(text, "/") {
		return false
	}
	s := parseSpan(text)
	return s.first != unknown && s.last != unknown
}

// answeredSpan is the range that the server says that it sent.
func (in *interpreter) answeredSpan(c *cells, length int64) span {
	if strings.Contains(c[fieldRange], "/") || strings.Contains(c[fieldRange], "%2F") {
		return parseSpan(c[fieldRange])
	}
	s := span{unknown, position(c[fieldRangeEnd]), unknown}
	if !cell.Missing(c[fieldOffset]) {
		s.first = in.whole(fieldOffset, c[fieldOffset], MaxSize-1)
	} else if length > 0 && s.last >= length-1 {
		s.first = s.last + 1 - length
	}
	return s
}

// askedSpan is the range that the viewer asked for. Its last byte may lie past the file's end.
func askedSpan(c *cells, length, size int64) span {
	s := parseSpan(cmp.Or(c[fieldAskedRange], c[fieldRange]))
	switch {
	case s.first == unknown && s.last != unknown && size > 0: // the last so many bytes
		return span{max(0, size-s.last), size - 1, size}
	case s.first != unknown && s.last == unknown && length > 0:
		s.total = s.first + length
	}
	return s
}

// readRange places a partial response in its file. Length is its Content-Length, or zero.
func (in *interpreter) readRange(c *cells, length int64, row *Row) {
	s := noSpan
	if !in.options.Mapping.ignores(fieldRange) {
		s = in.answeredSpan(c, length)
		row.Least = max(row.Least, s.last+1)
		if s.first == unknown && s.total == unknown {
			s = askedSpan(c, length, row.Size)
		}
	}
	if s.total > 0 {
		row.Size = min(s.total, MaxSize)
	}
	if s.first == unknown {
		row.Unplaced = statusCode(c[fieldStatus]) == partialContent
		return
	}
	row.Offset, row.Ranged = s.first, true
	if s.last >= s.first {
		length = cmp.Or(min(length, s.last+1-s.first), s.last+1-s.first)
	}
	if length > 0 && (row.Bytes > length || !in.tellsDelivered(row)) { // some logs count the headers
		row.Bytes = length
	}
	row.Least = min(max(row.Least, s.first+max(row.Bytes, 1)), MaxSize)
	in.checkSize(s, row)
}

func (in *interpreter) tellsDelivered(row *Row) bool {
	return row.Bytes > 0 || row.Empty || (row.Bitrate > 0 && row.Duration > 0)
}

// checkSize deals with a stated size that ends within the range.
func (in *interpreter) checkSize(s span, row *Row) {
	switch {
	case row.Size == 0:
	case !in.canonical && s.total <= 0 && (row.Size < row.Least || row.Size == s.last+1-s.first):
		row.Size = 0 // it is the response's
	case row.Offset >= row.Size:
		in.err = cmp.Or(in.err, errors.New("the range starts past the item's size"))
	}
}
