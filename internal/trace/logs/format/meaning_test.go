package format

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/trace"
)

func TestEveryVendorsSpellingOfTheCacheStatus(t *testing.T) {
	for want, spellings := range map[trace.CacheStatus]string{
		trace.CacheHit: "HIT|STALE|UPDATING|REVALIDATED|TCP_MEM_HIT|TCP_IMS_HIT|TCP_REFRESH_UNMODIFIED|TCP_REFRESH_FAIL_OLD|TCP_EXPIRED_HIT|" +
			"RefreshHit|stream_hit|HIT-CLUSTER|MISS, HIT|Hit from cloudfront|conditional cache hit: entity refreshed|edge; hit; ttl=9|1|true",
		trace.CacheMiss: "MISS|BYPASS|EXPIRED|TCP_REFRESH_MODIFIED|TCP_SWAPFAIL_MISS|TCP_EXPIRED_MISS|OriginShieldHit|REMOTE_HIT|PARTIAL_HIT|" +
			"dynamic|HITPASS|HIT-FOR-PASS|pipe|HIT, MISS|MISS from hit.example|CONFIG_NOCACHE|PRIVATE_NOSTORE|edge; fwd=uri-miss|0|false",
		trace.CacheUnknown: "-|Error|unknown|NONE|whitelist",
	} {
		for text := range strings.SplitSeq(spellings, "|") {
			if got := parseCacheCell(text); got != want {
				t.Errorf("%q is %q, want %q", text, got, want)
			}
		}
	}
}

func firstRow(t *testing.T, text string) (row Row, reader *Reader) {
	t.Helper()
	reader, err := Open(File{Reader: strings.NewReader(text)}, &Options{})
	if err == nil {
		err = reader.Next(&row)
	}
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return row, reader
}

// placed spells a row's offset, bytes, size and least size.
func placed(row Row) string {
	offset := "whole"
	if row.Ranged {
		offset = fmt.Sprint(row.Offset)
	} else if row.Unplaced {
		offset = "unplaced"
	}
	return fmt.Sprint(offset, " ", row.Bytes, " ", row.Size, " ", row.Least)
}

func TestARangeHasItsPlaceInTheFile(t *testing.T) {
	for cells, want := range map[string]string{ // status, bytes, Content-Length, Content-Range, Range, size
		"206,400,100,bytes 50-149/900,,":  "50 100 900 150",
		"206,30,,bytes%2050-149/*,,":      "50 30 0 150",
		"206,100,,,bytes=50-149,":         "50 100 0 150",
		"206,30,,,bytes=50-999,":          "50 30 0 80",
		"206,30,100,,bytes=50-,":          "50 30 150 100",
		"206,100,,,bytes=-100,900":        "800 100 900 900",
		"206,,,,bytes=50-149,900":         "50 100 900 150",
		"206,100,,,bytes=-100,":           "unplaced 100 0 100",
		`206,100,,,"bytes=0-9,20-29",`:    "unplaced 100 0 100",
		"206,100,,,,900":                  "unplaced 100 900 100",
		"200,900,900,,bytes=50-149,":      "whole 900 900 900",
		"206,100,,,bytes=50-149,100":      "50 100 0 150",
		"206,100,,,bytes=149-50,":         "unplaced 100 0 100",
		"206,0,100,bytes 50-149/900,50-,": "50 0 900 150",
	} {
		row, _ := firstRow(t, "time,url,status,bytes,content_length,content_range,http_range,object_size\n1,/a,"+cells)
		if got := placed(row); got != want {
			t.Errorf("%s: got %s, want %s", cells, got, want)
		}
	}
	for tail, want := range map[string]string{
		`"-" "P/1" MISS "bytes=50-149"`: "50 100 0 150", `"-" "P/1" cr="bytes 50-149/900"`: "50 100 900 150", `bytes 50-149/900`: "50 100 900 150", `"-" "-"`: "unplaced 100 0 100",
	} {
		row, _ := firstRow(t, `h - - [02/Jan/2026:03:04:05 +0000] "GET /a" 206 100 `+tail)
		if got := placed(row); got != want {
			t.Errorf("%s: got %s, want %s", tail, got, want)
		}
	}
}

func TestACanonicalRowTellsZeroFromNothing(t *testing.T) {
	const header = "time,item,size,bytes,offset,cache\n"
	for _, quote := range []string{"", `"`} { // the short cut, and the general way
		item := "1," + quote + "a" + quote
		read(header+item+",9,0,0,hit\n"+item+",9,,,\n"+item+",9,,4,MISS\n", Options{}).want(t,
			trace.Request{Time: 1, Item: "a", Size: 9, Empty: true, Ranged: true, Cache: trace.CacheHit},
			trace.Request{Time: 1, Item: "a", Size: 9},
			trace.Request{Time: 1, Item: "a", Size: 9, Offset: 4, Ranged: true, Cache: trace.CacheMiss})
		if got := read(header+item+",9,1,9,\n", Options{}); len(got.others) != 1 || !strings.Contains(got.others[0], "past the item's size") {
			t.Errorf("got %+v", got)
		}
	}
}

func TestAColumnIsNotTakenForWhatItsNameAloneSuggests(t *testing.T) {
	plain := trace.Request{Time: 1, Item: "/a"}
	for name, c := range map[string]struct {
		text string
		want trace.Request
	}{
		"a log's file name":     {`{"time":1,"path":"/srv/access.log.1","request":"/a"}`, plain},
		"a constant file name":  {"time,path,request\n1,/srv/edge1,/a\n2,/srv/edge1,/b", plain},
		"a shipper's file name": {`{"time":1,"path":"/srv/edge1","message":"x","request":"/a"}`, plain},
		"a viewer's region":     {`{"time":1,"url":"/a","region":"Utah","city":"Provo"}`, plain},
		"a client's location":   {"time,url,client_ip,location\n1,/a,192.0.2.1,Provo", plain},
		"a site's region":       {"time,url,region\n1,/a,north", trace.Request{Time: 1, Item: "/a", Site: "north"}},
		"a latency":             {"time,url,status,duration_ms\n1,/a,200,14", plain},
		"a nested latency":      {`{"time":1,"url":"/a","method":"GET","event":{"duration":14000000}}`, plain},
		"a viewing time":        {"time,url,status,duration_ms\n1,/a,completed,14000", trace.Request{Time: 1, Item: "/a", Duration: 14}},
		"a shipper's offset":    {`{"time":1,"url":"/a","status":206,"bytes":5,"offset":77,"message":"x"}`, trace.Request{Time: 1, Item: "/a", Bytes: 5}},
		"a place to resume":     {"time,url,size,duration,offset\n1,/a,900,7,60", trace.Request{Time: 1, Item: "/a", Size: 900, Duration: 7}},
		"a status of the cache": {"time,url,status,code\n1,/a,TCP_MISS,200", trace.Request{Time: 1, Item: "/a", Cache: trace.CacheMiss}},
		"an upstream's cache":   {"time,url,origin_result\n1,/a,HIT", plain},
		"a cache's name":        {"time,url,cache\n1,/a,videos", plain},
	} {
		if row, _ := firstRow(t, c.text); row.Request != c.want {
			t.Errorf("%s: got %+v", name, row.Request)
		}
	}
}

func TestOnlyAViewersRowIsARequest(t *testing.T) {
	for text, want := range map[string]string{
		`{"time":1,"url":"/a","fastly_is_edge":false}`:                                   "1: a shield's fetch",
		`{"time":1,"url":"/a","fastly_is_shield":"1"}`:                                   "1: a shield's fetch",
		`{"time":1,"properties":{"url":"/a","isReceivedFromClient":false}}`:              "1: a shield's fetch",
		`{"time":1,"request_uri":"/a","request":"HEAD /a HTTP/1.1","code":200}`:          "1: method HEAD",
		`{"time":1,"url":"/a","status":"TCP_HIT","response":404}`:                        "1: status 404",
		`{"time":1,"url":"/a","status":"4.04E+02"}`:                                      "1: status 404",
		`{"time":1,"url":"/a","operationName":"x","category":"FrontDoorHealthProbeLog"}`: "1: not AccessLog",
	} {
		if got := read(text, Options{}); strings.Join(got.others, "") != want {
			t.Errorf("%s: got %+v", text, got)
		}
	}
}

func TestACloseGuessIsReported(t *testing.T) {
	for text, want := range map[string]string{
		"time,video_id,duration_ms,play_time_ms\n1,a,9000,2000":      `the duration was a close guess: it was read from "play_time_ms", and not from "duration_ms"`,
		"time,url,pop,datacenter\n1,/a,x,d\n2,/a,y,d":                `the site was a close guess: it was read from "pop", and not from "datacenter"`,
		"time,url,status,region\n1,/a,200,Utah":                      "the site was a close guess",
		"time,url,file_size,total_size\n1,/a,10,900":                 "the size was a close guess",
		"time,url,path,body_bytes_sent,bytes_sent\n1,/a?x,/a,10,400": "",
		"time,item,title,name\n1,a,t,n\n2,b,t,n":                     "",
	} {
		_, reader := firstRow(t, text)
		if got := strings.Join(reader.Doubts(), "; "); !strings.HasPrefix(got, want) || (want == "") != (got == "") {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestAFlagWorksOrIsRefused(t *testing.T) {
	const line = `h - - [02/Jan/2026:03:04:05 +0000] "GET /a HTTP/1.1" 200 5`
	keepHost := Options{Key: rule(t, cachekey.Spec{Host: true}), KeepScheme: true}
	for _, c := range []struct {
		options    Options
		text, want string
	}{
		{Options{Mapping: mapping(t, "bytes=10")}, line, "--map has no effect on the combined format"},
		{Options{Mapping: mapping(t, "site=pop")}, "1.5 2 c TCP_HIT/200 5 GET http://h/a -", `it has no column "pop"`},
		{Options{Mapping: mapping(t, "site=1"), Format: Oracle}, strings.Repeat("\x01", 24), "--map has no effect"},
		{keepHost, line, "it names no host"},
		{keepHost, "time,video_id\n1,a", "it names no host"},
	} {
		if got := read(c.text, c.options); !strings.Contains(fmt.Sprint(got.err, got.others), c.want) {
			t.Errorf("%s: got %+v, want %q", c.text, got, c.want)
		}
	}
	berlin := Options{Zone: time.FixedZone("", 3600)}
	read("#Fields: date time cs-uri-stem\n2026-01-02 04:04:05 /a", berlin).want(t, trace.Request{Time: instant, Item: "/a"})
	read("#Fields: date time x-edge-location cs-uri-stem\n2026-01-02 03:04:05 F /a", berlin).want(t, trace.Request{Time: instant, Item: "/a", Site: "F"})
}
