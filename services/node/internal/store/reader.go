package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
)

// ErrAbsent says that no byte of an item is here yet.
var ErrAbsent = errors.New("the item is not held")

// ErrLost says that an item's file was removed or resized from outside. The store has forgotten it.
var ErrLost = errors.New("the item's file is gone or damaged")

// ErrUnfinished ends the reading of an item whose fill failed.
var ErrUnfinished = errors.New("the fill failed")

// Reader pins a complete or growing item until it is closed.
type Reader struct {
	Meta *Meta
	// Complete is whether the item was whole when it was opened.
	Complete bool

	store *Store
	entry *entry
	file  *os.File
}

// Read opens an item.
func (s *Store) Read(item string) (*Reader, error) {
	for {
		s.mu.Lock()
		e := s.entries[item]
		if e == nil || e.meta == nil {
			s.mu.Unlock()
			return nil, ErrAbsent
		}
		e.readers++
		r, name := &Reader{Meta: e.meta, Complete: e.complete, store: s, entry: e}, e.path
		s.mu.Unlock()

		err := r.open(name) // outside the lock, since a disk may be slow
		s.mu.Lock()
		moved := e.evicted || e.path != name
		if !moved && errors.Is(err, ErrLost) && e.complete {
			_ = s.evict(e)
		}
		s.mu.Unlock()
		if err == nil && !moved {
			return r, nil
		}
		r.Close()
		if !moved {
			return nil, err
		}
	}
}

func (r *Reader) open(name string) (err error) {
	if r.file, err = r.store.root.Open(name); errors.Is(err, os.ErrNotExist) {
		return ErrLost
	} else if err != nil || !r.Complete {
		return err
	}
	info, err := r.file.Stat()
	if err == nil && info.Size() != r.Meta.Size {
		return ErrLost
	}
	return err
}

// ReadAt reads from a complete item.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) { return r.file.ReadAt(p, offset) }

// Written is the number of bytes that can be read without waiting.
func (r *Reader) Written() int64 {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return r.entry.written
}

// CopyTo sends the bytes from offset up to end, waiting for the fill where needed. A writer with
// ReadFrom gets the file itself, and so can use sendfile.
func (r *Reader) CopyTo(ctx context.Context, w io.Writer, offset, end int64) (int64, error) {
	at := offset
	for at < end {
		written, err := r.await(ctx, at)
		if err != nil {
			return at - offset, err
		}
		if _, err := r.file.Seek(at, io.SeekStart); err != nil {
			return at - offset, err
		}
		n, err := io.CopyN(w, r.file, min(written, end)-at)
		at += n
		if err != nil {
			return at - offset, err
		}
	}
	return at - offset, nil
}

func (r *Reader) await(ctx context.Context, offset int64) (int64, error) {
	for {
		r.store.mu.Lock()
		written, grown, failure := r.entry.written, r.entry.grown, r.entry.failure
		r.store.mu.Unlock()
		if written > offset {
			return written, nil
		}
		if failure != nil {
			return 0, fmt.Errorf("%w: %w", ErrUnfinished, failure)
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		}
	}
}

// Renew gives a complete item new headers and a new lifetime, for later readers and until a restart.
func (r *Reader) Renew(header http.Header, validated, freshUntil int64) {
	renewed := *r.Meta
	renewed.Header, renewed.Validated, renewed.FreshUntil = header, validated, freshUntil
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	r.entry.meta = &renewed
}

// Discard evicts this copy, and never a later one of the same item.
func (r *Reader) Discard() error {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return r.store.evict(r.entry)
}

// Close unpins the item. It must be called once.
func (r *Reader) Close() {
	if r.file != nil {
		_ = r.file.Close()
	}
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	r.entry.readers--
	r.store.collect(r.entry)
}
