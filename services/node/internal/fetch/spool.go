package fetch

import (
	"container/list"
	"context"
	"slices"
	"sync"
	"time"

	"example.com/foresite/services/node/internal/buffers"
	"example.com/foresite/services/node/internal/httpcache"
)

const (
	// lingerTime is how long a window waits for a fill command after its last reader.
	lingerTime = 10 * time.Second
	// windowOverhead is about what a window takes beside its bytes, with its head.
	windowOverhead = 2 << 10
	// maxFileWindows keeps a flood of small ranges from slowing every search in one file.
	maxFileWindows = 256
	// keptShare is the part of the memory that playlists may take.
	keptShare = 4
)

// Spool holds in memory the parts of files that misses have just fetched. The placer decides on a
// miss only after it has begun, and a full cache has no room on disk until then. Windows let
// concurrent misses, and the fill that may follow, share one transfer. It is safe for concurrent use.
type Spool struct {
	client *Client
	budget int64
	ctx    context.Context

	mu             sync.Mutex
	used, keptUsed int64
	windows        map[string][]*Window // by file, the oldest first
	idle, keptIdle list.List            // of *Window, the longest idle first
}

// NewSpool returns a spool whose transfers end with the context. Past its budget, each further transfer
// gets a small window.
func NewSpool(ctx context.Context, client *Client, budget int64) *Spool {
	return &Spool{client: client, budget: budget, ctx: ctx, windows: map[string][]*Window{}}
}

// Find returns the newest window that has a byte, or will if its source confirms, and whose opening is
// accepted. It returns nil if there is none.
func (s *Spool) Find(file string, offset int64, accept func(Opening) bool) *Window {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.find(file, offset, accept)
}

func (s *Spool) find(file string, offset int64, accept func(Opening) bool) *Window {
	for _, w := range slices.Backward(s.windows[file]) {
		pending := w.opening.Head == nil
		if offset < w.span.Start || offset > w.span.End || (pending && w.closed) || (!pending && !accept(w.opening)) {
			continue
		}
		if offset < w.span.End {
			return s.hold(w)
		}
		if next := s.follow(w, offset); next != nil {
			return next
		}
	}
	return nil
}

// Share is Find for a request's first byte, but starts a transfer if there is no window.
func (s *Spool) Share(r Request, accept func(Opening) bool) (w *Window, started bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := s.find(r.File, r.Span.Start, accept); w != nil {
		return w, false
	}
	// Bytes that are here already are not fetched again.
	for _, later := range s.windows[r.File] {
		joinable := later.opening.Head != nil && later.opening.Head.Joinable() && accept(later.opening)
		if joinable && later.span.Start > r.Span.Start && (r.Cut == 0 || later.span.Start < r.Cut) {
			r.Cut = later.span.Start
		}
	}
	return s.start(r), true
}

// Start begins a transfer whose answer no other request waits for.
func (s *Spool) Start(r Request) *Window {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := s.start(r)
	w.closed = true
	return w
}

func (s *Spool) start(r Request) *Window {
	ctx, cancel := context.WithCancelCause(s.ctx)
	t := &transfer{cancel: cancel}
	w := &Window{spool: s, file: r.File, span: r.Span, transfer: t, loading: true, holders: 1}
	w.span.End = min(w.span.End, windowEnd(w.span.Start))
	if r.Cut != 0 {
		w.span.End = min(w.span.End, r.Cut)
	}
	s.list(w)
	go w.open(ctx, t, r)
	return w
}

func windowEnd(start int64) int64 { return (start/WindowBytes + 1) * WindowBytes }

func (s *Spool) list(w *Window) {
	if listed := s.windows[w.file]; len(listed) == maxFileWindows {
		s.unlist(listed[0])
	}
	s.windows[w.file] = append(s.windows[w.file], w)
}

// follow goes on with a window's transfer in a new window, unless another reader has just done so.
func (s *Spool) follow(w *Window, offset int64) *Window {
	switch {
	case offset != w.span.End || w.loading || w.failure != nil:
		return nil
	case w.next != nil && !w.next.freed && w.next.failure == nil:
		return s.hold(w.next)
	case w.transfer == nil:
		return nil
	}
	next := &Window{
		spool: s, file: w.file, opening: w.opening, span: httpcache.Span{Start: offset},
		transfer: w.transfer, loading: true, holders: 1, unlisted: w.unlisted,
	}
	w.transfer, w.next = nil, next
	if !next.unlisted { // or else the bytes of a purged file would come back into sight
		s.list(next)
	}
	s.allot(next)
	go next.load(next.transfer)
	return next
}

// allot settles the length of a window whose source has confirmed, and makes room for it.
func (s *Spool) allot(w *Window) {
	w.span.End = min(w.opening.Reach, windowEnd(w.span.Start))
	for s.used+w.span.Length() > s.budget && s.idle.Len()+s.keptIdle.Len() > 0 {
		oldest := s.idle.Front()
		if oldest == nil {
			oldest = s.keptIdle.Front()
		}
		s.unlist(oldest.Value.(*Window))
	}
	if s.used+w.span.Length() > s.budget {
		w.span.End = min(w.span.End, w.span.Start+smallWindowBytes)
	}
	s.charge(w, w.span.Length()+windowOverhead)
}

func (s *Spool) charge(w *Window, cost int64) {
	if w.freed {
		cost = 0
	}
	s.used += cost - w.cost
	if w.kept {
		s.keptUsed += cost - w.cost
	}
	w.cost = cost
}

// finish notes that all of a window has arrived, under a head that may only now have its size.
func (s *Spool) finish(w *Window, head *httpcache.Head) {
	w.span.End = w.span.Start + int64(len(w.data))
	if w.opening.Head.Size != head.Size {
		w.opening.Head = head
		s.renew(w.file, head)
	}
	isPlaylist := w.span == httpcache.Span{End: head.Size} && head.IsPlaylist(w.file)
	s.hold(w)
	s.charge(w, 0)
	w.kept = isPlaylist
	s.charge(w, int64(cap(w.data))+windowOverhead)
	w.holders--
	if w.span.Length() == 0 {
		s.unlist(w)
	}
	s.rest(w)
}

func (s *Spool) idleList(w *Window) *list.List {
	if w.kept {
		return &s.keptIdle
	}
	return &s.idle
}

func (s *Spool) hold(w *Window) *Window {
	w.holders++
	if w.idle != nil {
		s.idleList(w).Remove(w.idle)
		w.idle = nil
	}
	return w
}

// rest deals with a window that may have no holders left.
func (s *Spool) rest(w *Window) {
	switch {
	case w.holders > 0 || w.freed || w.idle != nil:
	case w.unlisted || w.opening.Head == nil: // a request that nobody waits for has not been reported
		s.free(w)
	default:
		w.idle, w.idleSince = s.idleList(w).PushBack(w), time.Now()
		for s.keptUsed > s.budget/keptShare && s.keptIdle.Len() > 0 {
			s.unlist(s.keptIdle.Front().Value.(*Window))
		}
	}
}

func (s *Spool) free(w *Window) {
	if !w.loading { // or else the transfer may still write to it
		buffers.Put(w.data)
	}
	w.freed, w.data, w.next = true, nil, nil
	s.unlist(w)
	s.charge(w, 0)
	if w.transfer != nil {
		w.transfer.cancel(errAbandoned)
	}
}

// unlist hides a window from new readers.
func (s *Spool) unlist(w *Window) {
	if w.unlisted {
		return
	}
	w.unlisted = true
	s.windows[w.file] = slices.DeleteFunc(s.windows[w.file], func(other *Window) bool { return other == w })
	if len(s.windows[w.file]) == 0 {
		delete(s.windows, w.file)
	}
	s.hold(w).holders--
	s.rest(w)
}

// Renew gives a later head to a file's windows of the same version.
func (s *Spool) Renew(file string, head *httpcache.Head) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.renew(file, head)
}

func (s *Spool) renew(file string, head *httpcache.Head) {
	for _, w := range s.windows[file] {
		if w.opening.Head != nil && w.opening.Head.SameVersion(head) {
			w.opening.Head = head
		}
	}
}

// Forget drops a file's windows that start within a span, except whole playlists. Their readers finish.
func (s *Spool) Forget(file string, span httpcache.Span) {
	s.drop(file, func(w *Window) bool { return !w.kept && span.Start <= w.span.Start && w.span.Start < span.End })
}

// DropOthers drops a file's windows of every version but one, which may be nil.
func (s *Spool) DropOthers(file string, version *httpcache.Head) {
	s.drop(file, func(w *Window) bool {
		return w.opening.Head != nil && (version == nil || !version.SameVersion(w.opening.Head))
	})
}

func (s *Spool) drop(file string, goes func(*Window) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range slices.Clone(s.windows[file]) {
		if goes(w) {
			s.unlist(w)
		}
	}
}

// Purge drops all windows of the files that are covered, even those whose answer is still to come.
func (s *Spool) Purge(covers func(file string) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for file, listed := range s.windows {
		if covers(file) {
			for _, w := range slices.Clone(listed) {
				s.unlist(w)
			}
		}
	}
}

// Expire drops the windows that, at the given time, have waited long enough for a fill.
func (s *Spool) Expire(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.idle.Len() > 0 && now.Sub(s.idle.Front().Value.(*Window).idleSince) >= lingerTime {
		s.unlist(s.idle.Front().Value.(*Window))
	}
}

// Used is the bytes that windows hold.
func (s *Spool) Used() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.used
}
