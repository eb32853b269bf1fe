package store

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/schemas"
)

func TestARestartKeepsWholeItemsAndSweepsTheRest(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 100)
	put(t, s, "/kept/a", "1234")
	put(t, s, "/cut/b", "1234")
	begin(t, s, "/half", headOf(4), "12")
	saved := State{Version: formatVersion, Site: "v1", Cursor: schemas.Cursor{Epoch: 2, History: "h", Applied: 7}}
	check(t, s.SaveState(saved))
	check(t, errors.Join(s.Close(), os.Truncate(dir+"/items/cut/b", 2), os.WriteFile(dir+"/items/unrecorded", nil, 0o600)))
	editIndex(t, dir, func(text string) string { return text + "0badc0de\titems\t4\t\t/ha" })

	s, state, err := Open(dir, 100)
	check(t, err)
	_, err = s.Recover(t.Context())
	check(t, err)
	if found := files(t, dir); !reflect.DeepEqual(state, saved) || get(t, s, "/kept/a") != "1234" || !slices.Equal(found, []string{"items/kept", "items/kept/a"}) {
		t.Fatalf("%+v, with %q", state, found)
	}
	check(t, s.Close())
	wantEmpty(t, open(t, dir, 3), dir)
}

func editIndex(t *testing.T, dir string, edit func(string) string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, indexFile))
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, indexFile), []byte(edit(string(text))), 0o600))
}

func openGolden(t *testing.T, version string) (s *Store, state State, dir string) {
	t.Helper()
	dir = t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/folder-"+version)))
	s, state, err := Open(dir, 100)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s, state, dir
}

func TestTheFolderOfVersion1ServesAtOnceAndMigrates(t *testing.T) {
	for _, readFirst := range []bool{true, false} {
		s, state, dir := openGolden(t, "v1")
		if want := (State{1, "metro", "v1", schemas.Cursor{Epoch: 3, History: "h1", Applied: 42}, 1700000000, "", 9, nil}); !reflect.DeepEqual(state, want) {
			t.Fatalf("%+v", state)
		}
		if readFirst && get(t, s, "/film/1.ts") != "video" {
			t.Fatal("the copy is not served before the migration")
		}
		check(t, s.Close()) // a migration that is cut short goes on at the next start
		check(t, open(t, dir, 100).Close())
		s = open(t, dir, 100)
		r, err := s.Read("/film/1.ts")
		check(t, err)
		h := r.Head.Header
		r.Close()
		if h.Get("ETag") != `"v1"` || h.Get("Last-Modified") == "" || statedDigest(r.Head) == "" || h.Get("Content-Type") != "video/mp2t" {
			t.Fatalf("%+v", h)
		}
		if left, _ := filepath.Glob(dir + "/records*"); left != nil || s.Usage() != (Usage{1, 5, 100}) || get(t, s, "/film/1.ts") != "video" {
			t.Fatalf("left %q, with %+v", left, s.Usage())
		}
	}
}

func TestARecordOfVersion1KeepsItsLifetime(t *testing.T) {
	validated := time.Unix(1_700_000_000, 0)
	for name, value := range map[string]string{"Cache-Control": "max-age=60", "Expires": validated.Add(time.Minute).UTC().Format(http.TimeFormat)} {
		head := (&version1{Size: 1, Validated: validated.Unix(), Header: http.Header{name: {value}}}).head()
		if !head.Standing(validated.Add(59*time.Second), 0).Fresh || head.Standing(validated.Add(time.Minute), time.Hour).Fresh {
			t.Errorf("%s gives the lifetime %v from %v", name, head.Lifetime(0), head.Born)
		}
	}
}

func TestTheFolderOfVersion2Opens(t *testing.T) {
	s, state, _ := openGolden(t, "v2")
	lost, err := s.Recover(t.Context())
	check(t, err)
	orders := []schemas.Order{{Item: "/banned", Purge: "9f3c", Block: true}}
	if lost != 0 || s.Usage() != (Usage{2, 9, 100}) || state.StreamID != "S7" || !slices.Equal(state.Orders, orders) {
		t.Fatalf("lost %d, with %+v and %+v", lost, s.Usage(), state)
	}
	r, err := s.Read("/film.mp4#1")
	check(t, err)
	defer r.Close()
	h := r.Head
	if get(t, s, "/film/1.ts") != "video" || get(t, s, "/film.mp4#1") != "efgh" || r.Span.Start != 4 || h.Size != 10 ||
		h.Header.Get("ETag") != `"v1"` || h.Asked.Get("Origin") != "https://tv.example" || h.Born.UnixMilli() != 1700000000123 {
		t.Fatalf("%+v at %v", h, r.Span)
	}
}

func TestADamagedLineCostsOnlyItsItem(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 100)
	for _, item := range []string{"/a", "/b", "/c"} {
		put(t, s, item, "1234")
	}
	check(t, s.Close())
	editIndex(t, dir, func(text string) string { return strings.Replace(text, "\t/b\t", "\t/x\t", 1) })
	s = open(t, dir, 100)
	if found := files(t, dir); !slices.Equal(found, []string{"items/a", "items/c"}) || s.Usage().Items != 2 {
		t.Fatalf("left %q, with %+v", found, s.Usage())
	}
}

// After a power cut a file may have its length, and not its bytes.
func TestAFileThatMissedTheDiskIsNeverServed(t *testing.T) {
	for _, recovers := range []bool{true, false} {
		dir := t.TempDir()
		s := open(t, dir, 100)
		put(t, s, "/sound", "1234")
		put(t, s, "/zeros", "1234")
		check(t, errors.Join(s.Sync(), s.Close(), os.WriteFile(dir+"/items/zeros", make([]byte, 4), 0o600)))
		s, _, err := Open(dir, 100)
		check(t, err)
		if recovers {
			_, err = s.Recover(t.Context())
			check(t, err)
		}
		if _, err := s.Read("/zeros"); err == nil || s.Has("/zeros") || get(t, s, "/sound") != "1234" {
			t.Errorf("the damaged file gives %v", err)
		}
		check(t, s.Close())
	}
}

func TestCompactionKeepsWhatChangesMeanwhile(t *testing.T) {
	const items = 20
	dir := t.TempDir()
	s := open(t, dir, 1000)
	s.maxIdle = 2 // so that reads go through the index
	done := make(chan error)
	go func() {
		var err error
		for range 30 {
			err = errors.Join(err, s.compact())
		}
		done <- err
	}()
	want := map[string]string{}
	for n, compacting := 0, true; compacting || n < 2*items; n++ {
		item := fmt.Sprint("/", n%items)
		check(t, s.Evict(item))
		want[item] = fmt.Sprint(n)
		put(t, s, item, want[item])
		if other := fmt.Sprint("/", n*7%items); want[other] != "" && get(t, s, other) != want[other] {
			t.Fatalf("%s is wrong", other)
		}
		select {
		case err := <-done:
			check(t, err)
			compacting = false
		default:
		}
	}
	check(t, s.Close())
	s = open(t, dir, 1000)
	check(t, s.compact())
	listed := 0
	for held, err := range s.Holdings() {
		listed++
		if err != nil || get(t, s, held.Item) != want[held.Item] {
			t.Errorf("%s: %v", held.Item, err)
		}
	}
	if waste := s.index.end - s.index.live; listed != items || waste > 50 {
		t.Errorf("%d items are listed, with %d bytes of waste", listed, waste)
	}
}

func TestARenewalOutlastsARestart(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	put(t, s, "/a", "1")
	r, err := s.Read("/a")
	check(t, err)
	r.Renew(headOf(1, "Cache-Control", "max-age=600", "Content-Disposition", "caf\xe9"), true)
	r.Close()
	check(t, s.Close())
	r, err = open(t, dir, 10).Read("/a")
	check(t, err)
	defer r.Close()
	if r.Head.Lifetime(0) != 10*time.Minute || r.Head.Header.Get("Content-Disposition") != "caf\xe9" {
		t.Fatalf("%+v", r.Head)
	}
}

func TestAFolderThatIsNotOursIsLeftAlone(t *testing.T) {
	for name, c := range map[string]struct{ file, text, want string }{
		"someone's files": {"holiday.mp4", "", "not a node's"},
		"a later version": {stateFile, `{"v":3}`, "has version 3"},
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
