package logs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/foresite/internal/trace"
)

// followed is a folder with a log in it, and a follower that is driven by hand, a round at a time.
type followed struct {
	t        testing.TB
	folder   string
	paths    []string
	follower *Follower
	quiet    time.Duration
	written  int
	got      []Entry
}

func newFollowed(t testing.TB, names ...string) *followed {
	f := &followed{t: t, folder: t.TempDir(), quiet: time.Hour}
	for _, name := range names {
		f.paths = append(f.paths, f.path(name))
	}
	t.Cleanup(f.stop)
	return f
}

func (f *followed) path(name string) string { return filepath.Join(f.folder, name) }

func (f *followed) stop() {
	if f.follower != nil {
		f.follower.closeFiles()
	}
	f.follower = nil
}

func (f *followed) start() {
	f.stop()
	var err error
	f.follower, err = Follow(f.paths, f.path("access.log.state"), Options{Site: "v1"})
	must(f.t, err)
	f.follower.quiet = f.quiet
	must(f.t, f.follower.prepare(f.t.Context()))
	must(f.t, f.follower.ignoreHistory(f.t.Context()))
}

func (f *followed) round(send func([]Entry) error) error {
	for more := true; more; {
		var err error
		if more, err = f.follower.discover(f.t.Context()); err != nil {
			return err
		}
		if err = f.follower.drain(f.t.Context(), send); err != nil {
			return err
		}
	}
	return nil
}

func (f *followed) catchUp() {
	f.t.Helper()
	for range 2 { // a truncated file is closed in one round, and opened in the next
		must(f.t, f.round(func(batch []Entry) error {
			f.got = append(f.got, batch...)
			return nil
		}))
	}
}

func (f *followed) appendText(name, text string) {
	file, err := os.OpenFile(f.path(name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	must(f.t, err)
	_, err = file.WriteString(text)
	must(f.t, errors.Join(err, file.Close()))
}

// log appends requests for the items /0, /1 and so on.
func (f *followed) log(name string, lines int) {
	var text strings.Builder
	for range lines {
		text.WriteString(accessLine(f.written%3600, fmt.Sprint("/", f.written), 200, "10"))
		f.written++
	}
	f.appendText(name, text.String())
}

func (f *followed) content(name string) string {
	text, err := os.ReadFile(f.path(name))
	must(f.t, err)
	return string(text)
}

func (f *followed) items() []string {
	var got []string
	for _, entry := range f.got {
		got = append(got, entry.Item)
	}
	return got
}

// everyLineOnce says which line was lost or repeated.
func (f *followed) everyLineOnce() error {
	times, ids := map[string]int{}, map[string]bool{}
	for _, entry := range f.got {
		times[entry.Item]++
		ids[entry.ID] = true
	}
	for i := range f.written {
		if n := times[fmt.Sprint("/", i)]; n != 1 {
			return fmt.Errorf("line %d of %d came %d times", i, f.written, n)
		}
	}
	if len(ids) != f.written {
		return fmt.Errorf("%d identities for %d lines", len(ids), f.written)
	}
	return nil
}

func TestFollowerSurvivesAnyRotationsAndRestarts(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		f := newFollowed(t, rapid.SampledFrom([]string{"access.log", "."}).Draw(r, "path"))
		defer f.stop()
		f.quiet = rapid.SampledFrom([]time.Duration{0, time.Hour}).Draw(r, "quiet")
		f.log("access.log", 0)
		f.start()
		rotations, late := 0, ""
		rotated := func() string { rotations++; return fmt.Sprint("access.log.", rotations) }
		r.Repeat(map[string]func(*rapid.T){
			"write":   func(r *rapid.T) { f.log("access.log", rapid.IntRange(1, 20).Draw(r, "lines")) },
			"read":    func(*rapid.T) { f.catchUp() },
			"restart": func(*rapid.T) { f.start() },
			"rename": func(*rapid.T) {
				late = rotated()
				must(t, os.Rename(f.path("access.log"), f.path(late)))
				f.log("access.log", 0)
			},
			"write to the renamed file": func(*rapid.T) {
				if late != "" {
					f.log(late, 1)
				}
			},
			"compress": func(*rapid.T) {
				if late != "" {
					write(t, f.folder, late+".gz", gzipped(f.content(late)))
					must(t, os.Remove(f.path(late)))
					late = ""
				}
			},
			"copy and truncate": func(r *rapid.T) {
				name, text := rotated(), f.content("access.log")
				cut := rapid.IntRange(strings.IndexByte(text, '\n')+1, len(text)).Draw(r, "copied")
				f.appendText(name, text[:cut])
				if rapid.Bool().Draw(r, "read meanwhile") {
					f.catchUp()
				}
				f.appendText(name, text[cut:])
				must(t, os.Truncate(f.path("access.log"), 0))
			},
		})
		f.catchUp()
		if err := f.everyLineOnce(); err != nil {
			r.Fatal(err)
		}
	})
}

func TestUnacknowledgedLinesComeAgainWithTheirIdentities(t *testing.T) {
	f := newFollowed(t, "access.log")
	f.log("access.log", 2)
	f.start()
	f.catchUp()
	f.log("access.log", 3)
	var refused []Entry
	wantError(t, f.round(func(batch []Entry) error {
		refused = slices.Clone(batch)
		return errors.New("no broker")
	}), "no broker")
	must(t, os.Rename(f.path("access.log"), f.path("access.log-20260102")))
	f.start()
	f.catchUp()
	must(t, f.everyLineOnce())
	wantEqual(t, f.got[2:], refused)
}

func TestRotationsFromBeforeTheFirstStartStayUnread(t *testing.T) {
	f := newFollowed(t, "access.log")
	f.appendText("access.log.1", accessLine(0, "/old", 200, "1"))
	f.log("access.log", 1)
	f.start()
	f.catchUp()
	write(t, f.folder, "access.log.2.gz", gzipped(f.content("access.log.1")))
	f.start()
	f.catchUp()
	wantEqual(t, f.items(), []string{"/0"})
}

func TestHalfALineWaitsForItsEnd(t *testing.T) {
	f := newFollowed(t, "t.csv")
	f.start()
	for _, part := range []string{"ti", "me,item,size\n1,a,1", "00\n2,\"b\n", "c\",5\nbroken\n3,d,", "7\n"} {
		f.appendText("t.csv", part)
		f.catchUp()
	}
	wantEqual(t, f.items(), []string{"a", "b\nc", "d"})
	wantEqual(t, []int64{f.got[0].Size, f.got[2].Size, f.follower.Summary().Broken}, []int64{100, 7, 1})
}

func TestLastLineOfARestingFileCountsOnceWithoutItsEnd(t *testing.T) {
	f := newFollowed(t, ".")
	f.quiet = -time.Hour
	f.appendText("t.csv", "time,item\n1,a\n2,b")
	f.start()
	f.catchUp()
	wantEqual(t, f.items(), []string{"a", "b"})
	f.appendText("t.csv", "\n3,c\n")
	f.catchUp()
	wantEqual(t, f.items(), []string{"a", "b", "c"})
}

func TestLogsThatStartAlikeAreToldApart(t *testing.T) {
	f := newFollowed(t, ".")
	f.appendText("a.csv", "time,item\n1,probe\n2,a\n3,a\n4,a\n")
	f.start()
	f.catchUp()
	f.appendText("b.csv", "time,item\n1,probe\n5,b\n")
	f.catchUp()
	f.start()
	f.catchUp()
	wantEqual(t, f.items(), []string{"probe", "a", "a", "a", "probe", "b"})
}

func TestRestartRemembersTheLargestResponse(t *testing.T) {
	f := newFollowed(t, "access.log")
	for _, line := range []string{accessLine(1, "/a", 200, "900"), accessLine(2, "/a", 206, "10")} {
		f.appendText("access.log", line)
		f.start()
		f.catchUp()
	}
	wantEqual(t, []trace.Request{f.got[1].Request}, []trace.Request{{Time: 1767322802, Item: "/a", Site: "v1", Size: 900, Bytes: 10}})
}

func TestFollowerGoesOnAfterWhatItCannotUse(t *testing.T) {
	f := newFollowed(t, ".")
	f.start()
	f.follower.Check = func(r *trace.Request) error {
		if r.Item == "/refused" {
			return errors.New("unknown site")
		}
		return nil
	}
	f.appendText("access.log", strings.Repeat("\x00", 200_000)) // the hole after a truncation
	f.log("access.log", 1)
	f.appendText("access.log", strings.Repeat("x", 3<<20)+"\n"+accessLine(1, "/refused", 200, "1")+accessLine(1, "/", 404, "1"))
	f.log("access.log", followBatch+5)
	f.appendText("notes.txt", "not a log\n")
	for i := range 2 * maxMerged {
		f.log(fmt.Sprint("part", i), 1)
	}
	f.catchUp()
	must(t, f.everyLineOnce())
	wantText(t, f.follower.Summary().String(), "3 skipped (broken: 2, status 404: 1)", "line 2: the line is longer", "line 3: unknown site")
}

func TestRunFollowsUntilItsContextEnds(t *testing.T) {
	f := newFollowed(t, "access.log")
	f.log("access.log", 1)
	follower, err := Follow(f.paths, "", Options{})
	must(t, err)
	follower.poll = time.Millisecond
	ctx, cancel := context.WithCancel(t.Context())
	must(t, follower.Run(ctx, func(batch []Entry) error {
		f.got = append(f.got, batch...)
		if len(f.got) < 3 {
			f.log("access.log", 1)
		} else {
			cancel()
		}
		return nil
	}))
	must(t, f.everyLineOnce())
}

func TestPipeIsDeliveredLineByLine(t *testing.T) {
	pipe, writer := io.Pipe()
	follower, err := Follow([]string{"-"}, "", Options{Stdin: pipe})
	must(t, err)
	delivered := make(chan string)
	go func() {
		defer close(delivered)
		if err := follower.Run(t.Context(), func(batch []Entry) error { delivered <- batch[0].Item; return nil }); err != nil {
			delivered <- err.Error()
		}
	}()
	for _, step := range [][2]string{{"time,item\n1,a\n", "a"}, {"2,b\n", "b"}} {
		_, err := io.WriteString(writer, step[0])
		must(t, err)
		wantEqual(t, []string{<-delivered}, step[1:])
	}
	must(t, writer.Close())
	wantEqual(t, []string{<-delivered}, []string{""})
}
