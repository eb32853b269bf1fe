package itemname

import (
	"path"
	"slices"
	"strings"
)

// ancillaryExtensions are those of keys, subtitles, thumbnails and the player's own files.
var ancillaryExtensions = []string{
	".key", ".vtt", ".webvtt", ".srt", ".ttml", ".dfxp", ".jpg", ".jpeg", ".png", ".webp", ".avif", ".gif", ".svg", ".ico", ".bif",
	".json", ".xml", ".js", ".css", ".html",
}

// IsAncillary reports whether a name is that of something which a player fetches beside the video, such as a
// playlist, an init segment or a thumbnail. A request for it starts no session.
func IsAncillary(item string) bool {
	_, name := path.Split(strings.ToLower(withoutQuery(item)))
	if IsPlaylist(item) || slices.Contains(ancillaryExtensions, path.Ext(name)) {
		return true
	}
	part := Read(item)
	return part.Title != "" && !part.Ordered && (part.Rendition != "" || strings.HasPrefix(name, "init"))
}
