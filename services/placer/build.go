package placer

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/cespare/xxhash/v2"
)

// thisBuild hashes the executable, since a version number would miss a patched build, or another processor's arithmetic.
// A program that cannot read itself counts as a build of its own.
var thisBuild = sync.OnceValue(func() string {
	sum, err := hashExecutable()
	if err != nil {
		return rand.Text()
	}
	return fmt.Sprintf("%016x", sum)
})

func hashExecutable() (uint64, error) {
	path, err := os.Executable()
	if err != nil {
		return 0, err
	}
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }() // it was only read
	hash := xxhash.New()
	_, err = io.Copy(hash, file)
	return hash.Sum64(), err
}
