package httpcache

import (
	"iter"
	"net/http"
	"strings"
)

// OwnFieldPrefix begins the fields that nodes add. None is taken from an origin or a viewer.
const OwnFieldPrefix = "Foresite-"

// hopFields speak of one connection (RFC 9110, section 7.6.1, and RFC 9111, section 3.1).
var hopFields = []string{
	"Connection", "Keep-Alive", "Proxy-Connection", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
	"Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization",
}

var (
	// ofOneTransfer are worked out anew for each answer, or like Alt-Svc speak of the origin's own server.
	ofOneTransfer = map[string]bool{"Content-Length": true, "Age": true, "Accept-Ranges": true, "Alt-Svc": true}
	// describesBody are true only of the bytes of the answer that had them.
	describesBody = map[string]bool{"Content-Md5": true, "Content-Digest": true}
	// tiedToStoredBytes cannot change while the bytes stay.
	tiedToStoredBytes = map[string]bool{"Etag": true, "Content-Encoding": true, "Content-Range": true, "Repr-Digest": true}
)

// RemoveHopFields leaves the fields that a proxy passes on.
func RemoveHopFields(header http.Header) {
	for name := range members(header["Connection"]) {
		header.Del(name)
	}
	for _, name := range hopFields {
		delete(header, name)
	}
}

// members yields those of a comma-separated field, trimmed and not empty. A comma in quotes is text.
func members(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range lines {
			for line != "" {
				end := memberEnd(line)
				member := strings.Trim(line[:end], " \t")
				if member != "" && !yield(member) {
					return
				}
				line = line[min(end+1, len(line)):]
			}
		}
	}
}

func memberEnd(line string) int {
	quoted := false
	for at := 0; at < len(line); at++ {
		switch c := line[at]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			at++
		case c == ',' && !quoted:
			return at
		}
	}
	if quoted { // a stray quote must not hide a no-store behind it
		if comma := strings.IndexByte(line, ','); comma >= 0 {
			return comma
		}
	}
	return len(line)
}
