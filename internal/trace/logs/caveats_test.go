package logs

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/format"
)

// week is 20 rows, a day apart, of which the function spells all but the time.
func week(header string, row func(i int) string) string {
	text := "time," + header + "\n"
	for i := range 20 {
		text += fmt.Sprintf("%d,%s\n", newYear+i*86400, row(i))
	}
	return text
}

func TestAResultThatIsNotBelievableGetsOneWarning(t *testing.T) {
	sound := week("url,site,bytes", func(i int) string { return fmt.Sprintf("/%d,v1,500", i%3) })
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{sound, Options{}, ""},
		{week("url,bytes", func(i int) string { return fmt.Sprintf("/s/%d/a.ts,500", i) }), Options{}, "almost no item repeats (20 items in 20 requests)"},
		{week("url,bytes", func(int) string { return "/a,500" }), Options{}, "there is only one item"},
		{week("url", func(i int) string { return fmt.Sprint("/", i%3) }), Options{}, "every size is 1"},
		{"time,item,size\n1,a,5\n601,b,5\n", Options{}, "the trace is only 10m0s long"},
		{week("url,status,bytes", func(i int) string { return fmt.Sprintf("/%d,206,500", i%3) }), Options{}, "20 requests with status 206 and no offset, 100.0% of the bytes"},
		{sound, Options{Site: "v2"}, "--site had no effect"},
		{sound, Options{TitlePattern: regexp.MustCompile("^/vod/")}, "--item-pattern had no effect"},
		{sound, Options{Options: format.Options{Zone: time.FixedZone("", 3600)}}, "--timezone had no effect"},
		{sound, Options{CatalogPath: write(t, t.TempDir(), "c.csv", "item,size\nother,5\n")}, "--catalog had no effect"},
	} {
		in := openText(t, c.text, c.options)
		mustScan(t, in)
		got := in.Summary().Warnings()
		if len(got) != min(1, len(c.want)) || !strings.HasPrefix(strings.Join(got, ""), c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestAMissingSizeComesFromAnEarlierRow(t *testing.T) {
	in := openText(t, "time,item,size\n2,a,\n1,a,700\n3,b,\n4,b,9\n5,a,800\n6,a,\n", Options{})
	wantEqual(t, sizes(mustScan(t, in)), []int64{700, 700, 1, 9, 800, 800})
	wantText(t, in.Summary().String(), "an earlier row for 2 requests")
}

func TestLongerHeadersDoNotMakeAnItemGrow(t *testing.T) {
	const rows = "1,/a,200,900400\n2,/a,200,900417\n3,/a,200,990000\n"
	wantEqual(t, sizes(mustScan(t, openText(t, "time,url,status,sc-bytes\n"+rows, Options{}))), []int64{900400, 900400, 990000})
	wantEqual(t, sizes(mustScan(t, openText(t, "time,url,status,body_bytes_sent\n"+rows, Options{}))), []int64{900400, 900417, 990000})
}

func TestSortingKeepsRangesZeroesAndStatuses(t *testing.T) {
	rows := mustScan(t, openText(t, "time,item,size,bytes,offset,cache\n2,a,9,0,3,miss\n1,a,9,,,hit\n", Options{}))
	wantEqual(t, rows, []trace.Request{
		{Time: 1, Item: "a", Size: 9, Cache: trace.CacheHit},
		{Time: 2, Item: "a", Size: 9, Empty: true, Offset: 3, Ranged: true, Cache: trace.CacheMiss},
	})
}

// padded is an archive of a text with so many megabytes of one line in place of its "…".
func padded(t *testing.T, text, line string, megabytes int) string {
	before, after, _ := strings.Cut(text, "…")
	var filler bytes.Buffer
	packer := gzip.NewWriter(&filler)
	_, err := packer.Write([]byte(strings.Repeat(line, 1<<20/len(line))))
	must(t, errors.Join(err, packer.Close()))
	return write(t, t.TempDir(), "padded.gz", gzipped(before)+strings.Repeat(filler.String(), megabytes)+gzipped(after))
}

func TestBlankLinesAreReadWithoutPilingUp(t *testing.T) {
	const megabytes = 64
	for _, text := range []string{"…time,item\n1,a\n", "time,item\n…1,a\n", `…{"log":"time=1 item=a"}`} {
		in := open(t, Options{}, padded(t, text, "\n", megabytes))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		wantEqual(t, items(mustScan(t, in)), []string{"a"})
		runtime.ReadMemStats(&after)
		// Each byte is read into memory once. Text that piled up would be copied again with each block.
		if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; allocated > 2*megabytes {
			t.Errorf("%q: %d MiB were allocated", text, allocated)
		}
	}
	_, err := scan(t, open(t, Options{}, padded(t, "…time,item\n1,a\n", "#\n", megabytes)))
	wantError(t, err, "padded.gz", "limit of 10000 lines of comments")
}

// endsAfter is a context that ends once it has been asked so often.
type endsAfter struct {
	context.Context
	questions int
}

func (c *endsAfter) Err() error {
	c.questions--
	if c.questions < 0 {
		return context.Canceled
	}
	return nil
}

func TestReadingStopsAmongLinesThatHoldNothing(t *testing.T) {
	for _, text := range []string{"…", "time,item\n1,a\n…"} {
		// The archive is a few reads of the file, so only a question for each read of its content gets this far.
		err := open(t, Options{}, padded(t, text, "\n", 32)).Scan(&endsAfter{t.Context(), 100}, func(source trace.Source) error {
			_, err := trace.ReadAll(source)
			return err
		})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
