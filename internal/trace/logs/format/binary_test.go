package format

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
)

func TestOracleGeneral(t *testing.T) {
	// The first time starts like a gzip archive.
	const records = "\x1f\x8b\x08\x00" + "\x07\x00\x00\x00\x00\x00\x00\x80" + "\x00\x01\x00\x00" + "\x02\x00\x00\x00\x00\x00\x00\x00" +
		"\x20\x8b\x08\x00" + "\x07\x00\x00\x00\x00\x00\x00\x00" + "\x05\x00\x00\x00" + "\xff\xff\xff\xff\xff\xff\xff\xff"
	read(records, Options{}).want(t, trace.Request{Time: 0x088b1f, Item: "9223372036854775815", Size: 256}, trace.Request{Time: 0x088b20, Item: "7", Size: 5})
	if err := read(records[:47], Options{}).err; !errors.Is(err, textfile.ErrTruncated) {
		t.Errorf("got %v", err)
	}
}

type parquetRequest struct {
	Time    time.Time `parquet:"timestamp,timestamp(microsecond)"`
	Tags    []string  `parquet:"tags,list"`
	Request struct {
		Path string `parquet:"path,dict"`
	} `parquet:"request"`
	Site     *string `parquet:"pop,optional"`
	Size     uint32  `parquet:"size"`
	Bitrate  float64 `parquet:"bitrate"`
	Duration int64   `parquet:"duration,decimal(2:10)"`
	Status   int32   `parquet:"status"`
}

func parquetOf(t testing.TB, count int, options ...parquet.WriterOption) (string, []trace.Request) {
	var want []trace.Request
	rows := make([]parquetRequest, count)
	for i := range rows {
		r := trace.Request{Time: instant + int64(i), Item: "/" + strconv.Itoa(i%50), Size: 3_000_000_000, Bitrate: 14_400_000, Duration: 90}
		rows[i] = parquetRequest{Time: time.Unix(r.Time, 5e8), Tags: []string{"a", "b"}, Size: 3_000_000_000, Bitrate: 14.4e6, Duration: 9000, Status: 200}
		rows[i].Request.Path = r.Item + "?sig=1"
		if i%3 == 0 {
			r.Site, rows[i].Site = "v1", new("v1")
		}
		want = append(want, r)
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String(), want
}

func TestParquet(t *testing.T) {
	file, want := parquetOf(t, 3000, parquet.MaxRowsPerRowGroup(1700), parquet.PageBufferSize(2000), parquet.Compression(&parquet.Snappy))
	read(file, Options{}).want(t, want...)
	if err := read(file[:len(file)-1], Options{}).err; !errors.Is(err, textfile.ErrTruncated) {
		t.Errorf("cut short: got %v", err)
	}
	if err := read(file[:4]+strings.Repeat("\xff", 200)+file[204:], Options{}).err; err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("overwritten: got %v", err)
	}
}

func FuzzParquet(f *testing.F) {
	file, _ := parquetOf(f, 3)
	f.Add(file)
	f.Fuzz(func(t *testing.T, file string) {
		for _, r := range read(file, Options{Format: Parquet}).requests {
			if r.Item == "" || r.Time < 0 {
				t.Fatalf("got %+v", r)
			}
		}
	})
}
