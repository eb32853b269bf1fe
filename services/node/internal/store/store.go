// Package store keeps a node's items as files in a folder, within a capacity.
//
// An item is reserved, filled through a scratch file that readers may follow, and linked into place
// once whole. Its bytes count from the start of the fill until its last reader has gone. Names and heads
// stay on the disk, in the index: a copy that nobody has read lately takes a few dozen bytes of memory.
package store

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"os"
	"path"
	"slices"
	"strconv"
	"sync"

	"github.com/gofrs/flock"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/wakeup"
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
	root    *os.Root // refuses every path and link that leads outside
	scratch *os.Root
	lock    *flock.Flock
	seed    maphash.Seed
	// complete is closed once the index has every copy, which takes a migration for a folder of version 1.
	complete chan struct{}
	// doubtedFrom is the Unix second from which an earlier run's files may not have reached the disk.
	doubtedFrom int64

	mu       sync.Mutex
	capacity int64
	index    index
	copies   map[key]slot
	// entries has the items that are being filled, or whose files are open. idle lists those that nobody reads.
	entries map[key]*entry
	idle    list.List
	maxIdle int
	// slices numbers the slices that are held or reserved, by file.
	slices map[key][]int32
	// promised is the size of items. occupied is that of files, evicted ones with readers included.
	promised, occupied int64
	items, scans       int
	serial             uint64
	// unsynced says that there are files newer than the Unix second syncedTo, which may not be on the disk.
	unsynced bool
	syncedTo int64
	// placed has the files that a sweep under way must spare. It is nil at other times.
	placed  map[key]struct{}
	changed wakeup.Signal
}

// key is a hash of a name, with a seed that no viewer knows. A read compares the names themselves.
type key uint64

func (s *Store) keyOf(name string) key { return key(maphash.String(s.seed, name)) }

// slot is a complete copy, and where its line is in the index.
type slot struct {
	at, size int64
	length   int32
	inItems  bool
	// doubted is set for an earlier run's copy until its file has been looked at.
	doubted bool
}

func (s slot) path(item string) string {
	if s.inItems {
		return servedPath(item)
	}
	return otherPath(item)
}

type entry struct {
	item         string
	key          key
	offset, size int64
	head         *httpcache.Head // nil until the fill has begun
	checksum     Checksum
	file         *os.File
	// occupies says that the size counts towards the store's occupied bytes.
	occupies bool

	written  int64
	grown    wakeup.Signal
	complete bool
	failure  error
	cancel   context.CancelCauseFunc

	readers int
	evicted bool
	idle    *list.Element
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
	return Usage{s.items, s.occupied, s.capacity}
}

// Resize changes the capacity. Over it, a store takes nothing until enough has been evicted.
func (s *Store) Resize(capacity int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.capacity = capacity
	s.changed.Raise()
}

// Has reports whether an item is held or reserved.
func (s *Store) Has(item string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, has := s.sizeOf(s.keyOf(item))
	return has
}

func (s *Store) sizeOf(k key) (size int64, has bool) {
	if e := s.entries[k]; e != nil {
		return e.size, true
	}
	held, has := s.copies[k]
	return held.size, has
}

// Slices numbers a file's slices that are held or reserved, in no order.
func (s *Store) Slices(file string) []int32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.slices[s.keyOf(file)])
}

// AnySlice numbers one of a file's slices that are held or reserved, if there is one.
func (s *Store) AnySlice(file string) (index int64, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if held := s.slices[s.keyOf(file)]; held != nil {
		return int64(held[0]), true
	}
	return 0, false
}

// Changed returns a channel that closes when an item is next reserved, begun, finished or removed.
func (s *Store) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed.Next()
}

// promise counts a new item, and forget one that has gone.
func (s *Store) promise(item string, size int64) {
	s.items++
	s.promised += size
	if file, index, isSlice := itemname.CutSlice(item); isSlice {
		k := s.keyOf(file)
		s.slices[k] = append(s.slices[k], int32(index))
	}
	s.changed.Raise()
}

func (s *Store) forget(item string, size int64) {
	s.items--
	s.promised -= size
	if file, index, isSlice := itemname.CutSlice(item); isSlice {
		k := s.keyOf(file)
		s.slices[k] = slices.DeleteFunc(s.slices[k], func(held int32) bool { return int64(held) == index })
		if len(s.slices[k]) == 0 {
			delete(s.slices, k)
		}
	}
	s.changed.Raise()
}

// setCopy notes where a complete copy's line now is.
func (s *Store) setCopy(k key, held slot) {
	s.index.live += int64(held.length - s.copies[k].length)
	s.copies[k] = held
}

func (s *Store) deleteCopy(k key) {
	s.index.live -= int64(s.copies[k].length)
	delete(s.copies, k)
}

// Evict hides an item from new readers at once. Its file, and its fill, last until its readers close.
func (s *Store) Evict(item string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.evict(item)
}

func (s *Store) evict(item string) error {
	k := s.keyOf(item)
	size, has := s.sizeOf(k)
	if !has {
		return nil
	}
	if held, complete := s.copies[k]; complete {
		if err := s.removeFile(held.path(item)); err != nil {
			return fmt.Errorf("evicting %q: %w", item, err)
		}
		s.deleteCopy(k)
		_, _ = s.index.append((&record{op: dropped, item: item}).line()) // the next start drops a line without a file
	}
	s.forget(item, size)
	e := s.entries[k]
	if e == nil {
		s.occupied -= size
		return nil
	}
	delete(s.entries, k)
	e.evicted = true
	s.collect(e)
	return nil
}

// removeFile takes a file out of a web server's sight, with the folders that it leaves empty. Readers keep
// it through their descriptor.
func (s *Store) removeFile(file string) error {
	if err := s.root.Remove(file); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	s.prune(file)
	return nil
}

func (s *Store) prune(file string) {
	for dir := path.Dir(file); path.Dir(dir) != "."; dir = path.Dir(dir) {
		if info, err := s.root.Lstat(dir); err == nil && (!info.IsDir() || s.root.Remove(dir) != nil) {
			return
		}
	}
}

// collect deals with an entry that may have no use left. One that is still filling comes back here when
// its fill has stopped.
func (s *Store) collect(e *entry) {
	switch {
	case e.readers > 0:
	case !e.complete && e.failure == nil:
		if e.evicted {
			e.cancel(ErrEvicted)
		}
	case e.evicted:
		s.closeEntry(e)
		if e.occupies {
			e.occupies = false
			s.occupied -= e.size
			s.changed.Raise()
		}
	case e.idle == nil:
		e.idle = s.idle.PushBack(e)
		if s.idle.Len() > s.maxIdle {
			oldest := s.idle.Front().Value.(*entry)
			delete(s.entries, oldest.key)
			s.closeEntry(oldest)
		}
	}
}

func (s *Store) closeEntry(e *entry) {
	s.wake(e)
	if e.file != nil {
		_ = e.file.Close() // its writes have been checked one by one
		e.file = nil
	}
}

func (s *Store) wake(e *entry) {
	if e.idle != nil {
		s.idle.Remove(e.idle)
		e.idle = nil
	}
}

// partName names a file in scratch that is still being written. The next start sweeps any that is left.
func (s *Store) partName() string {
	s.serial++
	return strconv.FormatUint(s.serial, 10) + ".part"
}

// Close releases the folder.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.idle.Len() > 0 {
		e := s.idle.Front().Value.(*entry)
		delete(s.entries, e.key)
		s.closeEntry(e)
	}
	if s.scratch != nil { // the folder may have failed to open
		_, _ = s.scratch.Close(), s.index.file.Close()
	}
	return errors.Join(s.lock.Close(), s.root.Close())
}
