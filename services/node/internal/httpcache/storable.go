package httpcache

import (
	"errors"
	"slices"
	"strings"

	"example.com/foresite/internal/base/itemname"
)

var playlistTypes = []string{"mpegurl", "dash+xml", "vnd.ms-sstr", "f4m+xml"}

// IsPlaylist reports whether a file is a playlist or a manifest, by its name or its type.
func (h *Head) IsPlaylist(file string) bool {
	kind := strings.ToLower(h.Header.Get("Content-Type"))
	return itemname.IsPlaylist(file) || slices.ContainsFunc(playlistTypes, func(part string) bool { return strings.Contains(kind, part) })
}

// CheckStorable says why the answer for a file cannot serve another request, if it cannot.
func (h *Head) CheckStorable(file string) error {
	mayBeStale := !h.rules.neverStale && max(h.rules.ifError, h.rules.whileRevalidating) > 0
	switch {
	case h.rules.unshared != "":
		return errors.New("it is marked " + h.rules.unshared)
	case h.Header["Set-Cookie"] != nil || h.Header["Set-Cookie2"] != nil:
		return errors.New("it sets a cookie")
	case slices.Contains(h.rules.vary, "*"):
		return errors.New("it varies by more than the request")
	case h.Size == 0:
		return errors.New("it is empty")
	case h.rules.lifetime == unstated && h.IsPlaylist(file):
		return errors.New("it is a playlist without a lifetime, and may be live")
	case h.rules.lifetime == 0 && !h.HasValidator() && !mayBeStale:
		return errors.New("it has neither a lifetime nor a validator")
	}
	return nil
}

// IsPlain reports whether a file server, which knows nothing of the head, could serve the copy.
func (h *Head) IsPlain(file string) bool {
	return h.rules.lifetime != 0 && len(h.rules.vary) == 0 && h.Header["Content-Encoding"] == nil && !h.IsPlaylist(file)
}
