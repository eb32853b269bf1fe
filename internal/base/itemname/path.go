package itemname

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// FromPath gives the spellings of a URL path one form, as a file server would: an escape stays only where a
// path needs it. Servers log the bytes that a client sent unescaped as \xHH.
func FromPath(path string) string { return respell(path, "-._~!$'()*+,;:@") } // & and = matter in a query

// FromExactPath is FromPath, except that reserved characters keep their escaping (RFC 3986, section 6.2.2).
// An origin may tell them apart: S3 reads + as a space.
func FromExactPath(path string) string { return respell(path, "-._~") }

// respell undoes the escapes of letters, digits and some marks, and writes the others in upper case.
func respell(path, marks string) string {
	if strings.IndexByte(path, '%') < 0 && strings.IndexByte(path, '\\') < 0 && utf8.ValidString(path) {
		return path
	}
	const upperHex = "0123456789ABCDEF"
	valid := utf8.ValidString(path)
	plain := make([]byte, 0, len(path))
	for len(path) > 0 {
		c, width := unescape(path)
		if (width > 1 && !isAlphanumeric(c) && strings.IndexByte(marks, c) < 0) || (c >= utf8.RuneSelf && !valid) {
			plain = append(plain, '%', upperHex[c>>4], upperHex[c&15])
		} else {
			plain = append(plain, c)
		}
		path = path[width:]
	}
	return string(plain)
}

func unescape(path string) (c byte, width int) {
	for _, prefix := range [...]string{"%", `\x`} {
		if hex, ok := strings.CutPrefix(path, prefix); ok && len(hex) >= 2 {
			if value, err := strconv.ParseUint(hex[:2], 16, 8); err == nil {
				return byte(value), len(prefix) + 2
			}
		}
	}
	return path[0], 1
}

func isAlphanumeric(c byte) bool { return c|0x20-'a' <= 'z'-'a' || c-'0' <= 9 }

// Escape spells an item as a request's path. Its own escapes stand.
func Escape(item string) string {
	var path strings.Builder
	for _, c := range []byte(item) {
		if c <= ' ' || c >= 0x7f || strings.IndexByte("\"<>^`{|}", c) >= 0 {
			fmt.Fprintf(&path, "%%%02X", c)
		} else {
			path.WriteByte(c)
		}
	}
	return path.String()
}
