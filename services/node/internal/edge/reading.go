package edge

import (
	"context"
	"errors"
	"io"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/store"
)

// stepBytes is the most that a reading sends before it looks for a better place to read from.
const stepBytes = 2 << 20

// reading is one request's way through one version of an item. At each step it takes the next bytes
// from the file if that has them or soon will, else from a shared window, else from a stream of its own.
type reading struct {
	cache *Cache
	ctx   context.Context
	item  string
	// sources is nil for a reading that may use only the file.
	sources func() []fetch.Source

	meta          *store.Meta
	file          *store.Reader
	fileFailed    bool
	window        *fetch.Window
	stream        *fetch.Stream
	at            int64 // where the window or the stream goes on
	ignoresRanges bool
}

// open learns the item's version. Offset and end are the bytes that will likely be wanted, if any.
func (r *reading) open(offset, end int64) (err error) {
	if r.file == nil {
		r.file = r.cache.read(r.item)
	}
	if r.file != nil {
		r.meta = r.file.Meta
		return nil
	}
	r.cache.prioritise(r.item)
	if offset < end {
		return r.connect(offset, end)
	}
	if window := r.cache.spool.Find(r.item, 0, nil); window != nil {
		defer window.Release()
		if r.meta, _, err = window.Version(r.ctx); err == nil {
			return nil
		}
	}
	stream, err := r.cache.client.Open(r.ctx, fetch.Request{Item: r.item, Sources: r.sources()})
	if err == nil {
		r.meta = stream.Meta
		stream.Close()
	}
	return err
}

// connect finds a window or a stream that goes on from offset.
func (r *reading) connect(offset, end int64) (err error) {
	r.disconnect()
	r.at = offset
	request := fetch.Request{Item: r.item, Offset: offset, End: end, Version: r.meta}
	if !r.ignoresRanges {
		r.window = r.cache.spool.Share(request, r.sources)
	}
	if r.window != nil {
		meta, ignoresRanges, err := r.window.Version(r.ctx)
		if err != nil && (r.meta == nil || !errors.Is(err, fetch.ErrChanged)) {
			return err
		}
		// A window that another request started may turn out to have another version, or to end short.
		if err == nil && offset < meta.Size && (r.meta == nil || r.meta.SameVersion(meta)) {
			r.ignoresRanges = ignoresRanges
			if r.meta == nil {
				r.meta = meta
			}
			return nil
		}
		r.disconnect()
	}
	request.Sources = r.sources()
	if r.stream, err = r.cache.client.Open(r.ctx, request); err == nil {
		r.meta = r.stream.Meta
	}
	return err
}

// step sends some of the bytes from offset up to end.
func (r *reading) step(w io.Writer, offset, end int64) (int64, error) {
	stop := min(end, offset+stepBytes)
	if r.fileCovers(offset) {
		r.disconnect()
		n, err := r.file.CopyTo(r.ctx, w, offset, stop)
		if r.sources != nil && errors.Is(err, store.ErrUnfinished) && !errors.Is(err, store.ErrCorrupt) {
			r.file.Close()
			r.file, r.fileFailed, err = nil, true, nil
		}
		return n, err
	}
	if (r.window == nil && r.stream == nil) || r.at != offset {
		if err := r.connect(offset, end); err != nil {
			return 0, err
		}
	}
	var n int64
	var err error
	if r.window != nil {
		n, err = r.window.CopyTo(r.ctx, flushing{w}, offset, stop)
	} else if n, err = io.CopyN(flushing{w}, r.stream, stop-offset); errors.Is(err, io.EOF) {
		err = nil // it was opened for a shorter range
	}
	r.at += n
	if r.at < stop {
		r.disconnect()
	}
	return n, err
}

// fileCovers is false for a seek far ahead of a fill, which should not wait for it.
func (r *reading) fileCovers(offset int64) bool {
	if r.file == nil && !r.fileFailed {
		r.file = r.cache.read(r.item)
		if r.file != nil && !r.meta.SameVersion(r.file.Meta) {
			r.file.Close()
			r.file, r.fileFailed = nil, true
		}
	}
	if r.file == nil {
		return false
	}
	return r.file.Complete || r.sources == nil || offset <= r.file.Written()+fetch.WindowBytes
}

func (r *reading) disconnect() {
	if r.window != nil {
		r.window.Release()
	}
	if r.stream != nil {
		r.stream.Close()
	}
	r.window, r.stream = nil, nil
}

func (r *reading) close() {
	r.disconnect()
	if r.file != nil {
		r.file.Close()
	}
}

// flushing keeps bytes that trickle in from waiting in a response's buffer.
type flushing struct{ io.Writer }

func (f flushing) Write(p []byte) (int, error) {
	n, err := f.Writer.Write(p)
	if flusher, ok := f.Writer.(interface{ Flush() }); ok {
		flusher.Flush()
	}
	return n, err
}
