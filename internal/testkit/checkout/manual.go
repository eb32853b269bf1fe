package checkout

import (
	"io/fs"
	"os"
	"path"
	"testing"
)

// Manual returns the text of README.md and of every page under docs, by its path from the root.
func Manual(t testing.TB) map[string]string {
	t.Helper()
	pages := map[string]string{"README.md": Read(t, "README.md")}
	err := fs.WalkDir(os.DirFS(Root(t)), "docs", func(name string, _ fs.DirEntry, err error) error {
		if err == nil && path.Ext(name) == ".md" {
			pages[name] = Read(t, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return pages
}
