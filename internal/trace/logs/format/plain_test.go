package format

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/trace"
)

const plainHeader = "time,site,item,size,duration,category\n1,v,a,1,1,c\n"

// readInRuns is read for a caller that takes the short cut wherever it can. It returns how often it could.
func readInRuns(t *testing.T, text string) (requests []trace.Request, inRuns int) {
	t.Helper()
	reader, err := Open(File{Reader: strings.NewReader(text)}, &Options{})
	for run := make([]trace.Request, 5); err == nil; {
		rows := reader.Run(run, false)
		requests, inRuns = append(requests, run[:rows]...), inRuns+rows
		if rows > 0 {
			continue
		}
		var row Row
		if err = reader.Next(&row); err == nil {
			requests = append(requests, row.Request)
		} else if errors.As(err, new(Skip)) || errors.As(err, new(BrokenError)) {
			err = nil
		}
	}
	return requests, inRuns
}

func TestARunReadsNumbersOfEveryLength(t *testing.T) {
	text, want := plainHeader, []int64{1}
	for digits, size := 1, int64(0); digits <= 17; digits++ {
		size = size*10 + int64(digits%10)
		text, want = text+"2,v,a,"+"12345678901234567"[:digits]+",,a category\r\n", append(want, size)
	}
	requests, inRuns := readInRuns(t, text)
	var sizes []int64
	for _, r := range requests {
		sizes = append(sizes, r.Size)
	}
	if !slices.Equal(sizes, want) || inRuns < 16 {
		t.Errorf("got %v, %d of them in runs, want %v", sizes, inRuns, want)
	}
}

// FuzzRuns holds that a line which is declined changes nothing for those around it.
func FuzzRuns(f *testing.F) {
	f.Add("2,v,b,12345678901,7,documentary\r\n3,v,\"c\nd\",1,1,c\n4,v,e,1,1,c\rx\n5,v, f ,1,1,\n6,v,g\n\n7,,h,,,\n8,v,i,1,1,c,x\n9,v,j,1,1,c")
	f.Fuzz(func(t *testing.T, lines string) {
		want := read(plainHeader+lines, Options{})
		if got, _ := readInRuns(t, plainHeader+lines); want.err == nil && !slices.Equal(got, want.requests) {
			t.Fatalf("runs gave %+v, and single rows %+v", got, want.requests)
		}
	})
}

func FuzzPlainPath(f *testing.F) {
	for _, url := range []string{"/a/b.mp4?token=1", "/a%20b", "/://host/a", "/é", "a", "/a?\xe9"} {
		f.Add(url)
	}
	f.Fuzz(func(t *testing.T, url string) {
		quick, general := newInterpreter(&Options{}), newInterpreter(&Options{})
		general.plainKey = false
		if got, want := quick.urlItem(url, &cells{}), general.urlItem(url, &cells{}); got != want {
			t.Fatalf("the short cut gave %q, and the general way %q", got, want)
		}
	})
}
