// Package itemname makes an item's name from a URL path, and reads what the name says about the item.
package itemname

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var segmentExtensions = []string{".ts", ".m4s", ".m4f", ".cmfv", ".cmfa", ".cmft", ".aac", ".ac3", ".ec3", ".vtt", ".webvtt"}

// Title takes the folder of an HLS or DASH segment for its title, and the last number in its name for
// its place. An initialization segment has no place. A slice's title is its file, and any other item has none.
func Title(item string) (title string, segment int64) {
	if file, index, isSlice := CutSlice(item); isSlice && strings.HasPrefix(file, "/") {
		return file, index + 1
	}
	folder, name := path.Split(withoutQuery(item))
	extension := strings.ToLower(path.Ext(name))
	stem, title := strings.TrimSuffix(name, path.Ext(name)), strings.TrimSuffix(folder, "/")
	isSegment := slices.Contains(segmentExtensions, extension)
	switch {
	case (isSegment || extension == ".mp4") && isInitialization(stem):
		return title, 0
	case !isSegment || title == "":
		return "", 0
	}
	digits := stem[len(strings.TrimRight(stem, "0123456789")):]
	if number, err := strconv.ParseUint(digits, 10, 20); err == nil { // a larger one is a timestamp
		segment = int64(number) + 1
	}
	return title, segment
}

func isInitialization(stem string) bool {
	rest, found := strings.CutPrefix(stem, "init")
	return found && (rest == "" || strings.ContainsAny(rest[:1], "-_0123456789"))
}

// TitleBy is Title, except where a pattern matches: the first group that took part, or the match of a
// pattern without groups, is then the title. The pattern may be nil.
func TitleBy(pattern *regexp.Regexp, item string) (title string, segment int64) {
	title, segment = Title(item)
	if pattern != nil {
		if match := pattern.FindStringSubmatch(item); match != nil {
			title = cmp.Or(match[min(1, len(match)-1):]...)
		}
	}
	return title, segment
}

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
