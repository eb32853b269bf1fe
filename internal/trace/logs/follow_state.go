package logs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
)

const (
	stateVersion = 1
	// lastEarlyMark is the last record at which a position keeps a mark for good.
	lastEarlyMark = 16
	// keptOrphans is how many positions outlive their files, which may come back under another name.
	keptOrphans = 256
)

// followState is what a Follower keeps across restarts.
type followState struct {
	Version int `json:"version"`
	// Named lists the files whose older rotations have been marked as ignored.
	Named     []string      `json:"named"`
	Positions []*position   `json:"positions"`
	Settled   []settledFile `json:"settled"`
}

// mark stands for the first records of a log: their number, and a hash of them all.
type mark struct {
	Records int64  `json:"records"`
	Hash    uint64 `json:"hash,string"`
}

// position says how far a log has been delivered. It belongs to content, not to a name or an inode,
// so it holds for a file that is renamed, copied or compressed.
type position struct {
	// Early has the marks at records 1, 2, 4 and so on, which tell apart logs that start alike.
	Early []mark `json:"early"`
	Last  mark   `json:"last"`
	// Unended says that the last record had no line end, so its text may yet grow.
	Unended bool `json:"unended,omitempty"`
	// Ignored marks a rotation from before the first start.
	Ignored bool `json:"ignored,omitempty"`
}

func (p *position) first() uint64 { return p.Early[0].Hash }

// contradicts reports whether a log that has reached a mark is another than this one.
func (p *position) contradicts(m mark) bool {
	differs := func(own mark) bool { return own.Records == m.Records && own.Hash != m.Hash }
	return (m.Records <= lastEarlyMark && slices.ContainsFunc(p.Early, differs)) || (!p.Unended && differs(p.Last))
}

func (p *position) advance(m mark, unended bool) {
	p.Last, p.Unended = m, unended
	if m.Records > 1 && m.Records <= lastEarlyMark && m.Records&(m.Records-1) == 0 && !unended {
		p.Early = append(p.Early, m)
	}
}

// stamp tells whether a file has changed.
type stamp struct {
	Path     string `json:"path"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"`
}

func stampOf(path string, info fs.FileInfo) stamp {
	return stamp{path, info.Size(), info.ModTime().UnixNano()}
}

// settledFile has been read to its end, and needs no opening until it changes.
type settledFile struct {
	stamp
	First uint64 `json:"first,string"`
}

func loadState(path string) (*followState, error) {
	state := &followState{Version: stateVersion}
	if path == "" {
		return state, nil
	}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return state, nil
	} else if err != nil {
		return nil, err
	}
	if state, err = parseState(text); err != nil {
		return nil, fmt.Errorf("the state file %s: %w", path, err)
	}
	return state, nil
}

func parseState(text []byte) (*followState, error) {
	state := &followState{}
	err := json.Unmarshal(text, state)
	switch {
	case state.Version > stateVersion:
		return nil, fmt.Errorf("it has version %d, and this program reads version %d", state.Version, stateVersion)
	case err != nil, state.Version != stateVersion,
		slices.ContainsFunc(state.Positions, func(p *position) bool { return p == nil || len(p.Early) == 0 }):
		return nil, errors.New("it is damaged, or is another kind of file; without it, the logs are read from their start")
	}
	return state, nil
}

func (s *followState) save(path string) error {
	if path == "" {
		return nil
	}
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err == nil {
		_, err = file.Write(append(text, '\n'))
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("saving the position: %w", err)
	}
	return nil
}

// positionFor returns the furthest position that starts with a record and suits the caller, or a new one.
func (s *followState) positionFor(first mark, suits func(*position) bool) *position {
	var best *position
	for _, p := range s.Positions {
		if p.first() == first.Hash && suits(p) && (best == nil || p.Last.Records > best.Last.Records) {
			best = p
		}
	}
	if best == nil {
		best = &position{Early: []mark{first}}
		s.Positions = append(s.Positions, best)
	}
	return best
}

// forget drops the oldest positions that belong to none of the logs with these first records.
func (s *followState) forget(present map[uint64]bool) {
	excess := -keptOrphans
	for _, p := range s.Positions {
		if !present[p.first()] {
			excess++
		}
	}
	s.Positions = slices.DeleteFunc(s.Positions, func(p *position) bool {
		drop := excess > 0 && !present[p.first()]
		if drop {
			excess--
		}
		return drop
	})
}
