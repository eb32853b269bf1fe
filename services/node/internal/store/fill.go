package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"hash"
	"net/http"
	"os"
	"path"
)

// Fill writes one reserved item. One goroutine calls Begin, Write and then Commit, or Abort at any point.
type Fill struct {
	store  *Store
	entry  *entry
	ctx    context.Context
	file   *os.File
	digest hash.Hash
	offset int64
}

// Reserve promises room to an item, in place of any copy of another size. It does not block, so
// commands can be applied in order.
func (s *Store) Reserve(ctx context.Context, item string, size int64) (*Fill, error) {
	if err := CheckName(item); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if held := s.entries[item]; held != nil {
		if held.size == size {
			return nil, ErrHeld
		}
		if err := s.evict(held); err != nil {
			return nil, err
		}
	}
	if size < 0 || size > s.capacity-s.promised {
		return nil, ErrNoRoom
	}
	e := &entry{item: item, size: size, grown: make(chan struct{})}
	ctx, e.cancel = context.WithCancelCause(ctx)
	s.entries[item] = e
	s.promised += size
	signal(&s.changed)
	return &Fill{store: s, entry: e, ctx: ctx, digest: sha256.New()}, nil
}

// Context ends when the item is evicted and has no readers left.
func (f *Fill) Context() context.Context { return f.ctx }

// AwaitRoom waits until the readers of evicted items have made room, and takes it.
func (f *Fill) AwaitRoom(ctx context.Context) error {
	s, e := f.store, f.entry
	s.mu.Lock()
	defer s.mu.Unlock()
	for e.path == "" && s.occupied+e.size > s.capacity {
		changed := s.changed
		s.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		s.mu.Lock()
		if ctx.Err() != nil {
			return fmt.Errorf("waiting for the readers of evicted items: %w", context.Cause(ctx))
		}
	}
	if e.path == "" {
		e.path = s.partPath(scratchDir)
		s.occupied += e.size
	}
	return nil
}

// Begin opens the item to readers, as the given version, once there is room.
func (f *Fill) Begin(meta Meta) error {
	s, e := f.store, f.entry
	if meta.Size != e.size {
		return fmt.Errorf("the item has %d bytes, and room was reserved for %d", meta.Size, e.size)
	}
	err := f.AwaitRoom(f.ctx)
	if err != nil {
		return err
	}
	if f.file, err = s.root.OpenFile(e.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	e.meta = &meta
	signal(&s.changed)
	return nil
}

// Write appends to the item and wakes its readers.
func (f *Fill) Write(p []byte) (int, error) {
	if int64(len(p)) > f.entry.size-f.offset {
		return 0, fmt.Errorf("%w: it is longer than %d bytes", ErrCorrupt, f.entry.size)
	}
	n, err := f.file.Write(p)
	f.digest.Write(p[:n])
	f.offset += int64(n)
	if f.offset < f.entry.size { // Commit releases the last bytes, so no reader finishes a corrupt item
		f.store.mu.Lock()
		f.entry.written = f.offset
		signal(&f.entry.grown)
		f.store.mu.Unlock()
	}
	return n, err
}

// Commit verifies the item and puts it in place. After an error the caller aborts.
func (f *Fill) Commit() error {
	s, e := f.store, f.entry
	meta := *e.meta
	meta.SHA256 = base64.StdEncoding.EncodeToString(f.digest.Sum(nil))
	if f.offset != e.size {
		return fmt.Errorf("%w: it has %d of %d bytes", ErrCorrupt, f.offset, e.size)
	}
	if e.meta.SHA256 != "" && e.meta.SHA256 != meta.SHA256 {
		return fmt.Errorf("%w: its SHA-256 is not the one that its source gave", ErrCorrupt)
	}
	s.mu.Lock()
	e.written = e.size // readers need not wait for the disk
	signal(&e.grown)
	draft := s.partPath(recordsDir) // not in scratch, whose bytes count towards the capacity
	s.mu.Unlock()

	defer func() { _ = s.root.Remove(draft) }()
	// A web server derives its validators from the file's time, so that must be the origin's.
	if modified, err := http.ParseTime(meta.LastModified); err == nil {
		_ = s.root.Chtimes(e.path, modified, modified)
	}
	if err := errors.Join(f.file.Sync(), f.file.Close()); err != nil {
		return err
	}
	// The record is not synced: one that a crash damages costs only its item.
	if err := s.writeJSON(draft, record{formatVersion, e.item, meta}, false); err != nil {
		return err
	}
	return f.publish(draft, &meta)
}

func (f *Fill) publish(draft string, meta *Meta) error {
	s, e := f.store, f.entry
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.evicted {
		return ErrEvicted
	}
	target, err := s.place(e)
	if err != nil {
		return err
	}
	if err := s.root.Rename(draft, recordPath(e.item)); err != nil {
		_ = s.root.Remove(target)
		s.prune(target)
		return err
	}
	_ = s.root.Remove(e.path)
	e.path, e.meta, e.complete = target, meta, true
	e.cancel(nil)
	signal(&s.changed)
	return nil
}

// place gives a scratch file its lasting name, and never replaces another item's file.
func (s *Store) place(e *entry) (string, error) {
	if target := servedPath(e.item); target != "" {
		if s.root.MkdirAll(path.Dir(target), 0o755) == nil && s.root.Link(e.path, target) == nil {
			return target, nil
		}
		s.prune(target)
	}
	return otherPath(e.item), s.root.Rename(e.path, otherPath(e.item))
}

// Abort gives the item up and removes its part file. Readers get the cause after the bytes written.
func (f *Fill) Abort(cause error) {
	s, e := f.store, f.entry
	if f.file != nil {
		_ = f.file.Close()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.complete || e.failure != nil {
		return
	}
	if e.path != "" {
		_ = s.root.Remove(e.path)
	}
	e.failure = cause
	e.cancel(cause)
	signal(&e.grown)
	_ = s.evict(e) // only a complete entry can fail to go
	s.collect(e)
}
