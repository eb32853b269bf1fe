package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"example.com/foresite/schemas"
)

// formatVersion is the version of the folder's layout, its state file and its index.
const formatVersion = 2

// maxIdleFiles is how many files stay open for their next reader, with their heads in memory.
const maxIdleFiles = 8192

// State is what a node remembers beside its items.
type State struct {
	Version int            `json:"v"`
	Region  string         `json:"region"`
	Site    string         `json:"site"`
	Cursor  schemas.Cursor `json:"cursor"`
	// StreamCreated, StreamID and StreamNext say where in which JetStream stream the next commands are.
	StreamCreated int64  `json:"stream_created"`
	StreamID      string `json:"stream_id,omitempty"`
	StreamNext    uint64 `json:"stream_next"`
	// Orders are the operator's that the node has carried out, the oldest first.
	Orders []schemas.Order `json:"orders,omitempty"`
}

// Open takes over a folder, which must be new, empty or a node's, and keeps the items that fit in the
// capacity. It reads only the index. Recover must follow.
func Open(dir string, capacity int64) (*Store, State, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, State{}, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, State{}, err
	}
	s := &Store{
		root: root, seed: maphash.MakeSeed(), complete: make(chan struct{}), capacity: capacity,
		copies: map[key]slot{}, entries: map[key]*entry{}, slices: map[key][]int32{},
		maxIdle: int(min(maxIdleFiles, openFileLimit()/4)), // connections need the rest
	}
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
	for _, dir := range []string{ItemsDir, otherDir, scratchDir} {
		if err := s.root.MkdirAll(dir, 0o755); err != nil {
			return State{}, err
		}
	}
	if s.scratch, err = s.root.OpenRoot(scratchDir); err != nil {
		return State{}, err
	}
	if _, err := s.root.Stat(recordsDir); errors.Is(err, os.ErrNotExist) {
		close(s.complete)
	}
	return state, s.loadIndex()
}

func (s *Store) lockFolder() error {
	if !supported { // eviction relies on removing files that readers hold open
		return errors.New("a node needs Linux or macOS")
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
	if state.Version < formatVersion { // from here on, an older build would take the files for strays
		return state, s.SaveState(state)
	}
	return state, nil
}

// SaveState replaces the state atomically. Calls must not overlap.
func (s *Store) SaveState(state State) error {
	state.Version = formatVersion
	if err := s.writeState(stateFile+".new", state); err != nil {
		_ = s.root.Remove(stateFile + ".new")
		return err
	}
	return s.root.Rename(stateFile+".new", stateFile)
}

func (s *Store) writeState(name string, state State) error {
	file, err := s.root.Create(name)
	if err != nil {
		return err
	}
	if err = json.NewEncoder(file).Encode(state); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

func (s *Store) loadIndex() (err error) {
	if s.index.file, err = s.root.OpenFile(indexFile, os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return err
	}
	if s.index.end, err = scanLines(s.index.file, 0, math.MaxInt64, s.replay); err != nil {
		return err
	}
	if err := s.index.file.Truncate(s.index.end); err != nil { // a crash may have torn the last line
		return err
	}
	s.occupied, s.doubtedFrom, s.unsynced = s.promised, s.syncedTo, s.items > 0
	if s.promised <= s.capacity {
		return nil
	}
	scanErr := s.eachCopy(func(r *record, _ slot) bool {
		err = s.Evict(r.item)
		return err == nil && s.promised > s.capacity
	})
	return errors.Join(err, scanErr)
}

func (s *Store) replay(at int64, line []byte, r *record) (goOn bool) {
	if r.op == synced {
		s.syncedTo = r.size
		return true
	}
	k := s.keyOf(r.item)
	if was, has := s.copies[k]; has {
		s.deleteCopy(k)
		s.forget(r.item, was.size)
	}
	if r.op != dropped {
		s.setCopy(k, slot{at: at, size: r.size, length: int32(len(line)), inItems: r.op == heldInItems, doubted: true})
		s.promise(r.item, r.size)
	}
	return true
}
