package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/gofrs/flock"

	"example.com/foresite/schemas"
)

// formatVersion is the version of the folder's layout, its state file and its records.
const formatVersion = 1

// State is what a node remembers beside its items.
type State struct {
	Version int            `json:"v"`
	Region  string         `json:"region"`
	Site    string         `json:"site"`
	Cursor  schemas.Cursor `json:"cursor"`
	// StreamCreated and StreamNext say where in which JetStream stream the next commands are.
	StreamCreated int64  `json:"stream_created"`
	StreamNext    uint64 `json:"stream_next"`
}

// record describes a complete item. A file without one is left over from a crash.
type record struct {
	Version int    `json:"v"`
	Item    string `json:"item"`
	Meta
}

// Open takes over a folder, which must be new, empty or a node's. It keeps the complete items that
// fit in the capacity, and removes what a crash left behind.
func Open(dir string, capacity int64) (*Store, State, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, State{}, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, State{}, err
	}
	s := &Store{root: root, capacity: capacity, entries: map[string]*entry{}, changed: make(chan struct{})}
	s.lock = flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDWR))
	state, err := s.load()
	if err != nil {
		_ = s.Close()
		return nil, State{}, fmt.Errorf("folder %s: %w", dir, err)
	}
	return s, state, nil
}

func (s *Store) load() (State, error) {
	err := s.checkOurs()
	if err != nil {
		return State{}, err
	}
	if err := s.lockFolder(); err != nil {
		return State{}, err
	}
	state, err := s.readState()
	if err != nil {
		return State{}, err
	}
	if err := s.root.RemoveAll(scratchDir); err != nil {
		return State{}, err
	}
	for _, dir := range []string{ItemsDir, otherDir, recordsDir, scratchDir} {
		if err := s.root.MkdirAll(dir, 0o755); err != nil {
			return State{}, err
		}
	}
	return state, s.loadItems()
}

func (s *Store) lockFolder() error {
	if runtime.GOOS == "windows" { // eviction relies on removing files that readers hold open
		return errors.New("a node needs a Unix system")
	}
	// The root creates the file, since it follows no link that leads outside.
	file, err := s.root.OpenFile(lockFile, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	_ = file.Close() // nothing was written
	locked, err := s.lock.TryLock()
	if err == nil && !locked {
		err = errors.New("another process holds the lock")
	}
	if err != nil {
		return fmt.Errorf("locking it against other nodes: %w", err)
	}
	return nil
}

// checkOurs keeps a mistyped folder from being swept.
func (s *Store) checkOurs() error {
	found, err := fs.ReadDir(s.root.FS(), ".")
	if err != nil || slices.ContainsFunc(found, func(f fs.DirEntry) bool { return f.Name() == stateFile }) {
		return err
	}
	for _, f := range found {
		if name := f.Name(); name != "lost+found" && name != lockFile && name != stateFile+".new" {
			return fmt.Errorf("it holds %q but no %s, so it is not a node's: give an empty folder", name, stateFile)
		}
	}
	return nil
}

func (s *Store) readState() (State, error) {
	state := State{Version: formatVersion}
	data, err := s.root.ReadFile(stateFile)
	if errors.Is(err, os.ErrNotExist) {
		return state, s.SaveState(state)
	} else if err != nil {
		return state, err
	}
	if err := json.Unmarshal(data, &state); err != nil {
		return state, fmt.Errorf("%s is damaged (write {} to it to keep the items): %w", stateFile, err)
	}
	if state.Version > formatVersion {
		return state, fmt.Errorf("%s has version %d, and this build reads up to %d", stateFile, state.Version, formatVersion)
	}
	return state, nil
}

// SaveState replaces the state atomically. Calls must not overlap.
func (s *Store) SaveState(state State) error {
	state.Version = formatVersion
	if err := s.writeJSON(stateFile+".new", state, true); err != nil {
		_ = s.root.Remove(stateFile + ".new")
		return err
	}
	return s.root.Rename(stateFile+".new", stateFile)
}

func (s *Store) writeJSON(name string, value any, durable bool) error {
	file, err := s.root.Create(name)
	if err != nil {
		return err
	}
	if err = json.NewEncoder(file).Encode(value); err == nil && durable {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

func (s *Store) loadItems() error {
	records, err := fs.ReadDir(s.root.FS(), recordsDir)
	if err != nil {
		return err
	}
	kept := map[string]bool{}
	for _, file := range records {
		name := recordsDir + "/" + file.Name()
		if e := s.loadItem(name); e != nil && !kept[e.path] && e.size <= s.capacity-s.promised {
			s.entries[e.item] = e
			s.promised += e.size
			kept[name], kept[e.path] = true, true
		}
	}
	s.occupied = s.promised
	return errors.Join(s.sweep(recordsDir, kept), s.sweep(ItemsDir, kept), s.sweep(otherDir, kept))
}

func (s *Store) loadItem(name string) *entry {
	var r record
	data, err := s.root.ReadFile(name)
	if err != nil || json.Unmarshal(data, &r) != nil || r.Version != formatVersion || CheckName(r.Item) != nil || name != recordPath(r.Item) {
		return nil
	}
	for _, file := range []string{otherPath(r.Item), servedPath(r.Item)} {
		if info, err := s.root.Lstat(file); err == nil && info.Mode().IsRegular() && info.Size() == r.Size {
			return &entry{item: r.Item, size: r.Size, meta: &r.Meta, path: file, written: r.Size, complete: true}
		}
	}
	return nil
}

// sweep removes all under dir that is not kept. It avoids io/fs, which refuses names that are not UTF-8.
func (s *Store) sweep(dir string, kept map[string]bool) error {
	folder, err := s.root.Open(dir)
	if err != nil {
		return err
	}
	found, err := folder.ReadDir(0)
	_ = folder.Close()
	for _, f := range found {
		name := dir + "/" + f.Name()
		if f.IsDir() {
			err = errors.Join(err, s.sweep(name, kept))
			_ = s.root.Remove(name) // fails unless it is empty
		} else if !kept[name] {
			err = errors.Join(err, s.root.Remove(name))
		}
	}
	return err
}
