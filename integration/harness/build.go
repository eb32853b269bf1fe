//go:build integration || bench

package harness

import (
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
)

// Path joins names to the root of the repository.
func Path(t testing.TB, names ...string) string {
	t.Helper()
	dir, err := os.Getwd()
	Check(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(append([]string{dir}, names...)...)
		}
	}
	t.Fatal("the test does not run inside the module")
	return ""
}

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
	path := Path(t, ".cache", name)
	Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	lock, err := os.Create(path + ".lock") // other packages' tests may want it at the same moment
	Check(t, err)
	defer func() { _ = lock.Close() }()
	Check(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX))
	if _, done := prepared.Load(path); !done {
		create(path)
		prepared.Store(path, true)
	}
	return path
}
