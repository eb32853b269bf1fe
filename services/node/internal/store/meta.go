package store

import (
	"net/http"
	"strings"
	"time"
)

// Meta describes one version of an item, as the origin sent it.
type Meta struct {
	Size         int64  `json:"size"`
	ETag         string `json:"etag,omitempty"`
	LastModified string `json:"last_modified,omitempty"`
	// SHA256 is the digest of the whole item in base64, where known.
	SHA256 string `json:"sha256,omitempty"`
	// Header holds the other response headers that viewers get.
	Header http.Header `json:"header,omitempty"`
	// Validated is the Unix second at which the origin last vouched for this version, and FreshUntil the
	// one from which it must be asked again. Both are zero if it stated no lifetime.
	Validated  int64 `json:"validated,omitempty"`
	FreshUntil int64 `json:"fresh_until,omitempty"`
}

// Expired reports whether the lifetime that the origin stated has run out.
func (m *Meta) Expired(now time.Time) bool { return m.FreshUntil != 0 && now.Unix() >= m.FreshUntil }

// SameVersion reports whether bytes of the two may be joined. With no validator, only the size tells.
func (m *Meta) SameVersion(other *Meta) bool {
	switch {
	case m.Size != other.Size:
		return false
	case m.SHA256 != "" && other.SHA256 != "":
		return m.SHA256 == other.SHA256
	case m.ETag != "" && !strings.HasPrefix(m.ETag, "W/"):
		return m.ETag == other.ETag
	}
	return m.ETag == other.ETag && m.LastModified == other.LastModified
}
