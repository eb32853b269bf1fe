package format

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
)

const clean = "time,item,site,size,bitrate,duration\n1767323045,Amélie,v1,1200000,8000,12.5\n1767323046,\"a, \"\"b\"\"\nc\",v2,7,,\n"

var cleanRequests = []trace.Request{
	{Time: instant, Item: "Amélie", Site: "v1", Size: 1_200_000, Bitrate: 8000, Duration: 13, Bytes: 12_500},
	{Time: instant + 1, Item: "a, \"b\"\nc", Site: "v2", Size: 7},
}

func TestSavedAndTypedForms(t *testing.T) {
	header, rows, _ := strings.Cut(clean, "\n")
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replaced("a, ", "a, ", ",", "\t"))
	western, _ := charmap.Windows1252.NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean": clean, "BOM": textfile.BOM + clean, "UTF-16 with tabs": utf16, "windows-1252": western,
		"CRLF": replaced("\n", "\r\n"), "CR": replaced("\n", "\r"), "no last line end": strings.TrimSuffix(clean, "\n"),
		"decimal commas":        "sep=;\n" + replaced("a, ", "a, ", ",", ";", "12.5", "12,5", "1200000", "1.200.000", "8000", "8.000"),
		"header case":           strings.ToUpper(header) + "\n" + rows,
		"usual names and units": "Timestamp (s),Content ID,POP,Size [KB],bitrate_kbps,duration_ms\n" + strings.NewReplacer("1200000,8000,12.5", "1200,8,12500", ",7,", ",0.007,").Replace(rows),
		"units in values":       replaced("1200000,8000,12.5", "1.2 MB,8kbps,0:00:12.5"),
		"spaces after commas":   replaced("a, ", "a, ", ",", ", "),
		"padded value":          replaced("Amélie", " Amélie ", "8000", "8000 "),
		"title":                 "Viewing by time, content\n\nExported,2026-01-02,,,,\n" + clean,
		"blank rows":            strings.Repeat("\n", 300) + header + "\n \n,,,,,\n" + rows + "\n\n",
		"trailing separator":    replaced("duration\n", "duration,\n", "12.5\n", "12.5,\n"),
		"joined files":          header + "\n" + textfile.BOM + clean,
		"code fence":            "```csv\n" + clean + "```\n",
		"numbers as typed":      replaced("1200000", `"1,200,000"`, "8000", "8e3", ",7,,", ",7.0,NULL,-"),
		"ISO times":             replaced("1767323045", "2026-01-02T03:04:05Z", "1767323046", "2026-01-02 04:04:06+01:00"),
	} {
		t.Run(name, func(t *testing.T) { read(text, Options{}).want(t, cleanRequests...) })
	}
}

func TestStatedEncoding(t *testing.T) {
	for name, item := range map[string]string{"cp1251": "Мир", "GBK": "世界", "cp932": "表ソ", "cp949": "세계"} {
		encoding, err := textfile.Encoding(name)
		if err != nil {
			t.Fatal(err)
		}
		text, _ := encoding.NewEncoder().String(`{"time":1,"item":"` + item + `"}`)
		read(text, Options{Encoding: encoding}).want(t, trace.Request{Time: 1, Item: item})
	}
}

func TestALaterDateSettlesTheOrder(t *testing.T) {
	read("time,item\n02/01/2026 03:04:05,a\n13/01/2026 03:04:05,b\n", Options{}).
		want(t, trace.Request{Time: instant, Item: "a"}, trace.Request{Time: instant + 11*86400, Item: "b"})
}

func TestEachBrokenRowCostsOneLine(t *testing.T) {
	for row, cause := range map[string]string{
		`2,"open,1`: "quote", `2,"a"b,1`: "text follows", "2,a": "2 cells where 3", "2,a,1,9": "4 cells where 3", "2,,1": "item is missing",
		",a,1": "time is missing", "2,a,1.5": "has a fraction", "2,a,99999999999999999": "over the limit", "Total,,9": "totals row",
		"2," + strings.Repeat("x", maxItemBytes+1) + ",1": "limit of 4096 bytes",
	} {
		got := read("time,item,size\n"+row+"\n3,b,1\n4,\"c\",1\n", Options{})
		if len(got.requests) != 2 || len(got.others) != 1 || !strings.HasPrefix(got.others[0], "2: ") || !strings.Contains(got.others[0], cause) {
			t.Errorf("%.20s: got %+v, want %q", row, got, cause)
		}
	}
}

// FuzzPlainRow holds that the short cut never changes a result.
func FuzzPlainRow(f *testing.F) {
	f.Add("1767225600,v4,1519,6163200000,14400000,953,5,late,x", false)
	f.Add("1,,a b,,,,,-,\r", true)
	f.Add("20260102030405,v,a,1,1,1,1,c,x", false)
	f.Add("1,v,a,1,1,1,1,c,x\n,y", false)
	f.Fuzz(func(t *testing.T, line string, renamed bool) {
		names := []string{"time", "site", "item", "size", "bitrate", "duration", "bytes", "category", "other"}
		if renamed {
			names[2] = "content_id"
		}
		table, _ := newTable(",", &Options{})
		if err := table.setHeader(slices.Clone(names), nil); err != nil || table.plain == nil {
			t.Fatal("the header is not plain:", err)
		}
		short, long := Row{Text: line}, Row{Text: line}
		if !table.decodePlain(&short) {
			return
		}
		table.plain = nil
		if err := table.decode(&textfile.Lines{Unended: true}, &long); err != nil || short != long {
			t.Fatalf("the short cut gave %+v, and the general way %+v, %v", short, long, err)
		}
	})
}

func FuzzMapping(f *testing.F) {
	f.Add("time=ts,item=request.path,site=-", "ts,request.path\n1,/a\n")
	f.Add("time=1,item=3,size=2", "1 5 a\n")
	f.Add("item=a.b,size=n_kb", `{"time":1,"a":{"b":"c"},"n_kb":1.5,"x":NaN}`)
	f.Fuzz(func(t *testing.T, pairs, text string) {
		mapping, err := ParseMapping(strings.Split(pairs, ","))
		if err != nil {
			return
		}
		for _, r := range read(text, Options{Mapping: mapping}).requests {
			if r.Item == "" || r.Time < 0 || r.Size < 0 || r.Size > MaxSize {
				t.Fatalf("got %+v", r)
			}
		}
	})
}
