package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

const (
	// originTries is how often in a row the origin may fail in mid-file. A first answer is never asked for twice.
	originTries = 2
	// versionTries is how often it may have another version, since the next try may reach another server.
	versionTries = 4
	// retryPause gives an origin that has just failed a moment.
	retryPause = 100 * time.Millisecond
)

// Why a stream ends early.
var (
	ErrChanged = errors.New("no source is known to have the version of the bytes already read")
	ErrSilent  = errors.New("the source fell silent")
)

// Request asks for some bytes of a file, or for as many of them as it has.
type Request struct {
	File string
	// Span is empty to ask for the head alone.
	Span httpcache.Span
	// Cut, if not zero, is where to stop short of the span's end, provided that the rest can be joined on later.
	// OriginCut is the same, for the origin alone.
	Cut, OriginCut int64
	// Header has the fields to send. It may be nil.
	Header http.Header
	// Conditions are a viewer's own, for the origin alone. A 304 to them is a RefusalError.
	Conditions http.Header
	// Version, if not nil, is the only one that will do.
	Version *httpcache.Head
	// Stale, if not nil, is a copy that the origin is asked to vouch for.
	Stale *httpcache.Head
	// Sources is called once. They are tried in order, and the last is the origin.
	Sources func() []Source
}

// Opening is what the first answer to a request said.
type Opening struct {
	Head *httpcache.Head
	// Reach is where the transfer ends.
	Reach int64
	// Unchanged says that the origin vouched for Request.Stale. No bytes follow.
	Unchanged  bool
	FromOrigin bool
	// IgnoresRanges says that the source sends whole files, so that asking for parts wastes bytes.
	IgnoresRanges bool
	// ServersDisagree says that the origin had the version that was wanted only when asked again.
	ServersDisagree bool
}

// Stream is the bytes of one version of a file.
type Stream struct {
	Opening

	client  *Client
	ctx     context.Context
	request Request
	offset  int64
	sources []Source
	tries   int
	begun   bool
	// checksum covers the bytes read, if the first source told what it should come to.
	checksum, wantChecksum store.Checksum

	body    io.ReadCloser
	attempt context.Context
	cancel  context.CancelCauseFunc
	silence *time.Timer
}

// Open returns once a source has confirmed. If none does, the error is the origin's. After a RefusalError, the
// context must end.
func (c *Client) Open(ctx context.Context, r Request) (*Stream, error) {
	s := &Stream{client: c, ctx: ctx, request: r, offset: r.Span.Start, sources: r.Sources()}
	s.Head, s.Reach = r.Version, r.Span.End
	if r.Cut != 0 {
		s.Reach = min(s.Reach, r.Cut)
	}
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
		if s.sources[0].origin && !s.begun && s.request.OriginCut != 0 {
			s.Reach = min(s.Reach, s.request.OriginCut)
		}
		err := s.ask(s.sources[0])
		if errors.Is(err, errCutShort) {
			s.Close()
			s.Reach, s.request.OriginCut = s.request.Span.End, 0
			continue
		}
		if refusal, ok := errors.AsType[*RefusalError](err); err == nil || (ok && refusal.hasAnswer()) {
			return err
		}
		if err = s.giveUp(err); err != nil {
			return err
		}
	}
}

// giveUp leaves the current source, and returns an error if there is nothing left to try.
func (s *Stream) giveUp(err error) error {
	if errors.Is(context.Cause(s.attempt), ErrSilent) {
		err = ErrSilent
	}
	s.Close()
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	source := s.sources[0]
	refusal, refused := errors.AsType[*RefusalError](err)
	answered := refused || errors.Is(err, ErrChanged)
	if s.client.Failed != nil && (!source.origin || !answered) {
		s.client.Failed(s.request.File, source, err)
	}
	if !source.origin && !answered {
		s.client.avoid(source.Site)
	}
	if s.Head != nil && !s.Head.Joinable() {
		return fmt.Errorf("%w, after %s: %w", ErrChanged, source.Site, err)
	}
	if !source.origin {
		s.sources = s.sources[1:]
		return nil
	}
	s.tries++
	switch {
	case errors.Is(err, ErrChanged) && s.tries < versionTries:
		s.ServersDisagree = true
		return nil
	case s.Head == nil || s.tries >= originTries || (refused && !refusal.IsFailure()):
		return fmt.Errorf("%s: %w", source.Site, err)
	}
	select {
	case <-time.After(retryPause):
	case <-s.ctx.Done():
	}
	return nil
}

// Read fails only when every source has. For a file of unknown size, its end sets the size in Head.
func (s *Stream) Read(p []byte) (int, error) {
	for s.offset < s.Reach {
		if s.body == nil {
			if err := s.connect(); err != nil {
				return 0, err
			}
		}
		n, err := s.readBody(p[:min(int64(len(p)), s.Reach-s.offset)])
		s.offset += int64(n)
		if errors.Is(err, io.EOF) && s.Head.Size == httpcache.UnknownSize {
			s.Head, s.Reach = s.Head.Sized(s.offset), s.offset
			return n, nil
		}
		if n > 0 || err == nil {
			s.tries = 0
			return s.verify(p[:n]) // an error comes again with the next read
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

// verify holds back the last bytes of a damaged copy, so that nobody finishes it.
func (s *Stream) verify(p []byte) (int, error) {
	if !s.wantChecksum.Known {
		return len(p), nil
	}
	s.checksum = s.checksum.Add(p)
	if s.offset == s.Reach && s.checksum != s.wantChecksum {
		return 0, fmt.Errorf("%w: its checksum is not the one that the peer stored", store.ErrCorrupt)
	}
	return len(p), nil
}

// readBody times only the source, so a slow viewer is never held against it.
func (s *Stream) readBody(p []byte) (int, error) {
	s.silence.Reset(s.timeout())
	n, err := s.body.Read(p)
	s.silence.Stop()
	if n > 0 && s.client.Moved != nil {
		s.client.Moved(s.request.File, s.sources[0], n)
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
