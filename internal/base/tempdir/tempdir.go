// Package tempdir makes temporary files and folders, also where /tmp is missing or read-only, as in a container.
package tempdir

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// memory is all that a container with a read-only root can write to. It is often as small as 64 MiB.
const memory = "/dev/shm"

// File is os.CreateTemp in the first place that takes a file.
func File(pattern string) (file *os.File, err error) {
	err = inFirstOf(places(), func(place string) (err error) {
		file, err = os.CreateTemp(place, pattern)
		return err
	})
	return file, err
}

// Folder is os.MkdirTemp in the first place that takes a folder.
func Folder(pattern string) (folder string, err error) {
	err = inFirstOf(places(), func(place string) (err error) {
		folder, err = os.MkdirTemp(place, pattern)
		return err
	})
	return folder, err
}

// InMemory reports whether what File or Folder made is in shared memory, and so has little room.
func InMemory(path string) bool { return filepath.Dir(path) == memory }

// places has disks before memory. Whoever sets TMPDIR wants the files there, and an error if that fails.
func places() []string {
	if chosen := os.Getenv("TMPDIR"); chosen != "" {
		return []string{chosen}
	}
	return []string{os.TempDir(), "/var/tmp", memory}
}

func inFirstOf(places []string, create func(place string) error) error {
	var refusals []string
	for _, place := range places {
		err := create(place)
		if err == nil {
			return nil
		}
		if cause, ok := errors.AsType[*os.PathError](err); ok {
			err = cause.Err // the rest is a random name
		}
		refusals = append(refusals, fmt.Sprintf("%s: %v", place, err))
	}
	return fmt.Errorf("no folder takes temporary files (%s): set TMPDIR to a writable folder, or in a container mount one at /tmp",
		strings.Join(refusals, "; "))
}
