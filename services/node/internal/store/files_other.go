//go:build !linux && !darwin

package store

import (
	"errors"
	"os"
)

// The other commands build here too. Open refuses, so nothing below is called.
const supported = false

func statOpen(*os.File) (fileState, error) { return fileState{}, errors.ErrUnsupported }
func syncFileSystem(*os.File) error        { return errors.ErrUnsupported }
func changedAt(os.FileInfo) int64          { return 0 }
func openFileLimit() uint64                { return 0 }
