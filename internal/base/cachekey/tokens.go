package cachekey

import (
	"regexp"
	"strings"
)

// wowzaName is the start of the names that Wowza gives to playlists and segments.
const wowzaName = `(/(?:media|chunk|subtitle|manifest|playlist)[^/]*?)`

// tokens are the parts of a path that differ for each viewer of one file.
var tokens = []struct {
	change Changes
	// hint is in every match, and is much quicker to look for.
	hint, replace string
	pattern       *regexp.Regexp
}{
	// The access list inside may have slashes of its own, and the signature comes last.
	{AkamaiToken, "hmac", "/", regexp.MustCompile(`/(?:hdntl|hdnts|hdnea|__token__|st|exp)(?:=|%3D).*?hmac(?:=|%3D)[^/]*/`)},
	{AkamaiToken, "/hdntl=", "/", regexp.MustCompile(`/hdntl=[^/]*/`)},
	{BunnyToken, "/bcdn_token", "/", regexp.MustCompile(`/bcdn_token(?:=|%3D)[^/]*/`)},
	// Fewer digits may be a picture's width.
	{WowzaSession, "_w", "$1$2", regexp.MustCompile(wowzaName + `_w\d{5,}([_.][^/]*)$`)},
	{WowzaSession, "_tk", "$1$2", regexp.MustCompile(wowzaName + `_tk[A-Za-z0-9=+%-]{16,}([_.][^/]*)$`)},
}

// DropTokens takes the known tokens out of a path.
func DropTokens(path string) (string, Changes) {
	var changes Changes
	if strings.IndexByte(path, '_') < 0 && strings.IndexByte(path, '=') < 0 && strings.IndexByte(path, '%') < 0 {
		return path, changes
	}
	for _, token := range tokens {
		if !strings.Contains(path, token.hint) {
			continue
		}
		if without := token.pattern.ReplaceAllString(path, token.replace); without != path {
			path = without
			changes |= token.change
		}
	}
	return path, changes
}

// Vendors names those whose tokens were dropped.
func (c Changes) Vendors() []string {
	var vendors []string
	for bit, name := range []string{"Akamai", "Bunny", "Wowza"} {
		if c&(1<<bit) != 0 {
			vendors = append(vendors, name)
		}
	}
	return vendors
}
