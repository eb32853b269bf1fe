package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"hash"
	"net/http"
	"os"
	"path"
	"strings"

	"example.com/foresite/services/node/internal/httpcache"
)

// Fill writes one reserved item. One goroutine calls Begin, Write and then Commit, or Abort at any point.
type Fill struct {
	store       *Store
	entry       *entry
	parent, ctx context.Context
	part        string
	written     int64
	checksum    Checksum
	// digest is nil unless the origin gave one to compare with.
	digest     hash.Hash
	wantDigest string
}

// Reserve promises room to an item, in place of any copy of another size. It does not block, so
// commands can be applied in order.
func (s *Store) Reserve(ctx context.Context, item string, size int64) (*Fill, error) {
	if err := checkItem(item); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if held, has := s.sizeOf(s.keyOf(item)); has && held == size {
		return nil, ErrHeld
	}
	if err := s.evict(item); err != nil {
		return nil, err
	}
	if size < 0 || size > s.capacity-s.promised {
		return nil, ErrNoRoom
	}
	return s.reserve(ctx, item, size), nil
}

func (s *Store) reserve(ctx context.Context, item string, size int64) *Fill {
	e := &entry{item: item, key: s.keyOf(item), size: size}
	f := &Fill{store: s, entry: e, parent: ctx}
	f.ctx, e.cancel = context.WithCancelCause(ctx)
	s.entries[e.key] = e
	s.promise(item, size)
	return f
}

// Context ends when the item is evicted and has no readers left.
func (f *Fill) Context() context.Context { return f.ctx }

// AwaitRoom waits until the readers of evicted items have made room, and takes it.
func (f *Fill) AwaitRoom(ctx context.Context) error {
	s, e := f.store, f.entry
	s.mu.Lock()
	defer s.mu.Unlock()
	for !e.occupies && s.occupied+e.size > s.capacity {
		changed := s.changed.Next()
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
	if !e.occupies {
		e.occupies, f.part = true, s.partName()
		s.occupied += e.size
	}
	return nil
}

// Begin opens the item to readers once there is room, as the bytes from an offset of a file's version.
// Only a public copy can be read by other users, such as a web server's.
func (f *Fill) Begin(head *httpcache.Head, offset int64, public bool) error {
	s, e := f.store, f.entry
	if err := f.AwaitRoom(f.ctx); err != nil {
		return err
	}
	file, err := s.scratch.OpenFile(f.part, os.O_RDWR|os.O_CREATE|os.O_EXCL, fileMode(public))
	if err != nil {
		return err
	}
	if want := statedDigest(head); want != "" && head.Size == e.size {
		f.digest, f.wantDigest = sha256.New(), want
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	e.file, e.head, e.offset = file, head, offset
	s.changed.Raise()
	return nil
}

func fileMode(public bool) os.FileMode {
	if public {
		return 0o644
	}
	return 0o600
}

// statedDigest finds the SHA-256 in a Repr-Digest field (RFC 9530).
func statedDigest(head *httpcache.Head) string {
	_, rest, _ := strings.Cut(head.Header.Get("Repr-Digest"), "sha-256=:")
	digest, _, _ := strings.Cut(rest, ":")
	if sum, err := base64.StdEncoding.DecodeString(digest); err == nil && len(sum) == sha256.Size {
		return string(sum)
	}
	return ""
}

// Write appends to the item and wakes its readers.
func (f *Fill) Write(p []byte) (int, error) {
	e := f.entry
	if int64(len(p)) > e.size-f.written {
		return 0, fmt.Errorf("%w: it is longer than %d bytes", ErrCorrupt, e.size)
	}
	n, err := e.file.Write(p)
	f.written += int64(n)
	f.checksum = f.checksum.Add(p[:n])
	if f.digest != nil {
		f.digest.Write(p[:n])
	}
	if f.written < e.size { // Commit releases the last bytes, so no reader finishes a corrupt item
		f.store.mu.Lock()
		e.written = f.written
		e.grown.Raise()
		f.store.mu.Unlock()
	}
	return n, err
}

// Commit verifies the item and puts it in place. After an error the caller aborts. It does not wait for
// the disk: after a power cut, the checksum tells which of the last files were lost.
func (f *Fill) Commit() error {
	s, e := f.store, f.entry
	if f.written != e.size {
		return fmt.Errorf("%w: it has %d of %d bytes", ErrCorrupt, f.written, e.size)
	}
	if f.digest != nil && string(f.digest.Sum(nil)) != f.wantDigest {
		return fmt.Errorf("%w: its SHA-256 is not the one that its source gave", ErrCorrupt)
	}
	s.mu.Lock()
	e.written, e.checksum = e.size, f.checksum
	e.grown.Raise()
	head := e.head
	s.mu.Unlock()
	// A web server derives its validators from the file's time, so that must be the origin's.
	if modified, err := http.ParseTime(head.Header.Get("Last-Modified")); err == nil {
		_ = s.scratch.Chtimes(f.part, modified, modified)
	}
	defer func() { _ = s.scratch.Remove(f.part) }()
	return f.publish()
}

func (f *Fill) publish() error {
	s, e := f.store, f.entry
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.evicted {
		return ErrEvicted
	}
	held, err := f.place()
	if err != nil {
		return err
	}
	if err := s.writeRecord(e, held); err != nil {
		_ = s.removeFile(held.path(e.item))
		return err
	}
	if s.placed != nil {
		s.placed[s.keyOf(held.path(e.item))] = struct{}{}
	}
	e.complete, s.unsynced = true, true
	e.cancel(nil)
	if e.readers == 0 { // most copies are not read again soon
		delete(s.entries, e.key)
		s.closeEntry(e)
	}
	s.changed.Raise()
	return nil
}

// place gives a scratch file its lasting name, and never replaces another item's file.
func (f *Fill) place() (slot, error) {
	s, e, part := f.store, f.entry, scratchDir+"/"+f.part
	if target := servedPath(e.item); target != "" && hasOneSpelling(e.item) {
		if s.root.Link(part, target) == nil || (s.root.MkdirAll(path.Dir(target), 0o755) == nil && s.root.Link(part, target) == nil) {
			return slot{size: e.size, inItems: true}, nil
		}
		s.prune(target)
	}
	return slot{size: e.size}, s.root.Rename(part, otherPath(e.item))
}

func (s *Store) writeRecord(e *entry, held slot) error {
	return s.appendCopy(&record{size: e.size, checksum: e.checksum, item: e.item, offset: e.offset, head: e.head.AppendText(nil)}, held)
}

func (s *Store) appendCopy(r *record, held slot) (err error) {
	r.op = heldInOther
	if held.inItems {
		r.op = heldInItems
	}
	line := r.line()
	if held.at, err = s.index.append(line); err != nil {
		return err
	}
	held.length = int32(len(line))
	s.setCopy(s.keyOf(r.item), held)
	return nil
}

// Abort gives the item up and removes its part file. Readers get the cause after the bytes written.
func (f *Fill) Abort(cause error) {
	f.store.mu.Lock()
	defer f.store.mu.Unlock()
	f.abort(cause)
}

// Restart is Abort, except that a new fill takes over the reservation. It returns nil after an eviction.
func (f *Fill) Restart(cause error) *Fill {
	s, e := f.store, f.entry
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.evicted {
		return nil
	}
	f.abort(cause)
	return s.reserve(f.parent, e.item, e.size)
}

func (f *Fill) abort(cause error) {
	s, e := f.store, f.entry
	if e.complete || e.failure != nil {
		return
	}
	if f.part != "" {
		_ = s.scratch.Remove(f.part)
	}
	e.failure = cause
	e.cancel(cause)
	e.grown.Raise()
	if !e.evicted {
		_ = s.evict(e.item) // only a complete copy can fail to go
	}
	s.collect(e)
}
