// Package itemname makes an item's name from a URL path, and reads what the name says about the item.
package itemname

import (
	"path"
	"slices"
	"strings"
)

var playlistExtensions = []string{".m3u8", ".m3u", ".mpd", ".ismc", ".f4m"}

// IsPlaylist reports whether a name is that of an HLS playlist, or of a DASH, Smooth or HDS manifest.
func IsPlaylist(item string) bool {
	_, name := path.Split(withoutQuery(item))
	stem, _, _ := strings.Cut(name, "(") // as in /film.ism/manifest(format=mpd-time-csf)
	return strings.EqualFold(stem, "manifest") || slices.Contains(playlistExtensions, strings.ToLower(path.Ext(name)))
}

func withoutQuery(item string) string {
	item, _, _ = strings.Cut(item, "?")
	return item
}
