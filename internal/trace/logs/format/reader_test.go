package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
)

const instant = 1767323045 // 2026-01-02T03:04:05Z

// reading is all that a file gave.
type reading struct {
	requests []trace.Request
	// others has the line and the fault of each record that is not a request.
	others []string
	format string
	err    error
}

func read(text string, options Options) (got reading) {
	whole := func(*textfile.Stream) (*io.SectionReader, error) {
		return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), nil
	}
	reader, err := Open(File{Reader: strings.NewReader(text), Whole: whole}, &options)
	for err == nil {
		var row Row
		if err = reader.Next(&row); err == nil {
			got.requests = append(got.requests, row.Request)
		} else if errors.As(err, new(Skip)) || errors.As(err, new(BrokenError)) {
			got.others, err = append(got.others, fmt.Sprintf("%d: %v", row.Line, err)), nil
		}
		got.format = reader.Describe()
	}
	if !errors.Is(err, io.EOF) {
		got.err = err
	}
	return got
}

func (r reading) want(t *testing.T, requests ...trace.Request) {
	t.Helper()
	if !slices.Equal(r.requests, requests) || r.err != nil || len(r.others) > 0 {
		t.Errorf("got  %+v\nwant %+v", r, requests)
	}
}

func mapping(t *testing.T, pairs string) Mapping {
	t.Helper()
	m, err := ParseMapping(strings.Split(pairs, ","))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

var keepQuery = cachekey.Spec{KeepQuery: []string{"*"}}

func rule(t *testing.T, spec cachekey.Spec) cachekey.Rule {
	t.Helper()
	built, err := spec.Build()
	if err != nil {
		t.Fatal(err)
	}
	return built
}

func TestOneRequestInEveryAccessLog(t *testing.T) {
	const common = `192.0.2.1 - - [02/Jan/2026:04:04:05 +0100] "GET /v/a.ts?sig=1 HTTP/1.1" 206 500`
	for name, c := range map[string]struct {
		format     Name
		text, site string
		size       int64
	}{
		"common":        {Combined, common + "\r\n", "", 0},
		"combined":      {Combined, common + ` "-" "Player [1] {\"a\":1}" 0.003`, "", 0},
		"virtual host":  {Combined, "cdn.example:443 " + common, "", 0},
		"behind syslog": {Combined, "Jan  2 03:04:05 edge nginx[7]: " + common, "", 0},
		"varnish":       {Combined, strings.Replace(common, "GET ", "GET http://cdn.example", 1), "", 0},
		"ISO time":      {Combined, `::1 - - [2026-01-02T03:04:05+00:00] cdn.example "GET /v/a.ts" 200 500`, "", 0},
		"squid":         {"squid", "1767323045.250     12 192.0.2.1 TCP_HIT/206 500 GET http://cdn.example/v/a.ts? - HIER_NONE/- video/mp2t", "", 0},
		"cloudfront": {W3C, "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes cs-method cs-uri-stem sc-status cs-uri-query sc-content-len\n" +
			"2026-01-02\t03:04:05\tFRA2\t500\tGET\t/v/a%252Ets\t200\tsig=1\t450\n", "FRA2", 450},
		"IIS": {W3C, "#Fields: date time cs-uri-stem\n#Fields: date time cs-method cs-uri-stem sc-status sc-bytes\n2026-01-02 03:04:05 GET /v/a.ts 200 500", "", 0},
		"fastly": {JSON, `<134>2026-01-02T03:04:09Z cache-fra1 logs[1]: {"timestamp":"2026-01-02T03:04:05+0000","url":"/v/a.ts","request_method":"GET",` +
			`"response_status":200,"response_body_size":500,"geo_city":"x","fastly_server":"cache-fra19120-FRA"}`, "FRA", 0},
		"time only in syslog": {JSON, `<134>1 2026-01-02T03:04:05Z h app - - - {"url":"/v/a.ts","bytes":500}`, "", 0},
		"cloudflare": {JSON, `{"ClientRequestBytes":9,"ClientRequestMethod":"GET","ClientRequestURI":"/v/a.ts?x=1","EdgeColoCode":"AMS","EdgeEndTimestamp":1767323049000000000,` +
			`"EdgeResponseBodyBytes":500,"EdgeResponseBytes":800,"EdgeResponseStatus":200,"EdgeStartTimestamp":1767323045000000001,"OriginResponseStatus":0}`, "AMS", 0},
		"recommended nginx": {JSON, `{"time":1767323045.250,"site":"v1","method":"GET","url":"/v/a.ts","status":"206","bytes":500,"content_length":"500","content_range":"bytes 0-499/9000"}`, "v1", 9000},
		"request line":      {JSON, `{"time_local":"02/Jan/2026:03:04:05 +0000","request":"GET /v/a.ts HTTP/2.0","status":"200","body_bytes_sent":"500","duration":40}`, "", 0},
		"nested": {JSON, `{"@timestamp":"2026-01-02T03:04:05Z","upstream":{"status":502},"geo":{"region":"x"},"url":{"path":"/v/a.ts"},"edge":{"pop":"v1"},` +
			`"http":{"request":{"method":"GET","bytes":9},"response":{"status_code":200,"body":{"bytes":500}}}}`, "v1", 0},
		"usual names": {TSV, "Date\tTime\tURL\tPOP\tBytes Sent\n2026-01-02\t03:04:05\thttps://cdn.example/v/a.ts?s=1\tv1\t500\n", "v1", 0},
	} {
		t.Run(name, func(t *testing.T) {
			for _, stated := range []Name{"", c.format} {
				got := read(c.text, Options{Format: stated})
				want := trace.Request{Time: instant, Item: "/v/a.ts", Site: c.site, Size: c.size, Bytes: 500, Ranged: name == "recommended nginx"}
				if name == "squid" {
					want.Cache = trace.CacheHit
				}
				got.want(t, want)
				if !strings.HasPrefix(got.format, string(c.format)) {
					t.Errorf("read as %s", got.format)
				}
			}
		})
	}
}

func TestResearchText(t *testing.T) {
	for _, text := range []string{"0 007 5\n1 b 6\n", "# a note\n0\t007\t5\n1\tb\t6", "0,007,5\n1,b,6\n", "time id size\n0  007 5\n 1 b 6\n", "0 007 5 x\n1 b 6 y\n", "# time,obj_id,obj_size\n0,007,5\n1,b,6\n"} {
		read(text, Options{}).want(t, trace.Request{Item: "007", Size: 5}, trace.Request{Time: 1, Item: "b", Size: 6})
	}
}

func TestOnlyAGetAnswered200Or206IsARequest(t *testing.T) {
	var log string
	for _, tail := range []string{
		`"GET /a HTTP/1.1" 200 -`, `"HEAD /a HTTP/1.1" 200 0`, `"GET /a HTTP/1.1" 304 0`, `"-" 400 0`, `"\x16\x03 x" 400 0`,
		`"GET /a HTTP/1.1" 20`, `"GET /a \"b\" c HTTP/1.1" 206 0`, `"GET /a HTTP/1.1" 200 x`,
	} {
		log += "h - ann [02/Jan/2026:03:04:05 +0000] " + tail + "\n"
	}
	got := read(log, Options{})
	want := []string{"2: method HEAD", "3: status 304", "4: no request", "5: another method", "6: " + errNotCombined.Error(), `8: the bytes "x" is not a number`}
	if !slices.Equal(got.others, want) || len(got.requests) != 2 || got.requests[0] != (trace.Request{Time: instant, Item: "/a", User: "ann", Empty: true}) {
		t.Errorf("got %+v", got)
	}
	read("time,item,status,method\n1,a,completed,hls\n", Options{}).want(t, trace.Request{Time: 1, Item: "a"})
}

func TestPaths(t *testing.T) {
	for _, c := range []struct {
		options   Options
		url, want string
	}{
		{Options{}, "https://h?x=/y", "/"},
		{Options{}, "/a%2bb%7E%20%2f%c3%a9%zz", "/a+b~%20%2F%C3%A9%zz"},
		{Options{}, `/\xC3\xA9`, "/%C3%A9"},
		{Options{}, "/\xe9\xe8\x81", "/%E9%E8%81"},
		{Options{}, "v/a.mp4?token=1", "v/a.mp4"},
		{Options{}, "Who?", "Who?"},
		{Options{Key: rule(t, keepQuery)}, "http://h/a?id=1%262", "/a?id=1%262"},
		{Options{Key: rule(t, cachekey.Spec{Host: true}), KeepScheme: true}, "http://h/a?id=1", "http://h/a"},
	} {
		read("time,url\n1,"+c.url, c.options).want(t, trace.Request{Time: 1, Item: c.want})
	}
	read("#Fields: date time cs-uri-stem cs-uri-query\n2026-01-02 03:04:05 /a id=1\n", Options{Key: rule(t, keepQuery)}).
		want(t, trace.Request{Time: instant, Item: "/a?id=1"})
	read("time,item\n1,/a%41?id=1\n", Options{}).want(t, trace.Request{Time: 1, Item: "/a%41?id=1"})
}

func TestRangesShowTheLeastSize(t *testing.T) {
	for cells, want := range map[string][2]int64{ // size, least
		"200,10,900,,": {900, 900}, "206,10,100,,": {0, 100}, "206,10,100,,499": {0, 500}, "206,10,,bytes 0-99/*,": {0, 100}, "206,10,,bytes 0-9/70,": {70, 10}, "200,,,,": {0, 1},
	} {
		reader, err := Open(File{Reader: strings.NewReader("time,url,status,bytes,content-length,content-range,sc-range-end\n1,/a," + cells)}, &Options{})
		var row Row
		if err != nil || reader.Next(&row) != nil || [2]int64{row.Size, row.Least} != want {
			t.Errorf("%s: got %+v, %v", cells, row, err)
		}
	}
}

func TestMapping(t *testing.T) {
	want := trace.Request{Time: 1, Item: "/a", Site: "v1", Bytes: 5}
	options := Options{Mapping: mapping(t, "time=at,item=r.p,site=WHERE,bytes=n,status=c,method=v,user=-")}
	read("time,at,r.p,where,n,c,v,user\n9,1,/a?x,v1,5,200,GET,ann\n", options).want(t, want)
	read(`{"time":9,"at":1,"r":{"p":"/a"},"where":"v1","n":5,"c":200,"v":"GET","user":"ann"}`, options).want(t, want)
	for _, text := range []string{"v1|/a|5|1\n", "w|x|y|z\nv1|/a|5|1\n"} {
		read(text, Options{Mapping: mapping(t, "site=1,item=2,bytes=3,time=4")}).want(t, want)
	}
	if _, err := ParseMapping([]string{"when=ts"}); err == nil {
		t.Error("an unknown field passed")
	}
}

func TestJSONKeepsToItsChoiceOfField(t *testing.T) {
	got := read(`{"id":1,"time":1,"title":"T","item":"a"}`+"\n"+`{"id":2,"time":2,"title":"T"}`+"\n"+`{"time":3,"item":12345678901234567890,"site":"v1"}`+"\n"+`{"time":4,"it`, Options{})
	want := []trace.Request{{Time: 1, Item: "a", Title: "T"}, {Time: 3, Item: "12345678901234567890", Site: "v1"}}
	if !slices.Equal(got.requests, want) || !slices.Equal(got.others, []string{"2: the item is missing", "4: " + errNotJSON.Error()}) {
		t.Errorf("got %+v", got)
	}
}

func TestUnusableFilesSayWhatWouldHelp(t *testing.T) {
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{Options{}, "Export\n\nwann,was\n1,a\n", `line 3: no column is known as the time: name one with --map time=NAME; it has "wann", "was"`},
		{Options{}, `{"ts":1,"a":{"b":2}}`, `--map item=NAME; it has "ts", "a", "a.b"`},
		{Options{Mapping: mapping(t, "site=pops")}, "time,item,pop\n1,a,b\n", `it has no column "pops"`},
		{Options{}, "hello \x1b[2J\n", `line 1: it is in no known format (see --line-format and --map): "hello \x1b[2J"`},
		{Options{Format: "squid"}, "time,item\n", "not in the format squid"},
		{Options{}, "time,item\n01/02/2026,a\n", "--date-order"},
		{Options{}, "time;item;duration\n1;a;1.234\n", "--decimal"},
		{Options{}, "time,item\n1,\xcc\xe8\xf0\xe8\n", "--encoding"},
	} {
		if got := read(c.text, c.options); got.err == nil || !strings.Contains(got.err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, got.err, c.want)
		}
	}
}

// FuzzReader covers each text format on its own, since detection would keep most inputs from the decoders.
func FuzzReader(f *testing.F) {
	names := []Name{CSV, TSV, JSON, Combined, "squid", W3C, Text, Oracle}
	for i, seed := range []string{
		"time;url;size\n1;\"/a\n\";1,5KB\n", "ts\titem\n1\ta\n", `{"ts":1,"a":{"url":["/a"]},"content_range":"0-1/2"}`,
		`h - - [2/Jan/2026:03:04:05 +0000] "GET /a" 200 5`, "1.5 2 c TCP_HIT/200 5 GET http://h/a -", "#Fields: time cs-uri\n1 /a\n", "1 a 5\n", strings.Repeat("\x01", 24),
	} {
		f.Add(seed, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, name uint8) {
		options := Options{Format: names[int(name)%len(names)]}
		if name > 127 {
			options.Key = rule(t, keepQuery)
		}
		read(text, options).wantWithinLimits(t)
	})
}

func (r reading) wantWithinLimits(t *testing.T) {
	t.Helper()
	for _, r := range r.requests {
		if r.Item == "" || len(r.Item) > maxItemBytes || !utf8.ValidString(r.Item+r.Site+r.Category) ||
			min(r.Time, r.Size, r.Bytes, r.Offset, r.Bitrate, r.Duration) < 0 || max(r.Size, r.Bytes, r.Offset+1) > MaxSize ||
			r.Bitrate > maxBitrate || r.Duration > maxDuration || (r.Size > 0 && r.Offset >= r.Size) {
			t.Fatalf("got %+v", r)
		}
	}
}

func TestASizeBesideAnHTTPStatusIsWhatWasSent(t *testing.T) {
	const caddy = `{"ts":1,"request":{"uri":"/a"},"size":500,"status":206,"resp_headers":{"Content-Range":["bytes 0-499/9000"]}}`
	read(caddy, Options{}).want(t, trace.Request{Time: 1, Item: "/a", Size: 9000, Bytes: 500, Ranged: true})
	const fluentd = "time,path,code,size\n1,/a,200,500\n"
	read(fluentd, Options{}).want(t, trace.Request{Time: 1, Item: "/a", Bytes: 500})
	read(fluentd, Options{Mapping: mapping(t, "size=size")}).want(t, trace.Request{Time: 1, Item: "/a", Size: 500})
	read("time,item,status,size\n1,a,completed,500\n", Options{}).want(t, trace.Request{Time: 1, Item: "a", Size: 500})
}

func TestEightDigitsInADateColumnAreADate(t *testing.T) {
	for _, clock := range []string{"03:04:05", "030405", "1767323045"} {
		read("date,time,item\n20260102,"+clock+",a\n", Options{}).want(t, trace.Request{Time: instant, Item: "a"})
	}
	read("date,item\n20260102,a\n", Options{}).want(t, trace.Request{Time: 1767312000, Item: "a"})
}
