package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"time"

	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

// maxPlaylistBytes is the longest playlist that is searched for the viewer's host, and so can be shared.
const maxPlaylistBytes = 16 << 20

// errCutShort says that the part which came cannot be joined with the rest, so all must come in one transfer.
var errCutShort = errors.New("the file has no strong validator")

// ask makes one request, for the rest of the stream.
func (s *Stream) ask(source Source) error {
	attempt, cancel := context.WithCancelCause(s.ctx)
	s.attempt, s.cancel = attempt, cancel
	s.silence = time.AfterFunc(s.timeout(), func() { cancel(ErrSilent) })
	request, err := s.newRequest(source)
	if err != nil {
		return err
	}
	e := httpcache.Exchange{Request: request.Header, Sent: time.Now()}
	if source.origin {
		e.Response, err = s.client.AskOrigin(source.base, request) //nolint:bodyclose // Close does
	} else {
		e.Response, err = s.client.Transport.RoundTrip(request) //nolint:bodyclose // Close does
	}
	if err != nil {
		return err
	}
	defer s.silence.Stop()
	s.body, e.Received = e.Response.Body, time.Now()
	if source.origin {
		e.Request = s.sharedHeader() // without the node's secrets
		return s.confirm(e, true)
	}
	return s.confirmPeer(source, e)
}

func (s *Stream) sharedHeader() http.Header {
	header := make(http.Header, len(s.request.Header)+4)
	maps.Copy(header, s.request.Header)
	if s.request.Stale != nil {
		s.request.Stale.AskIfChanged(header)
	}
	if header["User-Agent"] == nil {
		header["User-Agent"] = []string{"foresite-node"}
	}
	header["Accept-Encoding"] = []string{"identity"}
	return header
}

func (s *Stream) newRequest(source Source) (*http.Request, error) {
	address, host := source.address(s.request.File)
	request, err := http.NewRequestWithContext(s.attempt, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Host, request.Header = host, s.sharedHeader()
	if span := s.rest(); span.Length() == 0 {
		request.Method = http.MethodHead
	} else if span != httpcache.Whole {
		request.Header.Set("Range", span.Range())
	}
	switch {
	case s.Head != nil:
		s.Head.AskIfSame(request.Header)
	case source.origin && s.request.Stale == nil:
		maps.Copy(request.Header, s.request.Conditions)
	}
	if !source.origin {
		request.Header.Set(ProtocolHeader, Protocol)
		s.client.PeerTokens.show(request.Header)
	}
	return request, nil
}

func (s *Stream) rest() httpcache.Span { return httpcache.Span{Start: s.offset, End: s.Reach} }

func (s *Stream) confirmPeer(source Source, e httpcache.Exchange) error {
	header, status := e.Response.Header, e.Response.StatusCode
	switch isNode := header.Get(SiteHeader) == source.Site; {
	case isNode && header.Get(RefusalHeader) != "":
		var unstorable error
		if status < http.StatusMultipleChoices {
			unstorable = errors.New("the peer that fetched it says so")
		}
		return s.refuse(e.Response, true, unstorable)
	case !isNode && status < http.StatusMultipleChoices:
		return fmt.Errorf("what answers at its URL is not the node of %s", source.Site)
	}
	e.Request = askedIn(header)
	return s.confirm(e, false)
}

// refuse keeps the answer for the viewer if it is the origin's first.
func (s *Stream) refuse(response *http.Response, fromOrigin bool, unstorable error) error {
	refusal := &RefusalError{Status: response.StatusCode, Unstorable: unstorable, Asked: s.rest(), contentRange: response.Header.Get("Content-Range")}
	if fromOrigin && s.Head == nil {
		refusal.response.Store(response)
	}
	return refusal
}

func (s *Stream) confirm(e httpcache.Exchange, fromOrigin bool) error {
	response := e.Response
	switch status := response.StatusCode; {
	case s.Head == nil && s.request.Stale != nil && status == http.StatusNotModified:
		return s.renew(e)
	case s.Head != nil && (status == http.StatusPreconditionFailed || status == http.StatusRequestedRangeNotSatisfiable):
		return ErrChanged
	case status != http.StatusOK && status != http.StatusPartialContent:
		return s.refuse(response, fromOrigin, nil)
	}
	span, size, err := carried(response, s.offset)
	if err != nil {
		return s.refuse(response, fromOrigin, err)
	}
	head := e.Head(size)
	if s.Head != nil {
		if !s.Head.SameVersion(head) {
			return ErrChanged
		}
		if err := head.CheckStorable(s.request.File); err != nil && !s.begun {
			return s.refuse(response, fromOrigin, err)
		}
		return s.begin(head, response, span, fromOrigin)
	}
	if err := s.checkShareable(head, response, fromOrigin); err != nil {
		return s.refuse(response, fromOrigin, err)
	}
	// Some origins ignore conditions. A small file is then replaced, which costs little and trusts less.
	if stale := s.request.Stale; stale != nil && size > WindowBytes && stale.SameVersion(head) {
		return s.renew(e)
	}
	if !head.Joinable() && span.End == s.Reach && s.Reach < min(s.request.Span.End, size) {
		return errCutShort
	}
	return s.begin(head, response, span, fromOrigin)
}

// carried reads which bytes of a file of what size an answer has. They must take in the given byte.
func carried(response *http.Response, offset int64) (span httpcache.Span, size int64, err error) {
	if response.StatusCode == http.StatusPartialContent {
		span, size, valid := httpcache.ParseContentRange(response.Header.Get("Content-Range"))
		if !valid || offset < span.Start || offset >= span.End || (response.ContentLength >= 0 && response.ContentLength != span.Length()) {
			return span, 0, errors.New("it is not the range that was asked for, or of a file of unknown size")
		}
		return span, size, nil
	}
	if response.ContentLength >= 0 {
		return httpcache.Span{End: response.ContentLength}, response.ContentLength, nil
	}
	if response.Request.Method == http.MethodHead || (response.ProtoMajor == 1 && response.TransferEncoding == nil) {
		return span, 0, errors.New("it has no length, and its end cannot be told from a failure")
	}
	return httpcache.Whole, httpcache.UnknownSize, nil
}

func (s *Stream) checkShareable(head *httpcache.Head, response *http.Response, fromOrigin bool) error {
	if err := head.CheckStorable(s.request.File); err != nil {
		return err
	}
	if !fromOrigin {
		if response.Header.Get(ProtocolHeader) == "" && !head.Standing(time.Now(), time.Duration(httpcache.ToEnd)).Fresh {
			return errors.New("the peer's copy has expired")
		}
		return nil
	}
	host := s.request.Header.Get("X-Forwarded-Host")
	if host == "" {
		return nil
	}
	// The host is no part of the item's name, so an answer that depends on it must not reach anyone else.
	start, err := io.ReadAll(io.LimitReader(response.Body, maxPlaylistBytes))
	s.body = bodyWithStart{io.MultiReader(bytes.NewReader(start), response.Body), response.Body}
	response.Body = s.body
	if err != nil || len(start) == maxPlaylistBytes || mentions(start, host) {
		return errors.New("it may name the host that the viewer used")
	}
	return nil
}

// mentions looks for each host of a list, as proxies append to it.
func mentions(text []byte, hosts string) bool {
	for host := range bytes.SplitSeq(bytes.ToLower([]byte(hosts)), []byte(",")) {
		host, _, _ = bytes.Cut(bytes.TrimSpace(host), []byte(":"))
		if bytes.Contains(bytes.ToLower(text), append([]byte("//"), host...)) {
			return true
		}
	}
	return false
}

type bodyWithStart struct {
	io.Reader
	io.Closer
}

func (s *Stream) renew(e httpcache.Exchange) error {
	head := s.request.Stale.Renewed(e)
	if err := head.CheckStorable(s.request.File); err != nil {
		return s.refuse(e.Response, true, err)
	}
	s.Opening = Opening{Head: head, Reach: s.offset, Unchanged: true, FromOrigin: true}
	s.Close()
	return nil
}

// begin takes up an answer that carries a span of the file.
func (s *Stream) begin(head *httpcache.Head, response *http.Response, span httpcache.Span, fromOrigin bool) error {
	asked, isFirst := s.rest(), !s.begun
	if isFirst {
		s.begun, s.Head, s.FromOrigin = true, head, fromOrigin
		s.request.Stale = nil
		if response.StatusCode == http.StatusOK && asked.Length() > 0 {
			// The rest comes whether it was asked for or not, and asking again would cost the start once more.
			s.IgnoresRanges, s.Reach = asked.Start > 0 || asked.End < span.End, span.End
		}
		if head.Size != httpcache.UnknownSize {
			s.Reach = max(s.offset, min(s.Reach, head.Size))
		}
		if !fromOrigin && span == s.rest() {
			s.wantChecksum = store.ParseChecksum(response.Header.Get(ChecksumHeader))
		}
	}
	if head.Size == httpcache.UnknownSize { // no range of it can be served, so it is read from the start
		s.offset = 0
	}
	if s.offset == s.Reach {
		return nil
	}
	_, err := io.CopyN(io.Discard, readerFunc(s.readBody), s.offset-span.Start)
	return err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
