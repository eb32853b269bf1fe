package orders

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/itemname"
)

const (
	// originPatience limits a question about a size, and manifestPatience the reading of one manifest.
	originPatience   = 5 * time.Second
	manifestPatience = 30 * time.Second
	maxRedirects     = 5
)

// Access is what an origin may need of those who ask it, as the nodes give it. The zero value is nothing.
type Access struct {
	Host      string
	Header    http.Header
	Transport http.RoundTripper
}

// server is a host that may be asked: a region's origin, or the one in a URL that the user gave.
type server struct {
	Access
	base string
}

// statusError is an answer that is not the file.
type statusError struct {
	code int
	text string
}

func (e *statusError) Error() string { return "it answered " + e.text }

// ask follows no redirect, which could lead to another host.
func (s *server) ask(ctx context.Context, method string, at cachekey.URL, header http.Header) (*http.Response, error) {
	address := strings.TrimSuffix(s.base, "/") + itemname.Escape(at.Path)
	if at.Query != "" {
		address += "?" + at.Query
	}
	request, err := http.NewRequestWithContext(ctx, method, address, nil)
	if err != nil {
		return nil, errors.New("its name is not a URL's path") // the error would repeat the query
	}
	maps.Copy(request.Header, s.Header)
	maps.Copy(request.Header, header)
	request.Host = cmp.Or(s.Host, at.Host)
	if user := request.URL.User; user != nil && request.Header["Authorization"] == nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	return cmp.Or(s.Transport, http.DefaultTransport).RoundTrip(request)
}

// size asks with HEAD, and for the first byte where that does not tell: a URL that is signed for GET refuses HEAD.
func (s *server) size(ctx context.Context, at cachekey.URL) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, originPatience)
	defer cancel()
	header := http.Header{"Accept-Encoding": {"identity"}} // nodes store the plain bytes
	response, err := s.ask(ctx, http.MethodHead, at, header)
	if err != nil {
		return 0, err
	}
	_ = response.Body.Close()
	if response.StatusCode == http.StatusOK && response.ContentLength > 0 {
		return response.ContentLength, nil
	}
	header.Set("Range", "bytes=0-0")
	if response, err = s.ask(ctx, http.MethodGet, at, header); err != nil {
		return 0, err
	}
	defer func() { _ = response.Body.Close() }()
	size := response.ContentLength
	switch response.StatusCode {
	case http.StatusOK:
	case http.StatusPartialContent, http.StatusRequestedRangeNotSatisfiable: // the second is for an empty file
		_, total, _ := strings.Cut(response.Header.Get("Content-Range"), "/")
		size, err = strconv.ParseInt(total, 10, 64)
	default:
		return 0, &statusError{response.StatusCode, response.Status}
	}
	if err != nil || size < 0 {
		return 0, errors.New("its answer does not tell the size")
	}
	return size, nil
}

// itemSize is zero for a name that is no file to store: a playlist, the folder of a title, or what has yet to be published.
func (s *server) itemSize(ctx context.Context, key *cachekey.Rule, item string) (int64, error) {
	if !strings.HasPrefix(item, "/") || strings.HasSuffix(item, "/") || itemname.IsPlaylist(item) {
		return 0, nil
	}
	size, err := s.size(ctx, key.Locate(item))
	// A redirect is how servers answer for a folder.
	if status, answered := errors.AsType[*statusError](err); answered && (status.code == http.StatusNotFound || status.code/100 == 3) {
		return 0, nil
	}
	return size, err
}

// pathOf returns the path by which viewers ask for a URL of this server.
func (s *server) pathOf(address *url.URL) (path string, isOwn bool) {
	base, err := url.Parse(s.base)
	if err != nil || !sameHost(base, address) {
		return "", false
	}
	path, isOwn = strings.CutPrefix(address.EscapedPath(), strings.TrimSuffix(base.EscapedPath(), "/"))
	return path, isOwn && strings.HasPrefix(path, "/")
}

func sameHost(a, b *url.URL) bool {
	plain := func(host string) string { return strings.TrimSuffix(strings.TrimSuffix(host, ":443"), ":80") }
	return strings.EqualFold(plain(a.Host), plain(b.Host))
}

func describe(at cachekey.URL, err error) error { return fmt.Errorf("%s: %w", at.Path, err) }
