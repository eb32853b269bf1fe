package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// outputFile is a file that a command writes. What was at its path stays there until commit.
type outputFile struct {
	path  string
	draft *os.File
	// copied is set for a pipe or a device, which a rename would replace.
	copied bool
}

// newOutputFile fails at once if the path cannot be written, or names one of the inputs. The caller
// must call discard, which does nothing after commit.
func newOutputFile(flag, path string, inputs ...string) (*outputFile, error) {
	o, mode := &outputFile{path: path}, fs.FileMode(0o644)
	if existing, err := os.Stat(path); err == nil {
		if existing.IsDir() {
			return nil, usageError{fmt.Errorf("--%s: %s is a folder", flag, path)}
		}
		for _, input := range inputs {
			if other, err := os.Stat(input); err == nil && os.SameFile(existing, other) {
				return nil, usageError{fmt.Errorf("--%s: %s is also an input", flag, path)}
			}
		}
		o.copied, mode = !existing.Mode().IsRegular(), existing.Mode().Perm()
		if target, err := filepath.EvalSymlinks(path); err == nil && !o.copied {
			o.path = target
		}
	}
	folder := filepath.Dir(o.path)
	if o.copied {
		folder, mode = os.TempDir(), 0o600
	}
	var err error
	if o.draft, err = os.CreateTemp(folder, ".foresite-*"); err != nil {
		return nil, fmt.Errorf("--%s: cannot write %s: %w", flag, path, errors.Unwrap(err))
	}
	_ = o.draft.Chmod(mode) // some file systems have no modes
	return o, nil
}

// restart empties the draft and returns it.
func (o *outputFile) restart() (io.Writer, error) {
	_, err := o.draft.Seek(0, io.SeekStart)
	return o.draft, errors.Join(err, o.draft.Truncate(0))
}

// commit puts the draft in its place.
func (o *outputFile) commit() error {
	if !o.copied {
		if err := o.draft.Close(); err != nil {
			return err
		}
		return os.Rename(o.draft.Name(), o.path)
	}
	if _, err := o.draft.Seek(0, io.SeekStart); err != nil {
		return err
	}
	out, err := os.OpenFile(o.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, o.draft)
	return errors.Join(err, out.Close())
}

func (o *outputFile) discard() {
	_ = o.draft.Close()
	_ = os.Remove(o.draft.Name())
}
