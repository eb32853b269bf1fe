package fetch

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/services/node/internal/store"
)

// ErrUnstorable says that the origin's answer is for one viewer, or of one moment.
var ErrUnstorable = errors.New("the origin's answer may not be stored")

// StatusError is an answer that does not carry the item.
type StatusError int

func (e StatusError) Error() string {
	return fmt.Sprintf("answered %d %s", int(e), http.StatusText(int(e)))
}

var (
	playlistTypes = []string{"mpegurl", "dash+xml"}
	// keptHeaders describe the item, not the connection or the moment.
	keptHeaders = []string{
		"Content-Type", "Content-Language", "Content-Disposition", "Cache-Control", "Expires",
		"Access-Control-Allow-Origin", "Access-Control-Expose-Headers", "Timing-Allow-Origin",
		"Cross-Origin-Resource-Policy", "Content-Security-Policy", "X-Content-Type-Options",
	}
)

func checkStorable(header http.Header) error {
	refuse := func(why string) error { return fmt.Errorf("%w: %s", ErrUnstorable, why) }
	for _, directive := range tokens(header, "Cache-Control") {
		if name, _, _ := strings.Cut(directive, "="); name == "private" || name == "no-store" || name == "no-cache" {
			return refuse("it is marked " + name)
		}
	}
	for _, name := range tokens(header, "Vary") {
		// A node sends neither an Origin nor a choice of encodings, so it always gets the same variant.
		if name != "accept-encoding" && name != "origin" && !strings.HasPrefix(name, "access-control-") {
			return refuse("it varies by " + name)
		}
	}
	kind := strings.ToLower(header.Get("Content-Type"))
	switch encoding := header.Get("Content-Encoding"); {
	case slices.ContainsFunc(playlistTypes, func(t string) bool { return strings.Contains(kind, t) }):
		return refuse("it is a playlist")
	case header.Get("Set-Cookie") != "":
		return refuse("it sets a cookie")
	case encoding != "" && encoding != "identity":
		return refuse("it is encoded")
	}
	return nil
}

func tokens(header http.Header, name string) []string {
	return strings.FieldsFunc(strings.ToLower(strings.Join(header.Values(name), ",")), func(r rune) bool {
		return r == ',' || r == ' ' || r == '\t'
	})
}

// describe reads which version an answer carries, and the byte at which its body starts.
func describe(response *http.Response) (meta *store.Meta, start int64, err error) {
	header := response.Header
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusPartialContent {
		return nil, 0, StatusError(response.StatusCode)
	}
	if err := checkStorable(header); err != nil {
		return nil, 0, err
	}
	meta = &store.Meta{
		Size: response.ContentLength, ETag: header.Get("ETag"), LastModified: header.Get("Last-Modified"),
		SHA256: parseDigest(header.Get("Repr-Digest")), Header: http.Header{},
	}
	if response.StatusCode == http.StatusPartialContent {
		start, meta.Size = parseContentRange(header.Get("Content-Range"))
	}
	if meta.Size <= 0 {
		return nil, 0, fmt.Errorf("%w: it is empty or of unknown length", ErrUnstorable)
	}
	meta.Validated, meta.FreshUntil = freshness(header, time.Now())
	for _, name := range keptHeaders {
		if values := header.Values(name); values != nil {
			meta.Header[name] = values
		}
	}
	return meta, start, nil
}

// parseContentRange reads "bytes 0-99/1000". The size is zero if the text is anything else.
func parseContentRange(text string) (start, size int64) {
	span, total, _ := strings.Cut(strings.TrimPrefix(text, "bytes "), "/")
	first, _, _ := strings.Cut(span, "-")
	start, startErr := strconv.ParseInt(first, 10, 64)
	size, sizeErr := strconv.ParseInt(total, 10, 64)
	if startErr != nil || sizeErr != nil || start >= size {
		return 0, 0
	}
	return start, size
}

// parseDigest finds the SHA-256 in a Repr-Digest header (RFC 9530).
func parseDigest(text string) string {
	_, rest, _ := strings.Cut(text, "sha-256=:")
	digest, _, _ := strings.Cut(rest, ":")
	if sum, err := base64.StdEncoding.DecodeString(digest); err == nil && len(sum) == 32 {
		return base64.StdEncoding.EncodeToString(sum)
	}
	return ""
}

// Describe sets the headers from which a viewer or a peer learns an item's version.
func Describe(header http.Header, meta *store.Meta) {
	for name, values := range meta.Header {
		header[name] = values
	}
	if meta.ETag != "" {
		header.Set("ETag", meta.ETag)
	}
	if meta.LastModified != "" {
		header.Set("Last-Modified", meta.LastModified)
	}
	if meta.Validated != 0 {
		header.Set("Age", strconv.FormatInt(max(0, time.Now().Unix()-meta.Validated), 10))
	}
	if meta.SHA256 != "" {
		header.Set("Repr-Digest", "sha-256=:"+meta.SHA256+":")
	}
}
