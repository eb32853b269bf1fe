//go:build integration || bench

package harness

import (
	"os"
	"os/exec"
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

// firstRelease is the commit whose programs and stored formats every later one works with.
const firstRelease = "af9aa07"

// FirstRelease builds the binary of that commit.
func FirstRelease(t testing.TB) string {
	t.Helper()
	source := FirstReleaseSource(t)
	return prepare(t, filepath.Join("bin", "foresite-"+firstRelease), func(path string) {
		if _, err := os.Stat(path); err != nil {
			Run(t, "go", "build", "-C", source, "-buildvcs=false", "-o", path, "./cmd/foresite")
		}
	})
}

// FirstReleaseSource unpacks that commit from the checkout's history. Without it the test is skipped.
func FirstReleaseSource(t testing.TB) string {
	t.Helper()
	git := []string{"git", "-C", checkout.Root(t)}
	if _, err := exec.LookPath("git"); err != nil || (Command{Args: append(git, "cat-file", "-e", firstRelease)}).Try(t).Status != 0 {
		t.Skip("the checkout's history does not have the commit " + firstRelease)
	}
	source := t.TempDir()
	archive := filepath.Join(source, "source.tar")
	Run(t, append(git, "archive", "--output", archive, firstRelease)...)
	Run(t, "tar", "-x", "-f", archive, "-C", source)
	return source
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
