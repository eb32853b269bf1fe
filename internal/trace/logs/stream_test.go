package logs

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"example.com/foresite/internal/trace"
)

// raggedTrace has cells of every width, and now and then a line that the short cut must decline.
func raggedTrace(seed uint64, oddIn int) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var text strings.Builder
	text.WriteString("time,site,item,size,category\n")
	for i := range 30_000 {
		item := strings.Repeat("n", random.IntN(20)) + fmt.Sprint(random.IntN(50))
		size, end := fmt.Sprint(random.Int64N(1<<random.IntN(56))), "\n"
		switch random.IntN(oddIn) {
		case 0:
			item = `"` + item + ",\n" + `x"`
		case 1:
			item += " é"
		case 2:
			item += " b!"
		case 3:
			end = "\r\n"
		case 4:
			end = "\n\n# a remark\n"
		case 5:
			size = ""
		case 6:
			item = strings.Repeat(item, 80)
		}
		fmt.Fprintf(&text, "%d,v%d,%s,%s,%s%s", 1000+i/3, random.IntN(3), item, size, "film"[:random.IntN(5)], end)
	}
	return text.String() + "99999,v1,last,x,\n99999,v1,unended,1,"
}

// A Check makes the input go row by row, which is the reference for runs of rows, in reused buffers or not.
func TestRunsOfRowsAreReadLikeSingleRows(t *testing.T) {
	for seed, oddIn := range []int{10, 2000, 100_000} {
		text := raggedTrace(uint64(seed), oddIn)
		in := openText(t, text, Options{})
		in.Check = func(*trace.Request) error { return nil }
		want, summary := mustScan(t, in), in.Summary().String()
		wantText(t, summary, "30001 requests", "broken: 1")

		in.Check = nil
		wantEqual(t, mustScan(t, in), want)
		wantText(t, in.Summary().String(), summary)

		must(t, in.Scan(t.Context(), func(source trace.Source) error {
			counter, left := source.(trace.BufferReuser).ReuseBuffers(), want
			return trace.Each(source, func(batch []trace.Request) error {
				wantEqual(t, batch, left[:len(batch)])
				left = left[len(batch):]
				for _, row := range batch {
					counter.Site(row.Site)
					counter.Item(row.Item)
				}
				return nil
			})
		}))
		wantText(t, in.Summary().String(), summary)
	}
}
