package fetch

import (
	"container/list"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"example.com/foresite/services/node/internal/store"
)

// WindowBytes is the most that a miss reads ahead of its viewer.
const WindowBytes = 4 << 20

// lingerTime is how long a window waits for a fill command after its last reader.
const lingerTime = 10 * time.Second

var errAbandoned = errors.New("the window has no readers left")

// Spool holds in memory the parts of items that misses have just fetched. The placer decides on a
// miss only after it has begun, and a full cache has no room on disk until then. Windows let
// concurrent misses, and the fill that may follow, share one transfer. It is safe for concurrent use.
type Spool struct {
	client *Client
	budget int64

	mu      sync.Mutex
	used    int64
	windows map[string][]*Window
	idle    list.List // of *Window, the longest idle first
}

// NewSpool returns a spool that holds at most budget bytes.
func NewSpool(client *Client, budget int64) *Spool {
	return &Spool{client: client, budget: budget, windows: map[string][]*Window{}}
}

// Window is a run of an item's bytes, perhaps still arriving. Each holder calls Release once.
type Window struct {
	spool  *Spool
	item   string
	start  int64
	cancel context.CancelCauseFunc

	// The spool's lock guards the rest.
	end           int64
	meta          *store.Meta
	ignoresRanges bool
	data          []byte // what has arrived
	failure       error
	changed       chan struct{}
	holders       int
	unlisted      bool
	idle          *list.Element
	idleSince     time.Time
}

// Find returns the window that covers a byte of a version, which may be nil for any. It returns nil if
// there is none.
func (s *Spool) Find(item string, offset int64, version *store.Meta) *Window {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.find(item, offset, version)
}

func (s *Spool) find(item string, offset int64, version *store.Meta) *Window {
	for _, w := range s.windows[item] {
		if w.start <= offset && offset < w.end && (version == nil || w.meta == nil || version.SameVersion(w.meta)) {
			w.holders++
			w.wake()
			return w
		}
	}
	return nil
}

// Share finds or starts a window that covers the request's first byte. The request's sources are asked
// for only if a transfer starts. It returns nil if the memory is all in use.
func (s *Spool) Share(r Request, sources func() []Source) *Window {
	s.mu.Lock()
	defer s.mu.Unlock()
	if w := s.find(r.Item, r.Offset, r.Version); w != nil {
		return w
	}
	r.End = r.Offset + min(r.End-r.Offset, WindowBytes)
	for _, next := range s.windows[r.Item] {
		if next.start > r.Offset {
			r.End = min(r.End, next.start)
		}
	}
	for s.used+r.End-r.Offset > s.budget {
		if s.idle.Len() == 0 {
			return nil
		}
		s.idle.Front().Value.(*Window).unlist()
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	w := &Window{spool: s, item: r.Item, start: r.Offset, end: r.End, cancel: cancel, holders: 1, changed: make(chan struct{})}
	s.used += w.end - w.start
	s.windows[r.Item] = append(s.windows[r.Item], w)
	go func() {
		defer cancel(nil)
		r.Sources = sources()
		if err := w.load(ctx, r); err != nil {
			w.update(func() { w.failure = err; w.unlist() })
		}
	}()
	return w
}

func (w *Window) load(ctx context.Context, r Request) error {
	stream, err := w.spool.client.Open(ctx, r)
	if err != nil {
		return err
	}
	defer stream.Close()
	end := min(r.End, stream.Meta.Size)
	buffer := make([]byte, end-r.Offset)
	w.update(func() {
		if !w.unlisted || w.holders > 0 {
			w.spool.used -= w.end - end
		}
		w.meta, w.ignoresRanges, w.end = stream.Meta, stream.IgnoresRanges, end
	})
	for filled := 0; filled < len(buffer); {
		n, err := stream.Read(buffer[filled:])
		if err != nil {
			return err
		}
		filled += n
		w.update(func() { w.data = buffer[:filled] })
	}
	return nil
}

func (w *Window) update(change func()) {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	change()
	close(w.changed)
	w.changed = make(chan struct{})
}

// await waits until ready holds, which it calls under the lock.
func (w *Window) await(ctx context.Context, ready func() bool) error {
	for {
		w.spool.mu.Lock()
		done, failure, changed := ready(), w.failure, w.changed
		w.spool.mu.Unlock()
		if done {
			return nil
		}
		if failure != nil {
			return failure
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Version waits for a source to confirm. It also reports whether that source ignores ranges.
func (w *Window) Version(ctx context.Context) (meta *store.Meta, ignoresRanges bool, err error) {
	err = w.await(ctx, func() bool {
		meta, ignoresRanges = w.meta, w.ignoresRanges
		return meta != nil
	})
	return meta, ignoresRanges, err
}

// CopyTo sends the item's bytes from offset up to end, or to the window's end if that comes first.
func (w *Window) CopyTo(ctx context.Context, to io.Writer, offset, end int64) (int64, error) {
	for at := offset; ; {
		var data []byte
		err := w.await(ctx, func() bool {
			data, end = w.data, min(end, w.end)
			return at >= end || w.start+int64(len(data)) > at
		})
		if err != nil || at >= end {
			return at - offset, err
		}
		n, err := to.Write(data[at-w.start : min(int64(len(data)), end-w.start)])
		at += int64(n)
		if err != nil {
			return at - offset, err
		}
	}
}

// Release lets go of the window.
func (w *Window) Release() {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	w.holders--
	if w.holders > 0 {
		return
	}
	if w.unlisted {
		w.free()
	} else {
		w.idle, w.idleSince = w.spool.idle.PushBack(w), time.Now()
	}
}

func (w *Window) wake() {
	if w.idle != nil {
		w.spool.idle.Remove(w.idle)
		w.idle = nil
	}
}

// unlist hides the window from new readers.
func (w *Window) unlist() {
	if w.unlisted {
		return
	}
	s := w.spool
	w.unlisted = true
	w.wake()
	s.windows[w.item] = slices.DeleteFunc(s.windows[w.item], func(other *Window) bool { return other == w })
	if len(s.windows[w.item]) == 0 {
		delete(s.windows, w.item)
	}
	if w.holders == 0 {
		w.free()
	}
}

func (w *Window) free() {
	w.cancel(errAbandoned)
	w.spool.used -= w.end - w.start
}

// Forget drops an item's windows. Their present readers finish.
func (s *Spool) Forget(item string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range slices.Clone(s.windows[item]) {
		w.unlist()
	}
}

// Expire drops the windows that, at the given time, have waited long enough for a fill.
func (s *Spool) Expire(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.idle.Len() > 0 && now.Sub(s.idle.Front().Value.(*Window).idleSince) >= lingerTime {
		s.idle.Front().Value.(*Window).unlist()
	}
}

// Used is the bytes that windows hold.
func (s *Spool) Used() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.used
}
