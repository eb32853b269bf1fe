//go:build integration || bench

package harness

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/gofrs/flock"

	"example.com/foresite/internal/testkit/checkout"
)

// Foresite builds the product's binary, once, and returns its path.
func Foresite(t testing.TB) string {
	t.Helper()
	return Build(t, "foresite", "example.com/foresite/cmd/foresite")
}

// Build builds a main package, once, and returns the binary's path.
func Build(t testing.TB, name, pkg string) string {
	t.Helper()
	return prepare(t, filepath.Join("bin", name), func(path string) {
		Run(t, "go", "build", "-buildvcs=false", "-o", path, pkg)
	})
}

var prepared sync.Map

// prepare lets create bring a path under .cache up to date, once for each test process.
func prepare(t testing.TB, name string, create func(path string)) string {
	t.Helper()
	path := filepath.Join(checkout.Root(t), ".cache", name)
	Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	lock := flock.New(path + ".lock") // other packages' tests may want it at the same moment
	Check(t, lock.Lock())
	defer func() { _ = lock.Close() }()
	if _, done := prepared.Load(path); !done {
		create(path)
		prepared.Store(path, true)
	}
	return path
}
