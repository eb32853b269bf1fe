package store

import (
	"context"
	"errors"
	"io"
	"os"
)

// dirBatch is how many names are read at a time from a folder that may have millions.
const dirBatch = 1024

// Recover brings the index and the files into line after Open: it migrates a folder of version 1, forgets
// the items whose files are gone or damaged, and removes the files that belong to none. Reads may go on
// meanwhile, and fills once Complete is closed. It returns the number of items forgotten.
func (s *Store) Recover(ctx context.Context) (lost int, err error) {
	if err := s.migrate(ctx); err != nil {
		return 0, err
	}
	s.mu.Lock()
	s.placed = map[key]struct{}{}
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.placed = nil
	}()
	kept := map[key]struct{}{}
	lost, err = s.audit(ctx, func(file string) { kept[s.keyOf(file)] = struct{}{} })
	if err != nil {
		return lost, err
	}
	return lost, errors.Join(s.sweep(ctx, ItemsDir, kept), s.sweep(ctx, otherDir, kept), s.removeMigrated(ctx))
}

// Complete is closed once the store knows all that it holds.
func (s *Store) Complete() <-chan struct{} { return s.complete }

// Audit forgets the items whose files were removed or resized from outside, and counts them.
func (s *Store) Audit(ctx context.Context) (lost int, err error) {
	return s.audit(ctx, func(string) {})
}

func (s *Store) audit(ctx context.Context, keep func(file string)) (lost int, err error) {
	err = s.eachCopy(func(r *record, held slot) bool {
		sound := s.isSound(r, held)
		k := s.keyOf(r.item)
		s.mu.Lock()
		defer s.mu.Unlock()
		if now, has := s.copies[k]; has && now.at == held.at {
			if !sound && s.evict(r.item) == nil {
				lost++
				return ctx.Err() == nil
			}
			now.doubted = false
			s.copies[k] = now
		}
		keep(held.path(r.item))
		return ctx.Err() == nil
	})
	return lost, errors.Join(err, ctx.Err())
}

// isSound gives a file that cannot be looked at the benefit of the doubt.
func (s *Store) isSound(r *record, held slot) bool {
	info, err := s.root.Lstat(held.path(r.item))
	if err != nil {
		return !errors.Is(err, os.ErrNotExist)
	}
	if !info.Mode().IsRegular() || info.Size() != r.size {
		return false
	}
	if !held.doubted || !r.checksum.Known || changedAt(info) < s.doubtedFrom {
		return true
	}
	file, err := s.openChecked(r, held)
	if err == nil {
		_ = file.Close()
	}
	return !errors.Is(err, ErrLost)
}

// sweep removes all under a folder that is not kept.
func (s *Store) sweep(ctx context.Context, dir string, kept map[key]struct{}) error {
	return s.eachIn(ctx, dir, func(name string) error {
		if _, keep := kept[s.keyOf(name)]; keep {
			return nil
		}
		info, err := s.root.Lstat(name)
		isDir := err == nil && info.IsDir()
		if isDir {
			if err := s.sweep(ctx, name, kept); err != nil {
				return err
			}
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if _, isNew := s.placed[s.keyOf(name)]; isNew {
			return nil
		}
		// A folder stays unless it is empty.
		if err := s.root.Remove(name); err != nil && !isDir && !errors.Is(err, os.ErrNotExist) {
			return err
		}
		return nil
	})
}

// eachIn visits the paths in a folder, if that exists. It avoids io/fs, which refuses names that are not UTF-8.
func (s *Store) eachIn(ctx context.Context, dir string, visit func(name string) error) error {
	folder, err := s.root.Open(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	for ctx.Err() == nil {
		found, err := folder.Readdirnames(dirBatch)
		for _, name := range found {
			if err := visit(dir + "/" + name); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) || errors.Is(err, os.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}
