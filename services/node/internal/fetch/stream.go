// Package fetch reads an item from the first of several sources that confirms it, and goes on from the
// next at the same byte when one fails.
package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"sync"
	"time"

	"example.com/foresite/services/node/internal/store"
)

// ToEnd is the End of a request for the rest of an item.
const ToEnd = math.MaxInt64

const (
	// shunTime is how long a peer that was dead or silent is passed over.
	shunTime = 5 * time.Second
	// originTries is how often in a row the origin may fail without giving a byte.
	originTries = 3
)

// ErrChanged says that a source has another version than the bytes already read.
var ErrChanged = errors.New("the source has another version of the item")

var errSilent = errors.New("the source fell silent")

// Client fetches items. Set its fields before the first use; it is then safe for concurrent use.
type Client struct {
	// Transport is used directly, so no redirect is ever followed.
	Transport http.RoundTripper
	// PeerTimeout and OriginTimeout limit each wait for a source's next byte.
	PeerTimeout, OriginTimeout time.Duration
	// Moved is told of bytes as they arrive, and Failed of each source that is given up.
	Moved  func(item string, from Source, bytes int)
	Failed func(item string, from Source, err error)

	mu      sync.Mutex
	shunned map[string]time.Time
}

// Request names the bytes from Offset up to End, or to the item's end if that comes first.
// If the two are equal, it asks only for the item's description.
type Request struct {
	Item        string
	Offset, End int64
	// Version, if not nil, is the only one that will do.
	Version *store.Meta
	// Sources are tried in order. The last is the origin.
	Sources []Source
}

// Stream is the bytes of one version of an item.
type Stream struct {
	Meta *store.Meta
	// IgnoresRanges says that the source sends whole items, so that asking for parts wastes bytes.
	IgnoresRanges bool

	client      *Client
	ctx         context.Context
	item        string
	offset, end int64
	sources     []Source
	tries       int

	body    io.ReadCloser
	attempt context.Context
	cancel  context.CancelCauseFunc
	silence *time.Timer
}

// Open returns once a source has confirmed. If none does, the error is the origin's.
func (c *Client) Open(ctx context.Context, r Request) (*Stream, error) {
	s := &Stream{Meta: r.Version, client: c, ctx: ctx, item: r.Item, offset: r.Offset, end: r.End, sources: r.Sources}
	if err := s.connect(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Stream) connect() error {
	for {
		if source := s.sources[0]; !source.origin && s.client.shuns(source.Site) {
			s.sources = s.sources[1:]
			continue
		}
		err := s.ask(s.sources[0])
		if err == nil {
			return nil
		}
		if err = s.giveUp(err); err != nil {
			return err
		}
	}
}

// giveUp leaves the current source, and returns an error if there is nothing left to try.
func (s *Stream) giveUp(err error) error {
	if errors.Is(context.Cause(s.attempt), errSilent) {
		err = errSilent
	}
	s.Close()
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	source := s.sources[0]
	answered := errors.As(err, new(StatusError)) || errors.Is(err, ErrUnstorable) || errors.Is(err, ErrChanged)
	if s.client.Failed != nil && (!source.origin || !answered) {
		s.client.Failed(s.item, source, err)
	}
	if !source.origin {
		if !answered {
			s.client.avoid(source.Site)
		}
		s.sources = s.sources[1:]
		return nil
	}
	s.tries++
	if answered || errors.Is(err, errSilent) || s.tries >= originTries {
		return fmt.Errorf("%s: %w", source.Site, err)
	}
	return nil
}

func (s *Stream) ask(source Source) error {
	attempt, cancel := context.WithCancelCause(s.ctx)
	s.attempt, s.cancel = attempt, cancel
	s.silence = time.AfterFunc(s.timeout(), func() { cancel(errSilent) })
	address, host := source.address(s.item)
	request, err := http.NewRequestWithContext(attempt, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	request.Host = host
	request.Header.Set("User-Agent", "foresite-node")
	request.Header.Set("Accept-Encoding", "identity")
	switch {
	case s.offset == s.end:
		request.Method = http.MethodHead
	case s.end != ToEnd:
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", s.offset, s.end-1))
	case s.offset > 0:
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", s.offset))
	}
	response, err := s.client.Transport.RoundTrip(request) //nolint:bodyclose // Close does
	if err != nil {
		return err
	}
	s.silence.Stop()
	s.body = response.Body
	return s.confirm(source, response)
}

func (s *Stream) confirm(source Source, response *http.Response) error {
	meta, start, err := describe(response)
	switch {
	case err != nil:
		return err
	case !source.origin && response.Header.Get(SiteHeader) != source.Site:
		return fmt.Errorf("what answers at its URL is not the node of %s", source.Site)
	case s.Meta != nil && !s.Meta.SameVersion(meta):
		return ErrChanged
	case s.offset >= meta.Size || start > s.offset:
		return StatusError(http.StatusRequestedRangeNotSatisfiable)
	}
	s.IgnoresRanges = response.StatusCode == http.StatusOK && (s.offset > 0 || s.end < meta.Size) && s.offset != s.end
	if start < s.offset && s.offset != s.end {
		if _, err := io.CopyN(io.Discard, readerFunc(s.readBody), s.offset-start); err != nil {
			return err
		}
	}
	if s.Meta == nil {
		s.Meta = meta
	}
	s.end = min(s.end, meta.Size)
	return nil
}

// Read fails only when every source has.
func (s *Stream) Read(p []byte) (int, error) {
	for s.offset < s.end {
		if s.body == nil {
			if err := s.connect(); err != nil {
				return 0, err
			}
		}
		n, err := s.readBody(p[:min(int64(len(p)), s.end-s.offset)])
		s.offset += int64(n)
		if n > 0 {
			s.tries = 0
			return n, nil // an error comes again with the next read
		}
		if err == nil {
			return 0, nil
		}
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err = s.giveUp(err); err != nil {
			return 0, err
		}
	}
	return 0, io.EOF
}

// readBody times only the source, so a slow viewer is never held against it.
func (s *Stream) readBody(p []byte) (int, error) {
	s.silence.Reset(s.timeout())
	n, err := s.body.Read(p)
	s.silence.Stop()
	if n > 0 && s.client.Moved != nil {
		s.client.Moved(s.item, s.sources[0], n)
	}
	return n, err
}

// Close ends the transfer, which unpins the source's copy.
func (s *Stream) Close() {
	s.silence.Stop()
	if s.body != nil {
		_ = s.body.Close()
		s.body = nil
	}
	s.cancel(nil)
}

func (s *Stream) timeout() time.Duration {
	if s.sources[0].origin {
		return s.client.OriginTimeout
	}
	return s.client.PeerTimeout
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

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
