// Package httpcache holds the rules of a shared HTTP cache (RFC 9110 and 9111): what may be stored, for
// how long and for whom, which parts may be joined, and how a request is answered from a copy. It does no I/O.
package httpcache

import (
	"maps"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"
)

// UnknownSize is the size of an answer that has stated no length, until it ends.
const UnknownSize = -1

// settledTime is how long before its answer a file must have been written for that date to tell its
// version (RFC 9110, section 8.8.2.2). It allows for the clocks of two machines.
const settledTime = time.Minute

// Head describes one version of a file, as the origin sent it. It never changes.
type Head struct {
	// Size is that of the whole file.
	Size int64
	// Header has the origin's fields, except those that speak of one connection or one transfer.
	Header http.Header
	// Asked has the fields of the request by which the answer may vary.
	Asked http.Header
	// Born is when the answer's age was zero.
	Born time.Time

	rules rules
	// validator is the strong one, or empty. Without it, only bytes of one transfer belong together,
	// which has a random number.
	validator string
	transfer  uint64
}

// NewHead takes over its arguments. The header must have a Date.
func NewHead(size int64, header, asked http.Header, born time.Time) *Head {
	return &Head{
		Size: size, Header: header, Asked: asked, Born: born,
		rules: readRules(header), validator: strongValidator(header), transfer: rand.Uint64(),
	}
}

// Exchange is an answer, and the request that it was given to.
type Exchange struct {
	Request        http.Header
	Response       *http.Response
	Sent, Received time.Time
}

// Head describes the file of a size that the answer carries, in whole or in part.
func (e Exchange) Head(size int64) *Head {
	header := e.storedFields()
	return NewHead(size, header, selecting(header, e.Request), e.born(header))
}

func (e Exchange) storedFields() http.Header {
	header := maps.Clone(e.Response.Header)
	RemoveHopFields(header)
	for name := range header {
		partial := e.Response.StatusCode == http.StatusPartialContent && (name == "Content-Range" || describesBody[name])
		if partial || ofOneTransfer[name] || strings.HasPrefix(name, OwnFieldPrefix) {
			delete(header, name)
		}
	}
	if _, err := http.ParseTime(header.Get("Date")); err != nil {
		header.Set("Date", e.Received.UTC().Format(http.TimeFormat))
	}
	return header
}

// Renewed is the head after an answer that vouched for its version again (RFC 9111, section 3.2).
func (h *Head) Renewed(e Exchange) *Head {
	renewed, update := *h, e.storedFields()
	renewed.Header = maps.Clone(h.Header)
	for name, values := range update {
		if !describesBody[name] && !tiedToStoredBytes[name] {
			renewed.Header[name] = values
		}
	}
	renewed.Asked, renewed.Born, renewed.rules = selecting(renewed.Header, e.Request), e.born(update), readRules(renewed.Header)
	return &renewed
}

// Sized is the head of a transfer that has ended after so many bytes.
func (h *Head) Sized(size int64) *Head {
	sized := *h
	sized.Size = size
	return &sized
}

func strongValidator(header http.Header) string {
	if tag := header.Get("Etag"); strings.HasPrefix(tag, "W/") {
		return ""
	} else if tag != "" {
		return tag
	}
	text := header.Get("Last-Modified")
	if text == "" {
		return ""
	}
	modified, err := http.ParseTime(text)
	date, _ := http.ParseTime(header.Get("Date"))
	if err != nil || date.Sub(modified) < settledTime {
		return ""
	}
	return text
}

// Joinable reports whether another transfer can be known to carry the same bytes.
func (h *Head) Joinable() bool { return h.validator != "" && h.Size != UnknownSize }

// SameVersion reports whether bytes under the two heads may be joined (RFC 9111, section 3.4).
func (h *Head) SameVersion(other *Head) bool {
	return h.transfer == other.transfer || (h.Joinable() && h.validator == other.validator && h.Size == other.Size)
}

// HasValidator reports whether the origin can be asked if this version still holds.
func (h *Head) HasValidator() bool {
	return h.Header.Get("Etag") != "" || h.Header.Get("Last-Modified") != ""
}

// AskIfChanged makes a request one that gets a 304 while this version and variant hold.
func (h *Head) AskIfChanged(request http.Header) {
	request.Del("Origin")
	maps.Copy(request, h.Asked)
	// With both, a server may insist on both, and the date of a file differs between replicas.
	if tag := h.Header.Get("Etag"); tag != "" {
		request.Set("If-None-Match", tag)
	} else if modified := h.Header.Get("Last-Modified"); modified != "" {
		request.Set("If-Modified-Since", modified)
	}
}

// AskIfSame makes a request one that gets a 412, and so costs no bytes, from a server with another version.
func (h *Head) AskIfSame(request http.Header) {
	if strings.HasPrefix(h.validator, `"`) {
		request.Set("If-Match", h.validator)
	}
}
