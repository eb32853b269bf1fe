package fetch

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"example.com/foresite/services/node/internal/httpcache"
)

// RefusalError is an answer that carries no file to share: an error, a redirect, or a body that may not be
// stored. The viewer whose request it answers can still be given it.
type RefusalError struct {
	Status int
	// Unstorable is the reason, where the status is a success.
	Unstorable error
	// Asked is the span that the source was asked for.
	Asked httpcache.Span

	contentRange string
	response     atomic.Pointer[http.Response]
}

func (r *RefusalError) Error() string {
	if r.Unstorable != nil {
		return "the answer may not be stored: " + r.Unstorable.Error()
	}
	return fmt.Sprintf("answered %d %s", r.Status, http.StatusText(r.Status))
}

// Take returns the answer to the first caller, who closes its body, and nil to later ones. The body ends
// with the context of the fetch.
func (r *RefusalError) Take() *http.Response { return r.response.Swap(nil) }

func (r *RefusalError) hasAnswer() bool {
	return r.response.Load() != nil //nolint:bodyclose // whoever takes it does
}

// IsFailure reports whether the source is in trouble, and so has said nothing about the file.
func (r *RefusalError) IsFailure() bool {
	return r.Status >= http.StatusInternalServerError || r.Status == http.StatusTooManyRequests || r.Status == http.StatusRequestTimeout
}

// IsConditional reports whether the answer speaks only of the conditions or the range of the request.
func (r *RefusalError) IsConditional() bool {
	return r.Unstorable == nil && (r.Status == http.StatusNotModified || r.Status == http.StatusRequestedRangeNotSatisfiable)
}

// Answers reports whether the answer also suits the method, range and conditions of the request that it
// was fetched for. A node may have asked for other bytes.
func (r *RefusalError) Answers(request *http.Request) bool {
	wanted, known := httpcache.FirstSpan(request)
	spec := request.Header.Get("Range")
	known = known && !strings.Contains(spec, ",")
	switch {
	case r.Status == http.StatusNotModified:
		return r.IsConditional()
	case r.Status == http.StatusRequestedRangeNotSatisfiable:
		return known && spec != "" && request.Header["If-Range"] == nil
	case r.Status != http.StatusOK && r.Status != http.StatusPartialContent:
		return true
	case request.Header["If-Range"] != nil || request.Header["If-Match"] != nil || request.Header["If-Unmodified-Since"] != nil:
		return false
	case r.Status == http.StatusOK: // it is whole, and a range was either not wanted or ignored
		return spec == "" || (r.Asked != httpcache.Whole && r.Asked.Length() > 0)
	}
	span, size, valid := httpcache.ParseContentRange(r.contentRange)
	return known && valid && spec != "" && span == httpcache.Span{Start: wanted.Start, End: min(wanted.End, size)}
}
