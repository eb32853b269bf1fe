package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/services/node/internal/httpcache"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string, capacity int64) *Store {
	t.Helper()
	s, _, err := Open(dir, capacity)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	_, err = s.Recover(t.Context())
	check(t, err)
	return s
}

// headOf describes a file of a size, with fields as names and values in turn.
func headOf(size int, fields ...string) *httpcache.Head {
	header := http.Header{}
	for pair := range slices.Chunk(fields, 2) {
		header.Add(pair[0], pair[1])
	}
	return httpcache.NewHead(int64(size), header, nil, time.Now())
}

func begin(t testing.TB, s *Store, item string, head *httpcache.Head, first string) *Fill {
	t.Helper()
	fill, err := s.Reserve(t.Context(), item, head.Size)
	check(t, err)
	check(t, fill.Begin(head, 0, true))
	write(t, fill, first)
	return fill
}

func write(t testing.TB, fill *Fill, text string) {
	t.Helper()
	_, err := fill.Write([]byte(text))
	check(t, err)
}

func put(t testing.TB, s *Store, item, body string) {
	t.Helper()
	check(t, begin(t, s, item, headOf(len(body)), body).Commit())
}

func rest(r *Reader, offset int64) (string, error) {
	var body strings.Builder
	for offset < r.Span.End {
		section, err := r.Section(context.Background(), httpcache.Span{Start: offset, End: r.Span.End})
		if err != nil {
			return body.String(), err
		}
		n, _ := io.Copy(&body, section)
		offset += n
	}
	return body.String(), nil
}

func get(t testing.TB, s *Store, item string) string {
	t.Helper()
	r, err := s.Read(item)
	check(t, err)
	defer r.Close()
	body, err := rest(r, r.Span.Start)
	check(t, err)
	return body
}

// files lists what lies in the parts of the folder that hold items' bytes, folders included.
func files(t testing.TB, dir string) (found []string) {
	t.Helper()
	for _, part := range []string{ItemsDir, otherDir, scratchDir} {
		check(t, filepath.WalkDir(filepath.Join(dir, part), func(path string, _ fs.DirEntry, err error) error {
			if name := path[len(dir)+1:]; name != part {
				found = append(found, name)
			}
			return err
		}))
	}
	return found
}

func wantEmpty(t *testing.T, s *Store, dir string) {
	t.Helper()
	if found, usage := files(t, dir), s.Usage(); found != nil || usage.Bytes != 0 || usage.Items != 0 {
		t.Fatalf("left %q and %+v", found, usage)
	}
}

func TestAFillAppearsOnlyWhenWholeAndItsReadersFollowIt(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	fill := begin(t, s, "/film/a%20b.mp4", headOf(6, "Last-Modified", "Thu, 01 Jan 2015 00:00:00 GMT"), "abc")
	r, err := s.Read("/film/a%20b.mp4")
	check(t, err)
	defer r.Close()
	read := make(chan string)
	go func() {
		body, _ := rest(r, 1)
		read <- body
	}()
	served := filepath.Join(dir, "items/film/a b.mp4")
	if _, err := os.Stat(served); err == nil || r.Complete {
		t.Fatal("half an item is in place")
	}
	write(t, fill, "def")
	check(t, fill.Commit())
	if body := <-read; body != "bcdef" {
		t.Fatalf("the reader got %q", body)
	}
	info, err := os.Stat(served)
	check(t, err)
	if info.Size() != 6 || info.ModTime().Unix() != 1420070400 || len(files(t, dir)) != 2 {
		t.Fatalf("%d bytes of %v, among %q", info.Size(), info.ModTime(), files(t, dir))
	}
}

func TestEvictionWaitsForReaders(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	put(t, s, "/x/old", "12345678")
	if _, err := s.Reserve(t.Context(), "/new", 3); !errors.Is(err, ErrNoRoom) {
		t.Fatalf("11 bytes in 10: %v", err)
	}
	r, err := s.Read("/x/old")
	check(t, err)
	check(t, s.Evict("/x/old"))
	if _, err := s.Read("/x/old"); !errors.Is(err, ErrAbsent) {
		t.Fatalf("a new reader of an evicted item: %v", err)
	}
	fill, err := s.Reserve(t.Context(), "/new", 3)
	check(t, err)
	over, cancel := context.WithCancel(t.Context())
	cancel()
	if fill.AwaitRoom(over) == nil {
		t.Fatal("the fill took room that is being read")
	}
	room := make(chan error)
	go func() { room <- fill.AwaitRoom(t.Context()) }()
	if body, err := rest(r, 0); body != "12345678" || s.Usage().Bytes != 8 {
		t.Fatalf("read %q, %v, with %+v", body, err, s.Usage())
	}
	r.Close()
	check(t, <-room)
	fill.Abort(errors.New("enough"))
	wantEmpty(t, s, dir)
}

func TestAnEvictedFillLastsAsLongAsItsReaders(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	fill := begin(t, s, "/a", headOf(4), "ab")
	r, err := s.Read("/a")
	check(t, err)
	check(t, s.Evict("/a"))
	check(t, fill.Context().Err())
	write(t, fill, "cd")
	if err = fill.Commit(); !errors.Is(err, ErrEvicted) {
		t.Fatal(err)
	}
	fill.Abort(err)
	if body, err := rest(r, 0); body != "abcd" {
		t.Fatalf("read %q, %v", body, err)
	}
	r.Close()
	wantEmpty(t, s, dir)

	fill = begin(t, s, "/a", headOf(4), "ab")
	check(t, s.Evict("/a"))
	if !errors.Is(context.Cause(fill.Context()), ErrEvicted) {
		t.Fatal("a fill that nobody wants goes on")
	}
}

func TestAFailedFillLeavesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		digest, more string
		diskFull     bool
		want         error
	}{
		"short":        {more: "c", want: ErrCorrupt},
		"long":         {more: "cde", want: ErrCorrupt},
		"wrong digest": {digest: "47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=", more: "cd", want: ErrCorrupt},
		"full disk":    {more: "cd", diskFull: true, want: syscall.ENOSPC},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir, 10)
			fill := begin(t, s, "/d/a", headOf(4, "Repr-Digest", "sha-256=:"+c.digest+":"), "ab")
			r, err := s.Read("/d/a")
			check(t, err)
			if c.diskFull {
				if fill.entry.file, err = os.OpenFile("/dev/full", os.O_WRONLY, 0); err != nil {
					t.Skip("this system has no /dev/full")
				}
			}
			if _, err = fill.Write([]byte(c.more)); err == nil {
				err = fill.Commit()
			}
			if !errors.Is(err, c.want) {
				t.Fatal(err)
			}
			fill.Abort(err)
			if body, err := rest(r, 0); len(body) == 4 || !errors.Is(err, ErrUnfinished) {
				t.Fatalf("the reader got %q, %v", body, err)
			}
			r.Close()
			wantEmpty(t, s, dir)
		})
	}
}

func TestFilesChangedFromOutsideAreForgotten(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 20)
	for _, item := range []string{"/a", "/b", "/c", "/d", "/e"} {
		put(t, s, item, "1234")
	}
	get(t, s, "/a") // so that its file is still open
	check(t, errors.Join(os.Remove(dir+"/items/a"), os.Truncate(dir+"/items/b", 1), os.Remove(dir+"/items/c"), os.Truncate(dir+"/items/d", 9)))
	for _, item := range []string{"/a", "/b"} {
		if _, err := s.Read(item); !errors.Is(err, ErrLost) {
			t.Fatalf("%s: %v", item, err)
		}
	}
	if lost, err := s.Audit(t.Context()); err != nil || lost != 2 || !s.Has("/e") || s.Usage().Bytes != 4 {
		t.Fatalf("lost %d (%v), leaving %+v", lost, err, s.Usage())
	}
}

func TestScratchHoldsNoMoreThanItsFillsWhileTheyAreCommitted(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 3)
	for range 50 {
		fill, committed := begin(t, s, "/a", headOf(3), "abc"), make(chan error, 1)
		go func() { committed <- fill.Commit() }()
		var peak int64
		for len(committed) == 0 {
			peak = max(peak, scratchBytes(t, dir))
		}
		check(t, <-committed)
		if peak > 3 {
			t.Fatalf("scratch held %d bytes for a fill of 3", peak)
		}
		check(t, s.Evict("/a"))
	}
}

func scratchBytes(t *testing.T, dir string) (bytes int64) {
	t.Helper()
	found, err := os.ReadDir(filepath.Join(dir, scratchDir))
	check(t, err)
	for _, file := range found {
		if info, err := file.Info(); err == nil { // it may have gone meanwhile
			bytes += info.Size()
		}
	}
	return bytes
}

func TestSlicesAreKnownByTheirFileAndKeepTheirPlace(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	for index, body := range map[int64]string{0: "abcd", 2: "ij"} {
		fill, err := s.Reserve(t.Context(), itemname.Slice("/film", index), int64(len(body)))
		check(t, err)
		check(t, fill.Begin(headOf(10), 4*index, true))
		write(t, fill, body)
		check(t, fill.Commit())
	}
	check(t, errors.Join(s.Evict("/film#0"), s.Close()))
	s = open(t, dir, 10)
	r, err := s.Read("/film#2")
	check(t, err)
	defer r.Close()
	if body, _ := rest(r, 9); body != "j" || r.Head.Size != 10 || !slices.Equal(s.Slices("/film"), []int32{2}) || s.Has("/film") {
		t.Fatalf("read %q of %v, with the slices %v", body, r.Span, s.Slices("/film"))
	}
}

func TestOnlyAPublicCopyUnderItsOneSpellingIsInAWebServersReach(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, 10)
	put(t, s, "/public", "1")
	put(t, s, "/a%2Bb", "1")
	fill, err := s.Reserve(t.Context(), "/guarded", 1)
	check(t, err)
	check(t, fill.Begin(headOf(1), 0, false))
	write(t, fill, "1")
	check(t, fill.Commit())
	for name, want := range map[string]bool{"public": true, "guarded": false, "a+b": false} {
		info, err := os.Stat(filepath.Join(dir, ItemsDir, name))
		if (err == nil && info.Mode()&0o044 != 0) != want {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

func TestARestartedFillKeepsItsRoomUnlessItWasEvicted(t *testing.T) {
	s := open(t, t.TempDir(), 4)
	again := begin(t, s, "/a", headOf(4), "xx").Restart(errors.New("another version"))
	check(t, again.Begin(headOf(4), 0, true))
	write(t, again, "abcd")
	check(t, again.Commit())
	if body := get(t, s, "/a"); body != "abcd" || s.Usage().Bytes != 4 {
		t.Fatalf("%q, with %+v", body, s.Usage())
	}
	check(t, s.Evict("/a"))
	fill := begin(t, s, "/a", headOf(4), "xx")
	check(t, s.Evict("/a"))
	if fill.Restart(errors.New("another version")) != nil {
		t.Fatal("an evicted item came back")
	}
}
