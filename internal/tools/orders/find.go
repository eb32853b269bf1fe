package orders

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"strings"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
)

// usualNames are what packagers call the manifest in a title's folder, for HLS and for DASH. A * is the folder's name
// without its extension.
var usualNames = [][]string{
	{"master.m3u8", "index.m3u8", "playlist.m3u8", "main.m3u8", "manifest.m3u8", "*.m3u8", "../*.m3u8"},
	{"manifest.mpd", "index.mpd", "master.mpd", "stream.mpd", "*.mpd", "../*.mpd"},
}

// findManifests returns the first of each format that the origin has for a title.
func findManifests(ctx context.Context, origin *server, key *cachekey.Rule, title string) (found []string, err error) {
	folder := strings.TrimSuffix(title, "/")
	parent, own := path.Split(folder)
	own = strings.TrimSuffix(own, path.Ext(own))
	for _, names := range usualNames {
		for _, name := range names {
			candidate := folder + "/" + strings.Replace(name, "*", own, 1)
			if beside, isBeside := strings.CutPrefix(name, "../*"); isBeside { // as where titles share a folder
				candidate = parent + path.Base(folder) + beside
			}
			size, err := origin.size(ctx, key.Locate(candidate))
			if _, answered := errors.AsType[*statusError](err); err != nil && !answered {
				return nil, err
			}
			if size > 0 {
				found = append(found, candidate)
				break
			}
		}
	}
	return found, nil
}

// newSource locates a manifest that is given as a URL, a path at the origin, a name in the title's folder, or a file.
func newSource(origin *server, key *cachekey.Rule, access Access, title, given string, mayBeFile bool) (*source, error) {
	s := &source{key: key, origin: origin, elsewhere: map[string]bool{}}
	if mayBeFile && isFile(given) {
		s.folder = filepath.Dir(given)
		given = "./" + url.PathEscape(filepath.Base(given))
	}
	if !isAddress(given) {
		if !isAddress(title) {
			return nil, fmt.Errorf("nothing says where viewers find %s: give the title as its folder at the origin, such as /vod/heat", given)
		}
		given = strings.TrimSuffix(title, "/") + "/" + given
	}
	end := strings.IndexByte(given+"?", '?')
	address, err := new(url.URL).Parse(itemname.Escape(given[:end]) + given[end:])
	if err != nil || (address.Scheme != "" && address.Scheme != "http" && address.Scheme != "https") {
		return nil, fmt.Errorf("%q is neither a path nor an HTTP URL", given[:end])
	}
	s.address = address
	if origin != nil && address.Scheme != "" {
		if path, isOwn := origin.pathOf(address); isOwn {
			s.address = withTarget(url.URL{}, cachekey.URL{Path: path, Query: address.RawQuery})
		}
	}
	if s.address.Scheme != "" {
		base := url.URL{Scheme: address.Scheme, User: address.User, Host: address.Host}
		s.named = &server{Access{Transport: access.Transport}, base.String()} // the origin's secrets are for it alone
	}
	if key.KeepsHost() && s.address.Host == "" {
		return nil, fmt.Errorf("the region's cache_key keeps the host, so give the one that viewers use, as in //HOST%s", s.address.Path)
	}
	return s, nil
}

func isAddress(text string) bool { return strings.HasPrefix(text, "/") || cachekey.IsAbsolute(text) }
