// Package atomicfile writes a command's output file, which appears whole or not at all.
package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.com/foresite/internal/base/tempdir"
	"example.com/foresite/internal/base/usage"
)

// File is a draft. What was at its path stays there until Commit.
type File struct {
	path  string
	draft *os.File
	// copied is set for a pipe or a device, which a rename would replace.
	copied bool
}

// Create fails at once if the path cannot be written, or names one of the inputs. Its errors name the
// flag that gave the path. The caller must call Discard, which does nothing after Commit.
func Create(flag, path string, inputs ...string) (*File, error) {
	f, mode := &File{path: path}, fs.FileMode(0o644)
	if existing, err := os.Stat(path); err == nil {
		if existing.IsDir() {
			return nil, usage.Errorf("--%s: %s is a folder", flag, path)
		}
		for _, input := range inputs {
			if other, err := os.Stat(input); err == nil && os.SameFile(existing, other) {
				return nil, usage.Errorf("--%s: %s is also an input", flag, path)
			}
		}
		f.copied, mode = !existing.Mode().IsRegular(), existing.Mode().Perm()
		if target, err := filepath.EvalSymlinks(path); err == nil && !f.copied {
			f.path = target
		}
	}
	const draftName = ".foresite-*"
	var err error
	if f.copied {
		if f.draft, err = tempdir.File(draftName); err != nil {
			return nil, fmt.Errorf("--%s: %w", flag, err)
		}
		return f, nil
	}
	if f.draft, err = os.CreateTemp(filepath.Dir(f.path), draftName); err != nil {
		return nil, fmt.Errorf("--%s: cannot write %s: %w", flag, path, errors.Unwrap(err))
	}
	_ = f.draft.Chmod(mode) // some file systems have no modes
	return f, nil
}

// Write appends to the draft.
func (f *File) Write(p []byte) (int, error) { return f.draft.Write(p) }

// Restart empties the draft and returns it.
func (f *File) Restart() (io.Writer, error) {
	_, err := f.draft.Seek(0, io.SeekStart)
	return f.draft, errors.Join(err, f.draft.Truncate(0))
}

// Commit puts the draft in its place.
func (f *File) Commit() error {
	if !f.copied {
		if err := f.draft.Close(); err != nil {
			return err
		}
		return os.Rename(f.draft.Name(), f.path)
	}
	if _, err := f.draft.Seek(0, io.SeekStart); err != nil {
		return err
	}
	out, err := os.OpenFile(f.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, f.draft)
	return errors.Join(err, out.Close())
}

// Discard removes the draft.
func (f *File) Discard() {
	_ = f.draft.Close()
	_ = os.Remove(f.draft.Name())
}
