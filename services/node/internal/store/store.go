// Package store keeps a node's items as files in a folder, within a capacity.
//
// An item is reserved, filled through a scratch file that readers may follow, and linked into place
// once verified. Its bytes count from the start of the fill until its last reader has gone.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strconv"
	"sync"

	"github.com/gofrs/flock"

	"example.com/foresite/schemas"
)

// Reasons why an item is not stored.
var (
	ErrHeld    = errors.New("the item is already held")
	ErrNoRoom  = errors.New("the item does not fit in the capacity")
	ErrEvicted = errors.New("the item was evicted")
	ErrCorrupt = errors.New("the item failed verification")
)

// Store is a folder of items. It is safe for concurrent use.
type Store struct {
	root *os.Root // refuses every path and link that leads outside
	lock *flock.Flock

	mu       sync.Mutex
	capacity int64
	entries  map[string]*entry
	// promised is the size of entries. occupied is that of files, evicted ones with readers included.
	promised, occupied int64
	serial             uint64
	changed            chan struct{}
}

type entry struct {
	item string
	size int64
	meta *Meta  // nil until the fill has begun
	path string // "" while there is no file

	written  int64
	grown    chan struct{}
	complete bool
	failure  error
	cancel   context.CancelCauseFunc

	readers int
	evicted bool
}

// Usage is what a store holds. Bytes includes the whole of fills in progress.
type Usage struct {
	Items           int
	Bytes, Capacity int64
}

// Usage reports what the store holds now.
func (s *Store) Usage() Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Usage{len(s.entries), s.occupied, s.capacity}
}

// Resize changes the capacity. Over it, a store takes nothing until enough has been evicted.
func (s *Store) Resize(capacity int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.capacity = capacity
	signal(&s.changed)
}

// Inventory lists the items that are held or reserved, by name.
func (s *Store) Inventory() []schemas.Holding {
	s.mu.Lock()
	held := make([]schemas.Holding, 0, len(s.entries))
	for _, e := range s.entries {
		held = append(held, schemas.Holding{Item: e.item, Size: e.size})
	}
	s.mu.Unlock()
	slices.SortFunc(held, func(a, b schemas.Holding) int { return cmp.Compare(a.Item, b.Item) })
	return held
}

// Has reports whether an item is held or reserved.
func (s *Store) Has(item string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.entries[item] != nil
}

// Changed returns a channel that closes when an item is next reserved, begun, finished or removed.
func (s *Store) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// Evict hides an item from new readers at once. Its file, and its fill, last until its readers close.
func (s *Store) Evict(item string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if e := s.entries[item]; e != nil {
		return s.evict(e)
	}
	return nil
}

func (s *Store) evict(e *entry) error {
	if e.evicted {
		return nil
	}
	if e.complete {
		if err := s.withdraw(e); err != nil {
			return fmt.Errorf("evicting %q: %w", e.item, err)
		}
	}
	e.evicted = true
	delete(s.entries, e.item)
	s.promised -= e.size
	s.collect(e)
	signal(&s.changed)
	return nil
}

// withdraw takes a complete file out of a web server's sight. Readers keep it through their descriptors.
func (s *Store) withdraw(e *entry) error {
	if err := s.root.Remove(e.path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	_ = s.root.Remove(recordPath(e.item)) // the next start drops a record without a file
	s.prune(e.path)
	return nil
}

// prune removes the folders that a file leaves empty.
func (s *Store) prune(file string) {
	for dir := path.Dir(file); path.Dir(dir) != "."; dir = path.Dir(dir) {
		if info, err := s.root.Lstat(dir); err == nil && (!info.IsDir() || s.root.Remove(dir) != nil) {
			return
		}
	}
}

// collect frees an evicted entry that nobody reads. One that is still filling comes back here when
// its fill has stopped.
func (s *Store) collect(e *entry) {
	switch {
	case !e.evicted || e.readers > 0:
	case !e.complete && e.failure == nil:
		e.cancel(ErrEvicted)
	case e.path != "":
		e.path = ""
		s.occupied -= e.size
		signal(&s.changed)
	}
}

// partPath names a file that is still being written. The next start sweeps any that is left.
func (s *Store) partPath(dir string) string {
	s.serial++
	return dir + "/" + strconv.FormatUint(s.serial, 10) + ".part"
}

// Audit forgets the items whose files were removed or resized from outside, and returns them.
func (s *Store) Audit() []string {
	var lost []string
	for _, held := range s.Inventory() {
		s.mu.Lock()
		if e := s.entries[held.Item]; e != nil && e.complete {
			info, err := s.root.Lstat(e.path)
			if (errors.Is(err, os.ErrNotExist) || err == nil && info.Size() != e.size) && s.evict(e) == nil {
				lost = append(lost, e.item)
			}
		}
		s.mu.Unlock()
	}
	return lost
}

// Close releases the folder.
func (s *Store) Close() error { return errors.Join(s.lock.Close(), s.root.Close()) }

func signal(event *chan struct{}) {
	close(*event)
	*event = make(chan struct{})
}
