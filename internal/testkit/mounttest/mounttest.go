// Package mounttest writes a folder the way that a kubelet writes a mounted ConfigMap or Secret.
package mounttest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

// Write makes the folder hold these files and no others. Each is a link into ..data, which is a link to a
// folder of this version. So no file is ever written to, and all change at once.
func Write(t testing.TB, folder string, files map[string]string) {
	t.Helper()
	version, err := os.MkdirTemp(folder, "..version") //nolint:usetesting // it must lie inside the folder
	coretest.Must(t, err)
	for name, text := range files {
		coretest.Must(t, os.WriteFile(filepath.Join(version, name), []byte(text), 0o400))
	}
	next := filepath.Join(folder, "..data_tmp")
	coretest.Must(t, os.Symlink(filepath.Base(version), next))
	coretest.Must(t, os.Rename(next, filepath.Join(folder, "..data")))
	for name := range files {
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(folder, name)); !os.IsExist(err) {
			coretest.Must(t, err)
		}
	}
	entries, err := os.ReadDir(folder)
	coretest.Must(t, err)
	for _, entry := range entries {
		name := entry.Name()
		if _, wanted := files[name]; !wanted && name != "..data" && name != filepath.Base(version) {
			coretest.Must(t, os.RemoveAll(filepath.Join(folder, name)))
		}
	}
}

// Await waits for a reader of the folder to take up a change.
func Await(t testing.TB, takenUp func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !takenUp(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the change was not taken up")
		}
	}
}
