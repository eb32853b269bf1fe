package logs

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/base/csvcell"
	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace"
)

func accessLine(second int, path string, status int, bytes string) string {
	return fmt.Sprintf("192.0.2.1 - - [02/Jan/2026:03:%02d:%02d +0000] \"GET %s HTTP/1.1\" %d %s\n", second/60, second%60, path, status, bytes)
}

func TestSizeIsTheLargestResponseSoFarInTimeOrder(t *testing.T) {
	in := openText(t, accessLine(4, "/a", 200, "900")+accessLine(1, "/a", 200, "-")+accessLine(2, "/a", 206, "100")+
		accessLine(3, "/a?sig=1", 200, "0")+accessLine(5, "/a", 206, "10")+accessLine(6, "/b", 206, "10"), Options{})
	rows := mustScan(t, in)
	wantEqual(t, sizes(rows), []int64{1, 100, 100, 900, 900, 10})
	wantEqual(t, pick(rows, func(r trace.Request) int64 { return r.Delivered() }), []int64{0, 100, 0, 900, 10, 10})
	wantText(t, in.Summary().String(), "the largest response seen so far for 6 requests")
}

func TestLoggedLengthThenCatalogThenLargest(t *testing.T) {
	catalog := write(t, t.TempDir(), "catalog.csv", "Content ID;Size (MB);Bitrate (kbps);Genre\n/a;1,5;800;news\n/b;2;;\n")
	in := openText(t, "time,url,status,bytes,content_length\n1,/a,200,40,5000\n2,/a,206,40,40\n3,/c,200,370,70\n4,/c,206,20,20\n", Options{CatalogPath: catalog})
	wantEqual(t, mustScan(t, in), []trace.Request{
		{Time: 1, Item: "/a", Size: 5000, Bytes: 40, Bitrate: 800_000, Category: "news"},
		{Time: 2, Item: "/a", Size: 1_500_000, Bytes: 40, Bitrate: 800_000, Category: "news"},
		{Time: 3, Item: "/c", Size: 70, Bytes: 70},
		{Time: 4, Item: "/c", Size: 70, Bytes: 20},
	})
	wantText(t, in.Summary().String(), "the logged length for 2 requests; the catalog for 1 request; the largest response seen so far for 1 request")
}

func TestCatalogJoinsASessionLog(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "sessions.csv", "time,item,duration\n1,film,60\n2,unlisted,60\n")
	catalog := write(t, folder, "catalog.jsonl", `{"item":"film","bitrate":8000,"duration":100,"category":"drama"}`)
	wantEqual(t, mustScan(t, open(t, Options{CatalogPath: catalog, Strict: true}, folder)), []trace.Request{
		{Time: 1, Item: "film", Size: 100_000, Bitrate: 8000, Duration: 60, Category: "drama"},
		{Time: 2, Item: "unlisted", Size: 1, Duration: 60},
	})
	for text, cause := range map[string]string{
		"item,size\na,1\na,2\n": "line 3: \"a\" is listed earlier", "item,size\na,big\n": "line 2", "sku,size\na,1\n": "--catalog-map item=",
	} {
		_, err := scan(t, openText(t, "time,item\n1,a\n", Options{CatalogPath: write(t, t.TempDir(), "c.csv", text)}))
		wantError(t, err, "c.csv", cause)
	}
}

func TestTitlePatternGroupsSegmentsAndKeepsTheItems(t *testing.T) {
	catalog := write(t, t.TempDir(), "catalog.csv", "item,size,category\nfilm,9999,drama\n")
	text := accessLine(1, "/vod/film/1.ts", 200, "7") + accessLine(2, "/logo.png", 200, "3")
	rows := mustScan(t, openText(t, text, Options{TitlePattern: regexp.MustCompile(`^/vod/([^/]+)/`), CatalogPath: catalog}))
	wantEqual(t, rows, []trace.Request{
		{Time: 1767322801, Item: "/vod/film/1.ts", Title: "film", Size: 7, Bytes: 7, Category: "drama"},
		{Time: 1767322802, Item: "/logo.png", Size: 3, Bytes: 3},
	})
}

func TestCanonicalTraceWithoutSizesHasUnitSizes(t *testing.T) {
	wantEqual(t, sizes(mustScan(t, openText(t, "time,item,bytes\n1,a,500\n", Options{}))), []int64{1})
	wantEqual(t, sizes(mustScan(t, openText(t, "timestamp,content_id,bytes\n1,a,500\n", Options{}))), []int64{500})
}

func TestCuttingALogShortChangesNoEarlierRow(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		var lines []string
		for second := range rapid.IntRange(2, 40).Draw(r, "lines") {
			path, bytes := rapid.SampledFrom([]string{"/a", "/b"}).Draw(r, "path"), rapid.IntRange(0, 99).Draw(r, "bytes")
			lines = append(lines, accessLine(second, path, 206, strconv.Itoa(bytes)))
		}
		cut := rapid.IntRange(1, len(lines)).Draw(r, "cut")
		whole := mustScan(t, openText(t, strings.Join(rapid.Permutation(lines).Draw(r, "order"), ""), Options{}))
		if start := mustScan(t, openText(t, strings.Join(lines[:cut], ""), Options{})); !slices.Equal(start, whole[:cut]) {
			r.Fatalf("got %v, want %v", start, whole[:cut])
		}
	})
}

func canonical(t testing.TB, rows []trace.Request) string {
	var text bytes.Buffer
	must(t, trace.WriteCSV(&text, trace.FromSlice(rows), trace.Columns{Title: true, Offset: true, Cache: true}, new(csvcell.Writer)))
	return text.String()
}

func TestCanonicalItemsAreAnyText(t *testing.T) {
	awkward := []string{"a", ",", `"`, "\n", "\r", "\r\n", " ", "\t", "#", "/p?q=1", "%41", "e\u0301", "\x00", "-", "null", "GET /", "\ufeff", ";", "{}", "\u00a0"}
	text := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(awkward), 1, 4), func(parts []string) string { return strings.Join(parts, "") })
	rapid.Check(t, func(r *rapid.T) {
		var want []trace.Request
		for i, item := range rapid.SliceOfN(text, 1, 5).Draw(r, "items") {
			want = append(want, trace.Request{Time: int64(i), Item: item, Title: text.Draw(r, "title"), Size: 1})
		}
		if got, err := scan(t, openText(t, canonical(t, want), Options{})); !slices.Equal(got, want) {
			r.Fatalf("got %#v (%v), want %#v", got, err, want)
		}
	})
}

// FuzzConvert holds, for any input that can be read, that the canonical form reads back the same.
func FuzzConvert(f *testing.F) {
	for _, seed := range []string{
		sortedTrace(3), accessLine(1, "/a%20b", 206, "5"), gzipped(sortedTrace(2)), "1 a 5\n0 b 6\n",
		"Zeit\nTime;URL;Size\n2.1.2026 03:04;\"/a\nb\";1.234,0\n", `<134>x: {"ts":"2026-01-02T03:04:05Z","r":{"url":"h://h/a?b"},"bytes":1e3}`,
		"#Fields: date time cs-uri-stem sc-bytes\n2026-01-02\t03:04:05\t/a\t5\n", "1.5 2 c TCP_HIT/200 5 GET http://h/a - NONE/- t\n",
		`[{"time":1,"item":"a","duration":"1:00:00"}]`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, err := scan(t, openText(t, string(data), Options{}))
		if err != nil {
			return
		}
		for i, row := range rows {
			if row.Item == "" || row.Size < 1 || row.Delivered() < 0 || (i > 0 && row.Time < rows[i-1].Time) {
				t.Fatalf("row %d is %+v", i, row)
			}
		}
		wantEqual(t, mustScan(t, openText(t, canonical(t, rows), Options{Strict: true})), rows)
	})
}

func TestItemsAreCountedInBoundedMemory(t *testing.T) {
	c := newNameCounter()
	d := &c.items
	add := func(from, to int) {
		for i := from; i < to; i++ {
			c.Item(strconv.Itoa(i))
		}
	}
	add(0, 50_000)
	add(0, 60_000)
	if n, exact := d.count(); n != 60_000 || !exact {
		t.Errorf("got %d, %v", n, exact)
	}
	add(0, 2_500_000)
	if n, exact := d.count(); n < 2_487_500 || n > 2_512_500 || exact || len(d.hashes) > mostHashes {
		t.Errorf("got %d, %v in %d hashes", n, exact, len(d.hashes))
	}
}

func TestURLsInTheWesternCodePageAreTheCleanFilesItems(t *testing.T) {
	for _, log := range []string{
		"{\"ts\":1,\"url\":\"/am\xe9lie?sig=1\"}\n",
		"h - - [01/Jan/2026:00:00:00 +0000] \"GET /am\xe9lie HTTP/1.1\" 200 5\n",
	} {
		in := openText(t, log, Options{})
		wantEqual(t, items(mustScan(t, in)), []string{"/amélie"})
		wantText(t, in.Summary().String(), "Assumed")
	}
}

func TestPythonsNaNIsAMissingNumber(t *testing.T) {
	log := `{"time": 1, "score": -Infinity, "item": "a: NaN", "duration": NaN, "size": 7}` + "\n"
	wantEqual(t, mustScan(t, openText(t, log, Options{})), []trace.Request{{Time: 1, Item: "a: NaN", Size: 7}})
	_, err := scan(t, openText(t, `{"time": 1, "item": "a", "size": Infinity}`, Options{}))
	wantError(t, err, "line 1", `the size "Infinity"`)
}

func TestTheSummaryRanksTitlesByTheRequestsForTheirParts(t *testing.T) {
	in := openText(t, "time,url\n1,/heat/1.ts\n2,/up/1.ts\n3,/up/2.ts\n4,/logo\n", Options{TitlePattern: regexp.MustCompile(`^/(\w+)/`)})
	mustScan(t, in)
	wantText(t, in.Summary().String(), "with a title in 3 requests", "Titles   2 (most requests for up: 2, heat: 1)")
}

func TestTheSummaryShowsWhatTheNamesSayWithNoFlag(t *testing.T) {
	in := openText(t, "time,url\n1,/heat/720p/init.mp4\n2,/heat/720p/1.m4s\n3,/heat/1080p/2.m4s\n4,/up/index_720p_1.ts\n5,/logo\n", Options{})
	for _, row := range mustScan(t, in) {
		wantEqual(t, []string{row.Title}, []string{""}) // a converted trace needs no column for it
	}
	wantText(t, in.Summary().String(), "Titles   2 (most requests for /heat: 3, /up: 1)", "Parts    3 requests with a position, in 2 renditions (720p: 2, 1080p: 1)")
}

func TestCMCDGivesTheViewerAndTheTitle(t *testing.T) {
	const report = `cid%3D%22Heat%22%2Csid%3D%22s1%22`
	for name, text := range map[string]string{
		"in the URL":     "time,url\n1,/f81d/1.ts?CMCD=" + report + "\n2,/f81d/2.ts\n",
		"in the query":   "time,path,query_string\n1,/f81d/1.ts,CMCD=" + report + "\n2,/f81d/2.ts,\n",
		"as the header":  `{"time":1,"url":"/f81d/1.ts","http_cmcd_session":"cid=\"Heat\",sid=\"s1\""}` + "\n" + `{"time":2,"url":"/f81d/2.ts","http_cmcd_session":""}` + "\n",
		"as columns":     "time,url,cmcd-content-id,cmcd-session-id\n1,/f81d/1.ts,Heat,s1\n2,/f81d/2.ts,-,-\n",
		"out of order":   "time,url,cmcd_cid,cmcd_sid\n2,/f81d/2.ts,,\n1,/f81d/1.ts,Heat,s1\n",
		"once converted": "time,item,size,title,cmcd_sid\n1,/f81d/1.ts,1,Heat,s1\n2,/f81d/2.ts,1,Heat,\n",
	} {
		var got []string
		for _, row := range mustScan(t, openText(t, text, Options{})) {
			got = append(got, name, row.Item, row.Title, row.Viewer)
		}
		// The second player sent no report, and its segment is still one of the same title.
		wantEqual(t, got, []string{name, "/f81d/1.ts", "Heat", "s1", name, "/f81d/2.ts", "Heat", ""})
	}
}

func TestAPatternOverridesCMCDAndMayGiveTheRenditionAndPosition(t *testing.T) {
	pattern := regexp.MustCompile(`^/(\w+)/(?P<rendition>\w)(?P<position>\d+)`)
	row := mustScan(t, openText(t, "time,url,cmcd_cid\n1,/heat/q41,other\n", Options{TitlePattern: pattern}))[0]
	wantEqual(t, []itemname.Given{row.Given()}, []itemname.Given{{Title: "heat", Rendition: "q", Segment: 42}})
}
