package store

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/schemas"
)

func TestARestartKeepsWholeItemsAndSweepsTheRest(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 100)
	put(t, s, "/kept/a", "1234")
	put(t, s, "/cut/b", "1234")
	begin(t, s, "/half", Meta{Size: 4}, "12")
	saved := State{Version: formatVersion, Site: "v1", Cursor: schemas.Cursor{Epoch: 2, History: "h", Applied: 7}}
	check(t, s.SaveState(saved))
	check(t, errors.Join(s.Close(), os.Truncate(dir+"/items/cut/b", 2), os.WriteFile(dir+"/items/unrecorded", nil, 0o600)))
	check(t, os.WriteFile(dir+"/records/9.part", []byte(`{"v":1,"item":"/half"`), 0o600))

	s, state, err := Open(dir, 100)
	check(t, err)
	if found := files(t, dir); state != saved || get(t, s, "/kept/a") != "1234" || !slices.Equal(found, []string{"items/kept", "items/kept/a"}) {
		t.Fatalf("%+v, with %q", state, found)
	}
	check(t, s.Close())
	wantEmpty(t, open(t, dir, 3), dir)
}

func TestTheFolderOfVersion1Opens(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/folder-v1")))
	s, state, err := Open(dir, 100)
	check(t, err)
	defer func() { _ = s.Close() }()
	want := State{1, "metro", "v1", schemas.Cursor{Epoch: 3, History: "h1", Applied: 42}, 1700000000, 9}
	if state != want || get(t, s, "/film/1.ts") != "video" {
		t.Fatalf("%+v", state)
	}
	r, err := s.Read("/film/1.ts")
	check(t, err)
	defer r.Close()
	if m := r.Meta; m.ETag != `"v1"` || m.LastModified == "" || m.SHA256 == "" || m.Header.Get("Content-Type") != "video/mp2t" {
		t.Fatalf("%+v", m)
	}
}

func TestAFolderThatIsNotOursIsLeftAlone(t *testing.T) {
	for name, c := range map[string]struct{ file, text, want string }{
		"someone's files": {"holiday.mp4", "", "not a node's"},
		"a later version": {stateFile, `{"v":2}`, "has version 2"},
		"damaged state":   {stateFile, `{"v`, "is damaged"},
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, c.file), []byte(c.text), 0o600))
		if _, _, err := Open(dir, 1); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), dir) {
			t.Errorf("%s: %v", name, err)
		}
	}
	dir := t.TempDir()
	open(t, dir, 1)
	if _, _, err := Open(dir, 1); err == nil || !strings.Contains(err.Error(), "other nodes") {
		t.Errorf("a second node: %v", err)
	}
}
