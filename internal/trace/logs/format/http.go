package format

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace/logs/cell"
)

const partialContent = "206"

var otherMethods = strings.Fields("HEAD POST PUT DELETE OPTIONS PATCH CONNECT TRACE PURGE BAN PROPFIND")

// skipReason returns why a line is not a GET answered 200 or 206, or nil. A session log may have columns
// of these names that hold other things, such as "completed", and those decide nothing.
func skipReason(method, status string, surelyMethod bool) error {
	code := statusCode(status)
	if method != "" && !strings.EqualFold(method, "GET") {
		if upper := strings.ToUpper(method); slices.Contains(otherMethods, upper) {
			return Skip("method " + upper)
		} else if code != "" || surelyMethod {
			return Skip("another method")
		}
	}
	if code != "" && code != "200" && code != partialContent {
		return Skip("status " + code)
	}
	if code == "" && method != "" && (status == "0" || status == "-") {
		return Skip("no status")
	}
	return nil
}

// statusCode finds the code in 200, 200.0 or "200 OK".
func statusCode(status string) string {
	if len(status) < 3 || (len(status) > 3 && status[3]-'0' <= 9) {
		return ""
	}
	if _, ok := cell.Digits(status[:3]); !ok {
		return ""
	}
	return status[:3]
}

// splitRequestLine takes the method out of an item such as "GET /a.mp4 HTTP/1.1".
func splitRequestLine(c *cells) {
	line := c[fieldItem]
	if line == "" || line[0] == '/' {
		return
	}
	method, target, ok := strings.Cut(line, " ")
	end := strings.LastIndex(target, " HTTP/")
	if ok && (end > 0 || method == "GET" && looksLikeURL(target)) {
		if end > 0 {
			target = target[:end]
		}
		c[fieldMethod], c[fieldItem] = method, target
	}
}

// response works out what a response shows of the item's size.
func (in *interpreter) response(c *cells, row *Row) {
	sent := in.sizeIsSent && statusCode(c[fieldStatus]) != ""
	if sent {
		row.Size, row.Bytes = 0, row.Size
	}
	length := in.whole(fieldLength, c[fieldLength], MaxSize)
	span, total, ranged := strings.Cut(c[fieldRange], "/") // bytes 0-99/1000
	last := c[fieldRangeEnd]
	if ranged {
		_, last, _ = strings.Cut(span, "-")
	}
	if size, ok := cell.Digits(total); ok && size <= MaxSize {
		row.Size = cmp.Or(row.Size, size)
	} else if statusCode(c[fieldStatus]) != partialContent && cell.Missing(last) {
		row.Size = cmp.Or(row.Size, length)
	}
	if sent || in.has(fieldBytes) || in.has(fieldLength) || in.has(fieldRange) {
		row.Least = cmp.Or(length, row.Bytes, 1)
	}
	if end, ok := cell.Digits(last); ok && end < MaxSize {
		row.Least = max(row.Least, end+1)
	}
}

// afterScheme returns what follows "https://", or "" if the text is not an absolute URL.
func afterScheme(text string) string {
	if at := strings.Index(text[:min(len(text), len("https://"))], "://"); at > 0 {
		return text[at+len("://"):]
	}
	return ""
}

func looksLikeURL(text string) bool {
	if strings.HasPrefix(text, "/") || afterScheme(text) != "" {
		return true
	}
	_, query, _ := strings.Cut(text, "?")
	return strings.Contains(query, "=")
}

// plainPath is the short cut for nearly every URL in a server's log: ASCII without a host or an escape.
func plainPath(url string) (path string, plain bool) {
	end := 0
	for end < len(url) && !endsPlainPath[url[end]] {
		end++
	}
	return url[:end], end > 0 && url[0] == '/' && (end == len(url) || url[end] == '?' && utf8.ValidString(url[end:]))
}

var endsPlainPath = func() (ends [256]bool) {
	for c := range ends {
		ends[c] = c >= utf8.RuneSelf || strings.IndexByte(`?%\:`, byte(c)) >= 0
	}
	return ends
}()

// path is the item that a URL asks for. The query may have been logged apart.
func (o *Options) path(url, query string) string {
	if at := strings.IndexByte(url, '?'); at >= 0 {
		url, query = url[:at], url[at+1:]
	}
	if rest := afterScheme(url); rest != "" && !o.KeepHost {
		if at := strings.IndexByte(rest, '/'); at >= 0 {
			url = rest[at:]
		} else {
			url = ""
		}
	}
	url = cmp.Or(url, "/")
	url = itemname.FromPath(url)
	if o.KeepQuery && query != "" && query != "-" {
		return url + "?" + itemname.FromPath(strings.TrimPrefix(query, "?"))
	}
	return url
}
