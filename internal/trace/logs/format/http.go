package format

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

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
	if code == "" && method != "" && isNoStatus(status) {
		return Skip("no status")
	}
	return nil
}

// isNoStatus reports whether a server says that it sent none.
func isNoStatus(status string) bool { return status == "0" || status == "-" || status == "-1" }

func isMethod(text string) bool {
	return strings.EqualFold(text, "GET") || slices.Contains(otherMethods, strings.ToUpper(text))
}

func isRequestLine(text string) bool {
	method, _, more := strings.Cut(text, " ")
	return more && isMethod(method)
}

// notARequest returns why a row is no viewer's request, or nil.
func (in *interpreter) notARequest(c *cells) error {
	method, _, _ := strings.Cut(c[fieldMethod], " ") // it may be a whole request line
	if skip := skipReason(method, c[fieldStatus], in.columns[fieldMethod].rank == rankMapped); skip != nil {
		return skip
	}
	if c[fieldFromViewer] != "" || c[fieldShield] != "" {
		fromViewer, stated := parseFlag(c[fieldFromViewer])
		if shield, _ := parseFlag(c[fieldShield]); shield || (stated && !fromViewer) {
			return Skip("a shield's fetch")
		}
	}
	if in.dialect.events != nil && in.has(fieldEvent) && !in.dialect.isRequest(c[fieldEvent]) {
		return Skip("not " + in.dialect.events[0])
	}
	return nil
}

// statusCode finds the code in 200, 200.0, 2.00E+02 or "200 OK".
func statusCode(status string) string {
	if len(status) > len("2.00") && status[1] == '.' {
		if value, err := strconv.ParseFloat(status, 64); err == nil {
			status = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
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

// response works out what a response shows of the item's size, and of the part that it was.
func (in *interpreter) response(c *cells, row *Row) {
	code := statusCode(c[fieldStatus])
	sent := in.sizeIsSent && code != ""
	if sent {
		row.Size = 0
		in.delivered(fieldSize, c[fieldSize], row)
	}
	length := in.whole(fieldLength, c[fieldLength], MaxSize)
	if sent || in.has(fieldBytes) || in.has(fieldLength) || in.has(fieldRange) {
		row.Least = cmp.Or(length, row.Bytes, 1)
	}
	// A server may answer a request for a range with the whole.
	if code != "200" {
		in.readRange(c, length, row)
	}
	if code != partialContent && !row.Ranged && cell.Missing(c[fieldRangeEnd]) {
		row.Size = cmp.Or(row.Size, length)
	}
	row.WithHeaders = in.columns[fieldBytes].quirk == withHeaders && length == 0
}
