package fetch

import (
	"container/list"
	"context"
	"errors"
	"time"

	"example.com/foresite/services/node/internal/buffers"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/wakeup"
)

// WindowBytes is the most that a miss reads ahead of its viewer.
const WindowBytes = 4 << 20

// smallWindowBytes is a window's length while the memory is all in use, and its first guess at an unknown size.
const smallWindowBytes = 64 << 10

// ErrElsewhere says that a byte is not in the window.
var ErrElsewhere = errors.New("the byte is not in this window")

var errAbandoned = errors.New("the window has no readers left")

// Window is a run of a file's bytes in memory, perhaps still arriving. Each holder calls Release once.
type Window struct {
	spool *Spool
	file  string

	// The spool's lock guards the rest. Head is nil until a source has confirmed.
	opening Opening
	span    httpcache.Span
	data    []byte // what has arrived
	cost    int64
	failure error
	changed wakeup.Signal
	// transfer is the window's own until it is handed to the next. It waits while it is not loading.
	transfer *transfer
	loading  bool
	next     *Window

	holders int
	// closed keeps further requests from waiting for the head.
	closed, unlisted, freed bool
	// kept is set for a whole playlist, which stays for as long as there is room.
	kept      bool
	idle      *list.Element
	idleSince time.Time
}

// transfer is a stream that may outlast the window which began it.
type transfer struct {
	stream *Stream
	cancel context.CancelCauseFunc
}

func (w *Window) open(ctx context.Context, t *transfer, r Request) {
	stream, err := w.spool.client.Open(ctx, r)
	if err != nil {
		w.update(func() { w.fail(err) })
		return
	}
	w.update(func() {
		t.stream, w.opening, w.span.Start = stream, stream.Opening, stream.offset
		w.spool.allot(w)
	})
	w.load(t)
}

// load fills the window, and leaves the rest of the stream waiting for the next.
func (w *Window) load(t *transfer) {
	var buffer []byte
	var err error
	stream, length := t.stream, int(w.span.Length())
	for len(buffer) < length && stream.offset < stream.Reach && err == nil {
		if len(buffer) == cap(buffer) {
			buffer = grow(buffer, length, stream.Head.Size != httpcache.UnknownSize)
		}
		var n int
		n, err = stream.Read(buffer[len(buffer):min(length, cap(buffer))])
		buffer = buffer[:len(buffer)+n]
		if len(buffer) < length && stream.offset < stream.Reach {
			w.update(func() { w.data = buffer })
		}
	}
	ended := err != nil || stream.offset == stream.Reach
	if ended {
		stream.Close()
	}
	w.update(func() {
		w.data, w.loading = buffer, false
		if err != nil {
			w.fail(err)
			return
		}
		if ended {
			t.cancel(nil)
			w.transfer = nil
		}
		w.spool.finish(w, stream.Head)
	})
}

// grow never moves bytes that readers may have: they keep the old buffer.
func grow(buffer []byte, length int, isExact bool) []byte {
	if !isExact {
		length = min(length, max(smallWindowBytes, 4*len(buffer)))
	}
	return append(buffers.Get(length), buffer...)
}

func (w *Window) fail(err error) {
	w.failure, w.loading = err, false
	w.spool.unlist(w)
}

func (w *Window) update(change func()) {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	change()
	w.changed.Raise()
}

// await waits until ready holds, which it calls under the lock.
func (w *Window) await(ctx context.Context, ready func() bool) error {
	for {
		w.spool.mu.Lock()
		done, failure := ready(), w.failure
		if done || failure != nil {
			w.spool.mu.Unlock()
			if done {
				return nil
			}
			return failure
		}
		changed := w.changed.Next()
		w.spool.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Opening waits for a source to confirm. Its head gets a size, if it had none, with the file's last byte.
func (w *Window) Opening(ctx context.Context) (opening Opening, err error) {
	err = w.await(ctx, func() bool {
		opening = w.opening
		return opening.Head != nil
	})
	return opening, err
}

// Bytes waits for the first byte of a span, and returns as many as have arrived. They are valid until
// Release. It returns ErrElsewhere if that byte is not the window's.
func (w *Window) Bytes(ctx context.Context, span httpcache.Span) (data []byte, err error) {
	err = w.await(ctx, func() bool {
		from, arrived := span.Start-w.span.Start, int64(len(w.data))
		if from >= 0 && from < arrived {
			data = w.data[from:min(arrived, span.End-w.span.Start)]
		}
		return data != nil || from < 0 || (w.failure == nil && (!w.loading || span.Start > w.span.End))
	})
	if err == nil && data == nil {
		return nil, ErrElsewhere
	}
	return data, err
}

// Follower returns the window in which the same transfer goes on at an offset, or nil.
func (w *Window) Follower(offset int64) *Window {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	return w.spool.follow(w, offset)
}

// IsKept reports whether the window is a whole playlist, and so a copy in its own right.
func (w *Window) IsKept() bool {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	return w.kept
}

// Forget hides the window from new readers, unless it is kept.
func (w *Window) Forget() {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	if !w.kept {
		w.spool.unlist(w)
	}
}

// Release lets go of the window.
func (w *Window) Release() {
	w.spool.mu.Lock()
	defer w.spool.mu.Unlock()
	w.holders--
	w.spool.rest(w)
}
