package edge

import (
	"context"
	"errors"
	"io"
	"net/http"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

const (
	// stepBytes is the most that is sent under one deadline.
	stepBytes = 2 << 20
	// readAheadBytes is the most that a viewer who leaves a long range has cost the origin in vain. Less would
	// mean more requests, each with a round trip's pause. A peer is asked for whole slices, which it has checksums of.
	readAheadBytes = 2 << 20
)

var (
	errNotHeld   = errors.New("the bytes are not held here")
	errFileEnded = errors.New("the file has no more bytes")
)

// reading is the way of one request, or one fill, through one version of a file. It takes each next byte
// from a copy on disk that has it, else from a window in memory, else from a transfer that it starts.
type reading struct {
	cache *Cache
	ctx   context.Context
	file  string
	// request is a viewer's or a peer's. It is nil for a fill, which takes bytes of any age.
	request *http.Request
	// route returns the ways to fetch a byte along, and may be called after the reading has ended. It is
	// nil for a reading that may only use what is here.
	route   func(offset int64, inSlices bool) []fetch.Way
	purpose fetch.Purpose
	// inSlices says that each transfer stops at the end of its slice.
	inSlices, isForPeer bool
	// alone says that the reading shares no first answer with others.
	alone bool

	shared   http.Header // see sharedHeader
	heldBack bool

	head    *httpcache.Head
	opening fetch.Opening
	// fetched says that the head came with bytes which this reading asked for.
	fetched bool
	// The bytes come from the window if there is one, and else from the copy.
	window *fetch.Window
	copy   *store.Reader
	sent   evidence
	// probed is the window of a probe for a variant, whose answer lasts as long as it is held.
	probed *fetch.Window
}

// piece is some bytes in memory, or else on disk.
type piece struct {
	data    []byte
	section *io.SectionReader
}

// next waits for the first bytes of a span. It returns errFileEnded at the end of a file of unknown size.
func (r *reading) next(span httpcache.Span) (p piece, err error) {
	for {
		switch {
		case r.window != nil:
			p.data, err = r.window.Bytes(r.ctx, span)
		case r.copyIsNear(span.Start):
			p.section, err = r.copy.Section(r.ctx, span)
		default:
			err = fetch.ErrElsewhere
		}
		fillFailed := errors.Is(err, store.ErrUnfinished) && !errors.Is(err, store.ErrCorrupt)
		if !fillFailed && !errors.Is(err, fetch.ErrElsewhere) {
			return p, r.noteDamage(err)
		}
		r.learnSize()
		if r.head.Size != httpcache.UnknownSize && span.Start >= r.head.Size {
			return p, errFileEnded
		}
		if err := r.advance(span); err != nil {
			return p, err
		}
	}
}

func (r *reading) noteDamage(err error) error {
	if errors.Is(err, store.ErrCorrupt) {
		r.cache.distrusted.add(r.file)
		r.cache.spool.DropOthers(r.file, nil)
	}
	return err
}

func (r *reading) learnSize() {
	if r.head.Size != httpcache.UnknownSize {
		return
	}
	if r.window != nil {
		opening, _ := r.window.Opening(r.ctx) // it has confirmed
		r.head = r.head.Sized(opening.Head.Size)
	} else if r.copy != nil {
		r.head = r.head.Sized(r.copy.Head.Size)
	}
}

func (r *reading) copyCovers(offset int64) bool {
	return r.copy != nil && r.copy.Span.Start <= offset && offset < r.copy.Span.End
}

// copyIsNear is false for a seek far ahead of a fill, which should not wait for it.
func (r *reading) copyIsNear(offset int64) bool {
	return r.copyCovers(offset) && offset <= r.copy.Written()+fetch.WindowBytes
}

// advance finds the place that the first byte of a span comes from.
func (r *reading) advance(span httpcache.Span) error {
	c, offset, before := r.cache, span.Start, r.window
	r.window = nil
	if before != nil {
		defer before.Release()
		if r.request == nil && span.Start >= c.sliceBytes() { // a long fill must not crowd out other misses
			defer before.Forget()
		}
	}
	r.openCopy(offset, r.head)
	if r.copyCovers(offset) && offset < r.copy.Written() {
		return nil
	}
	if before != nil {
		r.window = before.Follower(offset)
		if r.window != nil {
			return nil
		}
	}
	isSame := func(o fetch.Opening) bool { return r.head.SameVersion(o.Head) }
	if r.join(c.spool.Find(r.file, offset, isSame)) == nil || r.copyIsNear(offset) {
		return nil
	}
	switch {
	case r.route == nil:
		return errNotHeld
	case !r.head.Joinable():
		return fetch.ErrChanged
	}
	request := r.newRequest(span, r.route)
	request.Version = r.head
	window, started := c.spool.Share(request, isSame)
	err := r.join(window)
	if err != nil && !started {
		err = r.join(c.spool.Start(request))
	}
	if saysGone(err) {
		c.dropOthers(r.file, nil)
	}
	return err
}

// join takes up a window once its source has confirmed the reading's version, and releases any other.
func (r *reading) join(window *fetch.Window) error {
	if window == nil {
		return errNotHeld
	}
	opening, err := window.Opening(r.ctx)
	if err == nil && !r.head.SameVersion(opening.Head) {
		err = fetch.ErrChanged
	}
	if err != nil {
		window.Release()
		return err
	}
	if opening.ServersDisagree {
		r.cache.unjoinable.add(r.file)
	}
	r.window = window
	return nil
}

// openCopy looks for the whole file, and then for the slice with a byte. A version that is nil stands for any.
func (r *reading) openCopy(offset int64, version *httpcache.Head) {
	r.closeCopy()
	r.tryCopy(r.file, version)
	if r.copyIsNear(offset) {
		return
	}
	if _, hasSlices := r.cache.cfg.Store.AnySlice(r.file); hasSlices || r.inSlices {
		r.tryCopy(r.cache.sliceName(r.file, offset), version)
	}
}

func (r *reading) tryCopy(item string, version *httpcache.Head) {
	held := r.cache.read(item)
	if held == nil {
		return
	}
	_, span := r.cache.partOf(item)
	isCutAlike := held.Span == httpcache.Span{Start: span.Start, End: min(span.End, held.Head.Size)}
	if !isCutAlike { // it is from a run with slices of another size
		r.cache.discard(held)
	}
	// A fill that waited for another could end up waiting for itself.
	if !isCutAlike || (r.request == nil && !held.Complete) || (version != nil && !version.SameVersion(held.Head)) {
		held.Close()
		return
	}
	r.closeCopy()
	r.copy = held
}

func (r *reading) newRequest(span httpcache.Span, route func(int64, bool) []fetch.Way) fetch.Request {
	c, file, inSlices, purpose := r.cache, r.file, r.inSlices, r.purpose
	request := fetch.Request{File: file, Span: span, Header: r.sharedHeader(), Sources: func() []fetch.Source {
		if route == nil || c.distrusted.has(file) || c.orders.purgedLately(file) {
			return c.sites.Load().Sources(nil, purpose)
		}
		return c.sites.Load().Sources(route(span.Start, inSlices), purpose)
	}}
	if inSlices {
		request.Cut = c.sliceAt(span.Start).End
	}
	// A player asks for all the rest of a film, and leaves when it seeks. A segment comes in one transfer.
	if inSlices && r.request != nil && (span.Start > 0 || r.head != nil) && span.Length() > c.sliceBytes() {
		request.OriginCut = span.Start + readAheadBytes
	}
	return request
}

// sink is where a reading's bytes go.
type sink interface {
	io.Writer
	// sendFile is for bytes that the reading need not see.
	sendFile(ctx context.Context, section *io.SectionReader) (int64, error)
}

// plainSink copies files through memory.
type plainSink struct{ io.Writer }

func (s plainSink) sendFile(_ context.Context, section *io.SectionReader) (int64, error) {
	return io.CopyN(s.Writer, section, section.Size())
}

// step sends some of the first bytes of a span, and never bytes of two slices.
func (r *reading) step(to sink, span httpcache.Span) (int64, error) {
	p, err := r.next(span)
	if err != nil {
		return 0, err
	}
	slice := r.cache.sliceAt(span.Start)
	length := min(stepBytes, slice.End-span.Start)
	if p.section == nil {
		n, err := to.Write(p.data[:min(length, int64(len(p.data)))])
		if r.request != nil {
			r.sent.add(slice, span.Start, p.data[:n])
		}
		return int64(n), err
	}
	if length < p.section.Size() {
		file, start, _ := p.section.Outer()
		p.section = io.NewSectionReader(file, start, length)
	}
	switch {
	case r.hasWholeCopy(): // it serves to the end, and so needs no evidence
	case r.copy.Checksum.Known:
		r.sent.addSlice(r.copy.Span, r.copy.Checksum)
	default:
		return io.CopyN(io.MultiWriter(to, &evidenceWriter{&r.sent, slice, span.Start}), p.section, p.section.Size())
	}
	return to.sendFile(r.ctx, p.section)
}

// copyTo sends all of a span, or for a file of unknown size all that there is.
func (r *reading) copyTo(w io.Writer, span httpcache.Span) error {
	for span.Length() > 0 {
		n, err := r.step(plainSink{w}, span)
		span.Start += n
		if errors.Is(err, errFileEnded) && span.End == httpcache.ToEnd {
			return nil
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (r *reading) closeCopy() {
	if r.copy != nil {
		r.copy.Close()
		r.copy = nil
	}
}

func (r *reading) closeWindow() {
	if r.window != nil {
		r.window.Release()
		r.window = nil
	}
}

func (r *reading) close() {
	r.closeCopy()
	r.closeWindow()
	r.closeProbe()
}
