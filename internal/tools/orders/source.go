package orders

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/tools/manifest"
)

// source has one manifest and the files that it names, by the addresses at which viewers ask for them. It asks no host
// but the origin and the one in the manifest's own address.
type source struct {
	address *url.URL
	key     *cachekey.Rule
	// origin and named, which is the host of the address, may each be nil.
	origin, named *server
	// folder, if not empty, is on this machine and stands for the manifest's.
	folder string
	// elsewhere collects the other hosts that the manifest names.
	elsewhere map[string]bool
}

var errNoOrigin = errors.New("there is no origin to ask: give a --topology that has an origin_url")

// target is what a node would be asked for. It is not ours if it is on another host.
func (s *source) target(address *url.URL) (at cachekey.URL, ours bool) {
	at = cachekey.URL{Host: s.address.Host, Path: address.EscapedPath(), Query: address.RawQuery}
	if address.Opaque != "" { // as in data:
		return at, false
	}
	if s.origin != nil && address.Host != "" {
		if path, isOwn := s.origin.pathOf(address); isOwn {
			at.Path = path
			return at, true
		}
	}
	if !sameHost(address, s.address) {
		s.elsewhere[address.Host] = true
		return at, false
	}
	return at, true
}

// withTarget gives an address another path and query.
func withTarget(address url.URL, at cachekey.URL) *url.URL {
	address.Path, _ = url.PathUnescape(at.Path) // it came from a URL
	address.RawPath, address.RawQuery = at.Path, at.Query
	return &address
}

// atOrigin is where a node fetches a target. The query is the viewer's, which may have a signature.
func (s *source) atOrigin(at cachekey.URL) cachekey.URL {
	item, _ := s.key.Item(at)
	located := s.key.Locate(item)
	located.Query = at.Query
	return located
}

// local is the file on this machine that stands for a target, or empty.
func (s *source) local(at cachekey.URL) string {
	plain, err := url.PathUnescape(at.Path)
	below, inside := strings.CutPrefix(plain, strings.TrimSuffix(path.Dir(s.address.Path), "/")+"/")
	if s.folder == "" || err != nil || !inside || !filepath.IsLocal(below) {
		return ""
	}
	file := filepath.Join(s.folder, filepath.FromSlash(below))
	if !isFile(file) {
		return ""
	}
	return file
}

func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

// open is a manifest.Fetch. It returns the address from which a player resolves the references.
func (s *source) open(ctx context.Context, address *url.URL) (io.ReadCloser, *url.URL, error) {
	at, ours := s.target(address)
	if !ours {
		return nil, nil, manifest.ErrSkip
	}
	if file := s.local(at); file != "" {
		body, err := os.Open(file)
		return body, withTarget(*s.address, at), err
	}
	for range maxRedirects {
		response, err := s.get(ctx, at)
		if err != nil {
			return nil, nil, err
		}
		if response.StatusCode == http.StatusOK {
			return response.Body, withTarget(*s.address, at), nil
		}
		_ = response.Body.Close()
		next, err := response.Location()
		if err != nil || response.StatusCode/100 != 3 {
			return nil, nil, &statusError{response.StatusCode, response.Status}
		}
		if at, ours = s.target(next); !ours {
			return nil, nil, fmt.Errorf("it redirects to %s, which is not asked unless you name it", manifest.Spell(next))
		}
	}
	return nil, nil, fmt.Errorf("it redirects %d times", maxRedirects)
}

func (s *source) get(ctx context.Context, at cachekey.URL) (*http.Response, error) {
	switch {
	case s.named != nil:
		return s.named.ask(ctx, http.MethodGet, at, nil)
	case s.origin != nil:
		return s.origin.ask(ctx, http.MethodGet, s.atOrigin(at), nil)
	}
	return nil, s.missing()
}

// size prefers the origin to the named host, which may be a cache that would count each question as a viewer's.
func (s *source) size(ctx context.Context, at cachekey.URL) (int64, error) {
	switch file := s.local(at); {
	case file != "":
		info, err := os.Stat(file)
		if err != nil {
			return 0, err
		}
		return info.Size(), nil
	case s.origin != nil:
		return s.origin.size(ctx, s.atOrigin(at))
	case s.named != nil:
		return s.named.size(ctx, at)
	}
	return 0, s.missing()
}

func (s *source) missing() error {
	if s.folder != "" {
		return fmt.Errorf("it is not in the folder %s, and %w", s.folder, errNoOrigin)
	}
	return errNoOrigin
}
