package store

import (
	"bufio"
	"io"
	"os"
	"time"
)

// minWasteBytes keeps a small index from being rewritten all the time.
const minWasteBytes = 4 << 20

// clockSlack allows for file times, which come from a coarser clock.
const clockSlack = 2

// Sync waits until the files so far are on the disk, and notes that in the index, so that no later start
// has to read them through. It must follow Recover, and must not overlap with itself or Compact.
func (s *Store) Sync() error {
	s.mu.Lock()
	file, due := s.index.file, s.unsynced
	s.unsynced = false
	s.mu.Unlock()
	if !due {
		return nil
	}
	from := time.Now().Unix() - clockSlack
	err := syncFileSystem(file)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.syncedTo = from
		_, err = s.index.append((&record{op: synced, size: from}).line())
	}
	s.unsynced = s.unsynced || err != nil
	return err
}

// Compact rewrites the index if most of it is out of date.
func (s *Store) Compact() error {
	s.mu.Lock()
	due := s.index.end-s.index.live > max(s.index.live, minWasteBytes) && s.scans == 0
	s.mu.Unlock()
	if !due {
		return nil
	}
	return s.compact()
}

// move is where a compaction puts a copy's line.
type move struct {
	key      key
	from, to int64
}

func (s *Store) compact() error {
	const draftName = indexFile + ".new"
	draft, err := s.root.OpenFile(draftName, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	s.mu.Lock()
	old, copied := s.index.file, s.index.end
	mark := (&record{op: synced, size: s.syncedTo}).line()
	s.mu.Unlock()

	out, end := bufio.NewWriter(draft), int64(len(mark))
	_, _ = out.Write(mark) // Flush tells of any failure
	var moves []move
	_, err = scanLines(old, 0, copied, func(at int64, line []byte, r *record) bool {
		if _, inForce := s.slotAt(r, at); inForce {
			moves = append(moves, move{s.keyOf(r.item), at, end})
			_, _ = out.Write(line)
			end += int64(len(line))
		}
		return true
	})
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		err = draft.Sync()
	}
	replaced := false
	if err == nil {
		replaced, err = s.replaceIndex(draft, draftName, moves, copied, end)
	}
	if !replaced {
		old = draft
		_ = s.root.Remove(draftName)
	}
	_ = old.Close()
	return err
}

// replaceIndex adds the lines after the copied ones to a draft of some length, and puts it in force. It
// gives way to a scan that has begun meanwhile.
func (s *Store) replaceIndex(draft *os.File, name string, moves []move, copied, length int64) (replaced bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.scans > 0 {
		return false, nil
	}
	added, err := io.Copy(draft, io.NewSectionReader(s.index.file, copied, s.index.end-copied))
	if err != nil {
		return false, err
	}
	if _, err := scanLines(s.index.file, copied, s.index.end, func(at int64, _ []byte, r *record) bool {
		moves = append(moves, move{s.keyOf(r.item), at, at - copied + length})
		return true
	}); err != nil {
		return false, err
	}
	if err := s.root.Rename(name, indexFile); err != nil {
		return false, err
	}
	// Old and new places overlap, so all are compared before any is changed.
	inForce := moves[:0]
	for _, m := range moves {
		if held, has := s.copies[m.key]; has && held.at == m.from {
			inForce = append(inForce, m)
		}
	}
	for _, m := range inForce {
		held := s.copies[m.key]
		held.at = m.to
		s.copies[m.key] = held
	}
	s.index.file, s.index.end = draft, length+added
	return true, nil
}
