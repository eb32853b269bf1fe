package trace

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/base/csvcell"
)

func TestDelivered(t *testing.T) {
	for request, want := range map[Request]int64{
		{Size: 100}: 100, {Size: 100, Bytes: 40, Bitrate: 8, Duration: 1}: 40, {Size: 100, Bytes: 400}: 100,
		{Size: 100, Bitrate: 15, Duration: 3}: 5, {Size: 100, Bitrate: 800, Duration: 3}: 100, {Size: 100, Bitrate: 8}: 100,
	} {
		if got := request.Delivered(); got != want {
			t.Errorf("%+v: got %d, want %d", request, got, want)
		}
	}
}

func TestWriteCSV(t *testing.T) {
	rows := []Request{{Item: "a", Size: 1, Empty: true, Ranged: true, Cache: CacheMiss}, {
		Time: 1, Item: `say "hi", all`, Site: " v1", Size: 2, Bitrate: 3, Duration: 4, Bytes: 5, Category: "c\nd", User: "u", Title: "t",
	}}
	const header, second = "time,item,site,size,bitrate,duration,bytes,category,user", "1,\"say \"\"hi\"\", all\",\" v1\",2,3,4,5,\"c\nd\",u"
	for columns, want := range map[Columns]string{
		{}:                          header + "\n0,a,,1,,,0,,\n" + second + "\n",
		{Title: true}:               header + ",title\n0,a,,1,,,0,,,\n" + second + ",t\n",
		{Offset: true, Cache: true}: header + ",offset,cache\n0,a,,1,,,0,,,0,miss\n" + second + ",,\n",
	} {
		var got strings.Builder
		if err := WriteCSV(&got, FromSlice(rows), columns, new(csvcell.Writer)); err != nil || got.String() != want {
			t.Errorf("got %q, %v", got.String(), err)
		}
	}
}

func writeOracle(t *testing.T, rows []Request, unit int64) (records []OracleRecord, err error) {
	scratch, err := os.Create(filepath.Join(t.TempDir(), "scratch"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = scratch.Close() }()
	var out bytes.Buffer
	err = WriteOracle(&out, FromSlice(rows), unit, scratch)
	for data := range slices.Chunk(out.Bytes(), OracleBytes) {
		records = append(records, DecodeOracle(data))
	}
	return records, err
}

func TestOracleRecordsPointToTheNextRequest(t *testing.T) {
	const count, period = 40_000, 17_000 // longer than a chunk
	rows, want := make([]Request, count), make([]OracleRecord, count)
	for i := range rows {
		rows[i] = Request{Time: int64(i), Item: strconv.Itoa(i % period), Size: 5_000_000_001}
		want[i] = (OracleRecord{uint32(i), uint64(i % period), 5_000_001, int64(i + 1 + period)})
		if i+period >= count {
			want[i].Next = -1
		}
	}
	if got, err := writeOracle(t, rows, 1000); !slices.Equal(got, want) || err != nil {
		t.Errorf("got %d records, %v", len(got), err)
	}
	if got, err := writeOracle(t, rows, 1); len(got) > 0 || err == nil || !strings.Contains(err.Error(), "--size-unit") {
		t.Errorf("a size over 32 bits gave %d records, %v", len(got), err)
	}
}

func TestOracleTellsSpellingsOfANumberApart(t *testing.T) {
	got, err := writeOracle(t, []Request{{Item: "7", Size: 1}, {Item: "007", Size: 1}, {Item: "007", Size: 1}}, 1)
	if err != nil || got[0].ID != 7 || got[0].Next != -1 || got[1].Next != 3 {
		t.Errorf("got %+v, %v", got, err)
	}
}
