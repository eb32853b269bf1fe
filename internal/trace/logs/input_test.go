package logs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/trace"
)

func sortedTrace(rows int) string {
	var text strings.Builder
	text.WriteString("time,item,size\n")
	for i := range rows {
		fmt.Fprintf(&text, "%d,item%d,5\n", 1000+i, i%700)
	}
	return text.String()
}

func TestScanPlaysAgainOnlyForUnsortedInput(t *testing.T) {
	for text, want := range map[string][]int{sortedTrace(5000): {1, 1}, sortedTrace(5000) + "7,late,1\n": {2, 1}} {
		in := openText(t, text, Options{})
		plays := make([]int, 2)
		for i := range plays {
			must(t, in.Scan(t.Context(), func(source trace.Source) error {
				plays[i]++
				if _, err := trace.ReadAll(source); err != nil {
					return fmt.Errorf("playing: %w", err)
				}
				return nil
			}))
		}
		wantEqual(t, plays, want)
	}
}

func TestSortedPlaysOnceAndOnlyAfterEverythingIsChecked(t *testing.T) {
	in := openText(t, sortedTrace(5000)+"7,late,1\n", Options{})
	var first []string
	must(t, in.Sorted(t.Context(), func(source trace.Source) error {
		wantText(t, in.Summary().String(), "5001 requests", "after sorting", "Items    701")
		rows, err := trace.ReadAll(source)
		first = append(first, rows[0].Item)
		return err
	}))
	wantEqual(t, first, []string{"late"})

	in = openText(t, sortedTrace(5000)+"x,y,z\n", Options{Strict: true})
	wantError(t, in.Sorted(t.Context(), func(trace.Source) error { return errors.New("played") }), "line 5002")
}

func TestAnyFilesComeOutStablySorted(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		folder := t.TempDir()
		var want []trace.Request
		presorted := rapid.Bool().Draw(r, "presorted")
		for file := range rapid.SampledFrom([]int{1, 3, maxMerged + 1}).Draw(r, "files") {
			times := rapid.SliceOfN(rapid.Int64Range(0, 20), 1, 30).Draw(r, "times")
			if presorted {
				slices.Sort(times)
			}
			text := "time,item\n"
			for _, time := range times {
				row := trace.Request{Time: time, Item: fmt.Sprint(len(want)), Size: 1}
				want, text = append(want, row), text+fmt.Sprintf("%d,%s\n", time, row.Item)
			}
			write(t, folder, fmt.Sprintf("%02d.csv", file), text)
		}
		slices.SortStableFunc(want, func(a, b trace.Request) int { return cmp.Compare(a.Time, b.Time) })
		in := open(t, Options{runBytes: rapid.SampledFrom([]int{0, 1, 200}).Draw(r, "run")}, folder)
		for range 2 {
			if got := mustScan(t, in); !slices.Equal(got, want) {
				r.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestLargePipeIsReadTwiceAndSortedOnDisk(t *testing.T) {
	text := "time,item,note\n"
	const rows = 9000
	var body strings.Builder
	for i := range rows {
		fmt.Fprintf(&body, "%d,%d,%s\n", rows-i, rows-i, strings.Repeat("x", 1000))
	}
	in := openText(t, text+body.String(), Options{runBytes: 50_000})
	got := mustScan(t, in)
	if in.files[0].spool.disk == nil || in.sorted.disk == nil {
		t.Fatal("the input was too small to reach the disk")
	}
	for i, row := range got {
		if row.Time != int64(i+1) || row.Item != fmt.Sprint(i+1) {
			t.Fatalf("row %d is %+v", i, row)
		}
	}
	wantEqual(t, []float64{float64(len(got)), in.Progress()}, []float64{rows, 1})
}

func TestCheckIsGivenTheFileAndLine(t *testing.T) {
	path := write(t, t.TempDir(), "t.csv", "time,item,site\n5,a,v1\n\n3,b,v9\n4,c,v1\n")
	refuse := func(r *trace.Request) error {
		if r.Site != "v1" {
			return errors.New("unknown site " + r.Site)
		}
		return nil
	}
	in := open(t, Options{}, path)
	mustScan(t, in) // sorts the rows, which lose their lines
	for _, in := range []*Input{in, open(t, Options{}, path)} {
		in.Check = refuse
		_, err := scan(t, in)
		wantError(t, err, "t.csv: line 4: unknown site v9")
	}
}

func TestBrokenLinesAreBorneUpToOnePerCent(t *testing.T) {
	in := openText(t, sortedTrace(99)+"soon,a,1\n", Options{})
	mustScan(t, in)
	wantText(t, in.Summary().String(), "99 requests, 1 skipped (broken: 1)", `line 101: the time "soon" is not a time`, `"soon,a,1"`)

	_, err := scan(t, openText(t, sortedTrace(98)+"soon,a,1\n", Options{}))
	wantError(t, err, "standard input: line 100", "1 of 99 lines is broken")
	_, err = scan(t, openText(t, sortedTrace(999)+"5000,a,-1\n", Options{Strict: true}))
	wantError(t, err, `line 1001: the size "-1" is negative`)
}

func TestInputWithoutRequests(t *testing.T) {
	for _, text := range []string{"", "time,item\n", "\n\n", gzipped("")} {
		_, err := scan(t, openText(t, text, Options{}))
		wantError(t, err, "standard input", "no request")
	}
	_, err := scan(t, openText(t, "time,item,status\n1,a,404\n", Options{}))
	wantError(t, err, "no request; skipped: status 404: 1")
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	e.read += len(p)
	return copy(p, strings.Repeat("x", len(p))), nil
}

func TestEndlessLineIsRefusedAfterLittleReading(t *testing.T) {
	for start, line := range map[string]string{"": "line 1", "time,item\n1,a\n2,": "line 3"} {
		pipe := &endless{}
		_, err := scan(t, open(t, Options{Stdin: io.MultiReader(strings.NewReader(start), pipe)}, "-"))
		wantError(t, err, line, "limit of 1 MiB")
		if pipe.read > 2<<20 {
			t.Errorf("read %d bytes", pipe.read)
		}
	}
}

func TestScanEndsWithItsContextWhileThePipeIsSilent(t *testing.T) {
	pipe, writer := io.Pipe()
	defer func() { _ = writer.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	err := open(t, Options{Stdin: pipe}, "-").Scan(ctx, func(source trace.Source) error {
		cancel()
		_, err := source.Next()
		return err
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestEveryPassSeesTheFileAsItWasOpened(t *testing.T) {
	folder := t.TempDir()
	in := open(t, Options{}, write(t, folder, "t.csv", "time,item\n1,a\n"))
	write(t, folder, "t.csv", "time,item\n1,a\n2,b\n")
	wantEqual(t, items(mustScan(t, in)), []string{"a"})
	write(t, folder, "t.csv", "time,item\n")
	_, err := scan(t, in)
	wantError(t, err, "t.csv", "shrank")
}

func TestFolder(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "east/v1.log.1.gz", gzipped("time,item\n1,a\n"))
	write(t, folder, "east/v1.log", `{"ts":3,"url":"/c"}`)
	write(t, folder, "west/v2.csv", "time,item,site\n2,b,\n4,d,own\n")
	write(t, folder, "west/error.log", "2026/01/02 03:04:05 [error] 7#7: open() failed\n")
	for _, name := range []string{".hidden", "_SUCCESS", ".git/config"} {
		write(t, folder, name, "time,item\n1,hidden\n")
	}
	in := open(t, Options{Site: "{folder}-{file}"}, folder)
	rows := mustScan(t, in)
	wantEqual(t, items(rows), []string{"a", "b", "/c", "d"})
	wantEqual(t, sites(rows), []string{"east-v1", "west-v2", "east-v1", "own"})
	wantText(t, in.Summary().String(), "Left out", "error.log: line 1", "csv (gzip)")

	rows = mustScan(t, open(t, Options{SitePattern: regexp.MustCompile(`/(ea|we)st/`)}, folder))
	wantEqual(t, sites(rows), []string{"ea", "we", "ea", "own"})
	_, err := scan(t, open(t, Options{Strict: true}, folder))
	wantError(t, err, "error.log")

	write(t, folder, "cut.gz", gzipped(sortedTrace(100))[:200])
	_, err = scan(t, open(t, Options{}, folder))
	wantError(t, err, "cut.gz", "truncated")
}

func TestSharedLogs(t *testing.T) {
	folder := checkout.Shared(t, "data/logs")
	for name, want := range map[string][]int64{ // requests, skipped, items
		"combined.log": {2650, 350, 662}, "cloudfront.log": {20, 0, 18}, "cloudfront-percent-encoded.log": {3, 0, 1}, "fastly-syslog.log": {20, 0, 20},
	} {
		in := open(t, Options{Strict: true}, filepath.Join(folder, name))
		rows := mustScan(t, in)
		wantEqual(t, []int64{int64(len(rows)), in.Summary().Skipped, in.Summary().Items}, want)
	}
}

func TestSortedCanonicalRowsAllocateNothing(t *testing.T) {
	const rows = 200_000
	in := open(t, Options{}, write(t, t.TempDir(), "t.csv", sortedTrace(rows)))
	allocations := testing.AllocsPerRun(1, func() {
		must(t, in.Scan(t.Context(), func(source trace.Source) error {
			return trace.Each(source, func([]trace.Request) error { return nil })
		}))
	})
	if allocations > rows/100 {
		t.Errorf("%v allocations for %d rows", allocations, rows)
	}
}

func TestAPartitionedExportTakesItsSitesFromItsFolders(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "pop=new%20york/day=1/part-0.csv", "time,item\n1,a\n")
	write(t, folder, "day=2/site=lon/part-0.csv", "time,item\n2,b\n")
	wantEqual(t, sites(mustScan(t, open(t, Options{}, folder))), []string{"new york", "lon"})
	wantEqual(t, sites(mustScan(t, open(t, Options{Site: "all"}, folder))), []string{"all", "all"})
}
