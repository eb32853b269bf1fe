// Package checkout finds the files that tests read from outside their own folder.
package checkout

import (
	"os"
	"path/filepath"
	"testing"
)

// Root is the folder of go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the test does not run inside the module")
	return ""
}

// Path finds a file or folder of the repository, and fails the test if there is none.
func Path(t testing.TB, names ...string) string {
	t.Helper()
	path := filepath.Join(Root(t), filepath.Join(names...))
	if _, err := os.Stat(path); err != nil {
		t.Fatal(err)
	}
	return path
}

// Read returns the text of a file of the repository.
func Read(t testing.TB, names ...string) string {
	t.Helper()
	text, err := os.ReadFile(Path(t, names...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// Shared finds a file in the folder "shared" beside the checkout, which has reference data and tools that
// the repository does not. An absent one is Missing.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "it needs shared/"+name+" beside the checkout")
	}
	return path
}

// Missing ends a test that lacks a program or a file: it is skipped, or under CI it fails.
func Missing(t testing.TB, why string) {
	t.Helper()
	if underCI() {
		t.Fatal(why)
	}
	t.Skip(why)
}

func underCI() bool { return os.Getenv("CI") != "" }
