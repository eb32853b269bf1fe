package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"example.com/foresite/services/node/internal/httpcache"
)

// ErrAbsent says that no byte of an item is here yet.
var ErrAbsent = errors.New("the item is not held")

// ErrLost says that an item's file was removed or damaged from outside. The store has forgotten it.
var ErrLost = errors.New("the item's file is gone or damaged")

// ErrUnfinished ends the reading of an item whose fill failed.
var ErrUnfinished = errors.New("the fill failed")

// briefLifetime is one that is not worth a line in the index for each renewal.
const briefLifetime = 10 * time.Second

// fileState is what the system knows of an open file.
type fileState struct {
	size int64
	// changed is the Unix second of its last change, which unlike its modified time cannot be set.
	changed  int64
	unlinked bool
}

// Reader pins a complete or growing item until it is closed.
type Reader struct {
	Item string
	Head *httpcache.Head
	// Span is the part of its file that the item is.
	Span httpcache.Span
	// Complete is whether the item was whole when it was opened. Checksum is unknown otherwise.
	Complete bool
	Checksum Checksum

	store *Store
	entry *entry
	file  *os.File
}

// Read opens an item.
func (s *Store) Read(item string) (*Reader, error) {
	migrating := s.Migrating()
	r, err := s.pin(item)
	if errors.Is(err, ErrAbsent) && migrating {
		_ = s.adoptVersion1(version1Record(item)) // the migration meets any failure too
		r, err = s.pin(item)
	}
	if err != nil || !r.Complete {
		return r, err
	}
	if state, err := statOpen(r.file); err == nil && (state.unlinked || state.size != r.Span.Length()) {
		wasHeld, _ := r.Discard()
		r.Close()
		if wasHeld {
			return nil, ErrLost
		}
		return s.Read(item) // it was evicted just now
	}
	return r, nil
}

func (s *Store) pin(item string) (*Reader, error) {
	k := s.keyOf(item)
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.entries[k] == nil {
		held, has := s.copies[k]
		if !has {
			return nil, ErrAbsent
		}
		if err := s.openEntry(item, held); err != nil {
			return nil, err
		}
	}
	e := s.entries[k]
	if e.head == nil || e.item != item {
		s.collect(e)
		return nil, ErrAbsent
	}
	s.wake(e)
	e.readers++
	r := &Reader{Item: item, Head: e.head, Span: httpcache.Span{Start: e.offset, End: e.offset + e.size}, store: s, entry: e, file: e.file}
	if e.complete {
		r.Complete, r.Checksum = true, e.checksum
	}
	return r, nil
}

// openEntry lets go of the lock meanwhile, since a disk may be slow. It does nothing if the copy changes.
func (s *Store) openEntry(item string, held slot) error {
	k, index := s.keyOf(item), s.index.file
	s.mu.Unlock()
	e, err := s.loadEntry(index, item, held)
	s.mu.Lock()
	switch {
	case s.copies[k] != held || s.index.file != index || s.entries[k] != nil:
		if err == nil {
			s.closeEntry(e)
		}
		return nil
	case errors.Is(err, ErrLost):
		_ = s.evict(item)
	case err == nil:
		held.doubted = false
		s.entries[k], s.copies[k] = e, held
	}
	return err
}

func (s *Store) loadEntry(index *os.File, item string, held slot) (*entry, error) {
	line := make([]byte, held.length)
	if _, err := index.ReadAt(line, held.at); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	r, valid := parseRecord(line)
	head, err := httpcache.ParseHead(string(r.head))
	if !valid || err != nil {
		return nil, ErrLost
	}
	if r.item != item {
		return nil, ErrAbsent
	}
	file, err := s.openChecked(&r, held)
	if err != nil {
		return nil, err
	}
	return &entry{
		item: item, key: s.keyOf(item), offset: r.offset, size: r.size, head: head, checksum: r.checksum, file: file,
		occupies: true, written: r.size, complete: true,
	}, nil
}

// openChecked reads a file through if a power cut may have kept it from the disk.
func (s *Store) openChecked(r *record, held slot) (*os.File, error) {
	file, err := s.root.Open(held.path(r.item))
	if errors.Is(err, os.ErrNotExist) {
		return nil, ErrLost
	} else if err != nil || !held.doubted || !r.checksum.Known {
		return file, err
	}
	state, err := statOpen(file)
	if err == nil && state.changed >= s.doubtedFrom {
		var found Checksum
		if _, err = io.Copy(&found, file); err == nil && found != r.checksum {
			err = ErrLost
		}
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

// Written is the end of the bytes that can be read without waiting, as an offset in the item's file.
func (r *Reader) Written() int64 {
	if r.Complete {
		return r.Span.End
	}
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	return r.Span.Start + r.entry.written
}

// Section waits until the first byte of a span has been written, and returns as much of the span as is.
func (r *Reader) Section(ctx context.Context, span httpcache.Span) (*io.SectionReader, error) {
	end := r.Span.End
	if !r.Complete {
		var err error
		if end, err = r.await(ctx, span.Start); err != nil {
			return nil, err
		}
	}
	return io.NewSectionReader(r.file, span.Start-r.Span.Start, min(end, span.End)-span.Start), nil
}

func (r *Reader) await(ctx context.Context, offset int64) (int64, error) {
	for {
		r.store.mu.Lock()
		written, grown, failure := r.Span.Start+r.entry.written, r.entry.grown.Next(), r.entry.failure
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

// Renew gives the copy a later head of the same version. Public is as for Fill.Begin.
func (r *Reader) Renew(head *httpcache.Head, public bool) {
	s, e := r.store, r.entry
	r.Head = head
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.evicted || !head.Born.After(e.head.Born) {
		return
	}
	e.head = head
	if e.complete && head.Lifetime(briefLifetime) >= briefLifetime {
		_ = s.writeRecord(e, s.copies[e.key]) // without it, the origin is only asked again
	}
	if !public {
		_ = e.file.Chmod(fileMode(false))
	}
}

// Discard evicts this copy, and never a later one of the same item. It reports whether that was still to do.
func (r *Reader) Discard() (wasHeld bool, err error) {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	if r.entry.evicted {
		return false, nil
	}
	return true, r.store.evict(r.Item)
}

// Close unpins the item. It must be called once.
func (r *Reader) Close() {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	r.entry.readers--
	r.store.collect(r.entry)
}
