//go:build !unix

package store

import (
	"errors"
	"os"
)

// lockExclusive refuses, since eviction relies on removing files that readers hold open.
func lockExclusive(*os.File) error { return errors.New("a node needs a Unix system") }
