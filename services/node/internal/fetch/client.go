// Package fetch reads a file from the first of several sources that confirms it, and goes on from the
// next at the same byte when one fails.
package fetch

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// shunTime is how long a peer that was dead or silent is passed over.
const shunTime = 5 * time.Second

// Client fetches files. Set its fields before the first use; it is then safe for concurrent use.
type Client struct {
	// Transport is used directly, so no redirect is ever followed.
	Transport http.RoundTripper
	// PeerTimeout and OriginTimeout limit each wait for a source's next byte.
	PeerTimeout, OriginTimeout time.Duration
	// PeerTokens go to peers alone, and OriginHost and OriginHeader to the origin alone. All may be empty.
	PeerTokens   PeerTokens
	OriginHost   string
	OriginHeader func() http.Header
	// Moved is told of bytes as they arrive, and Failed of each source that is given up.
	Moved  func(file string, from Source, bytes int)
	Failed func(file string, from Source, err error)

	// answers counts the origin's. silent is set once a whole timeout has passed without one.
	answers atomic.Uint64
	silent  atomic.Bool

	mu      sync.Mutex
	shunned map[string]time.Time
}

// OriginIsSilent reports whether the origin has let a request time out, and answered none meanwhile or since.
func (c *Client) OriginIsSilent() bool { return c.silent.Load() }

// AskOrigin sends a request with the node's own Host and fields to the origin at a base URL. The answer
// does not show that URL.
func (c *Client) AskOrigin(base string, request *http.Request) (*http.Response, error) {
	if c.OriginHeader != nil {
		maps.Copy(request.Header, c.OriginHeader())
	}
	if c.OriginHost != "" {
		request.Host = c.OriginHost
	}
	answers := c.answers.Load()
	response, err := c.Transport.RoundTrip(request)
	if err != nil {
		if errors.Is(context.Cause(request.Context()), ErrSilent) && c.answers.Load() == answers {
			c.silent.Store(true)
		}
		return nil, err
	}
	c.answers.Add(1)
	c.silent.Store(false)
	for _, name := range []string{"Location", "Content-Location"} {
		if address := response.Header.Get(name); address != "" {
			response.Header.Set(name, c.onNode(base, address))
		}
	}
	return response, nil
}

// onNode turns an address on the origin into a path on the node. Any other stays.
func (c *Client) onNode(base, address string) string {
	origin, originErr := url.Parse(base)
	target, targetErr := url.Parse(address)
	if originErr != nil || targetErr != nil || target.Opaque != "" {
		return address
	}
	path := address
	if target.Host != "" {
		// An origin that is told another host still writes its own port.
		told, _, _ := strings.Cut(c.OriginHost, ":")
		if withoutUsualPort(target.Host) != withoutUsualPort(origin.Host) && !strings.EqualFold(target.Hostname(), told) {
			return address
		}
		_, afterSlashes, _ := strings.Cut(address, "//")
		path = afterSlashes[strings.IndexAny(afterSlashes+"/", "/?#"):]
	} else if !strings.HasPrefix(path, "/") {
		return address
	}
	if rest, under := strings.CutPrefix(path, origin.EscapedPath()); under && strings.IndexAny(rest+"/", "/?#") == 0 {
		path = rest
	}
	return "/" + strings.TrimLeft(path, `/\`) // two slashes would name another host
}

func withoutUsualPort(host string) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimSuffix(host, ":443"), ":80"))
}

func (c *Client) avoid(site string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shunned == nil {
		c.shunned = map[string]time.Time{}
	}
	c.shunned[site] = time.Now().Add(shunTime)
}

func (c *Client) shuns(site string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Before(c.shunned[site])
}
