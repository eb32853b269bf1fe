package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const convertedHeader = "time,item,site,size,bitrate,duration,bytes,category,user"

func TestConvertWritesASortedTraceAndSaysWhatItRead(t *testing.T) {
	const log = `h - - [02/Jan/2026:03:04:07 +0000] "GET /vod/film/1.ts?sig=2 HTTP/1.1" 206 10
h - - [02/Jan/2026:03:04:06 +0000] "GET /gone HTTP/1.1" 404 9
h - - [02/Jan/2026:03:04:05 +0000] "GET /vod/film/1.ts?sig=1 HTTP/1.1" 200 500
`
	const want = convertedHeader + `,title
1767323045,/vod/film/1.ts,v1,500,,,500,,,film
1767323047,/vod/film/1.ts,v1,500,,,10,,,film
`
	const summary = `Read     standard input as combined
Rows     2 requests, 1 skipped (status 404: 1)
Span     2026-01-02T03:04:05Z to 2026-01-02T03:04:07Z (2s), after sorting
Sites    1 (v1)
Items    1, with a title in 2 requests
Titles   1 (most requests for film: 2)
Parts    2 requests with a position, in 1 rendition (unnamed: 2)
Sizes    the largest response seen so far for 2 requests
Assumed  1 request with status 206 and no offset, 2.0% of the bytes, counted as the start of a file that is cached whole, which is too little to change a result much
Warning  there is only one item: check its column (--map item=), or try --keep-query or --keep-host
Warning  the trace is only 2s long, too short for caches to fill and for a policy to learn: use days of logs
`
	if status, out, errs := pipeThrough(t, log, "convert - --site v1 --item-pattern ^/vod/([^/]+)/"); status != exitDone || out != want || errs != summary {
		t.Errorf("status %d with\n%s%s", status, out, errs)
	}
	if again := outputOf(t, want, "convert -"); again != want {
		t.Errorf("the output converts to\n%s", again)
	}
}

func TestConvertPassesEachReaderFlagOn(t *testing.T) {
	catalog := filepath.Join(t.TempDir(), "catalog.csv")
	if err := os.WriteFile(catalog, []byte("sku,size\na,70\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ flags, in, row string }{
		{"--date-order dmy --timezone Europe/Berlin", "time,item\n02/01/2026 04:04:05,a", "1767323045,a,,1,,,,,"},
		{"--time-unit ms --format text", "61500 a,b 5", `61,"a,b",,5,,,,,`},
		{"--decimal comma", "time;item;duration\n1;a;1.234", "1,a,,1,,1234,,,"},
		{"--encoding cp1251", "time,item\n1,\xcc\xe8\xf0", "1,Мир,,1,,,,,"},
		{"--map time=a,item=b.c --keep-query --keep-host", `{"a":1,"b":{"c":"http://h/p?q"}}`, "1,http://h/p?q,,1,,,,,"},
		{"--catalog-map item=sku", "time,item\n1,a", "1,a,,70,,,,,"},
	} {
		var more []string
		if strings.HasPrefix(c.flags, "--catalog") {
			more = []string{"--catalog", catalog}
		}
		if got := outputOf(t, c.in, "convert - "+c.flags, more...); got != convertedHeader+"\n"+c.row+"\n" {
			t.Errorf("%s: got\n%s", c.flags, got)
		}
	}
}

func TestConvertReadsBackItsOracleGeneral(t *testing.T) {
	binary := outputOf(t, "5 70 2000\n4 8 1\n", "convert - --to oracleGeneral --size-unit 1KB")
	if got := outputOf(t, binary, "convert -"); got != convertedHeader+"\n4,8,,1,,,,,\n5,70,,2,,,,,\n" {
		t.Errorf("got\n%s", got)
	}
}

func TestConvertRefusals(t *testing.T) {
	oneBroken := "time,item\n" + strings.Repeat("1,a\n", 200) + "soon,a\n"
	for _, c := range []struct {
		line, cause string
		status      int
	}{
		{"convert", "name a file", exitUsage},
		{"convert - --format xml", "--format", exitUsage},
		{"convert - --map when=ts", "--map", exitUsage},
		{"convert - --timezone Mars", "--timezone", exitUsage},
		{"convert - --item-pattern (", "--item-pattern", exitUsage},
		{"convert - --encoding morse", "--encoding", exitUsage},
		{"convert - --to parquet", "--to", exitUsage},
		{"convert - --size-unit 1KB", "--size-unit", exitUsage},
		{"convert - -", "only once", exitFailed},
		{"convert - --site {file}", "no name", exitFailed},
		{"convert missing.csv", "missing.csv", exitFailed},
		{"convert - --strict", `standard input: line 202: the time "soon"`, exitFailed},
	} {
		if status, out, errs := pipeThrough(t, oneBroken, c.line); status != c.status || out != "" || !strings.Contains(errs, c.cause) {
			t.Errorf("%s: status %d with %q and %q", c.line, status, out, errs)
		}
	}
}
