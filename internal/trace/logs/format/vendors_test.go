package format

import (
	"encoding/json"
	"strings"
	"testing"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/lineformat"
)

type vendorCase struct {
	format, line string
	want         trace.Request
}

func tabs(text string) string { return strings.ReplaceAll(text, " ", "\t") }

// vendorCases are invented lines in each product's layout. All deliver 500 bytes of /v/a.ts at the instant.
func vendorCases() []vendorCase {
	const (
		clf      = "[02/Jan/2026:03:04:05 +0000]"
		balancer = `2026-01-02T03:04:05.12Z app/v/1 192.0.2.1:5 192.0.2.9:80 0.000 0.1 -1 200 - 90 500 "GET https://h.example:443/v/a.ts?s=1 HTTP/2.0" "P/1" - -`
		envoy    = `0 500 14 - "-" "P/1 (TV)" "id" "h.example" "192.0.2.9:80"`
		standard = "2026-01-02 03:04:05 FRA2 800 192.0.2.1 GET d.example /v/a.ts 206 - P/1 s=1 - Error id h.example https 90 0.1 - TLSv1.3 C"
		realTime = "0.002 206 800 GET https h.example /v/a.ts?s=1 90 FRA2 id d.example 0.1 HTTP/2.0 IPv4 P/1 - - s=1 Hit - TLSv1.3 C Error - - video/mp2t 500 100 599 5 Hit NL"
		stream   = "500 192.0.2.1 200 HTTPS h.example GET v/a.ts 443 500 video/mp2t P%2F1"
		bunny    = "HIT|206|1767323045120|500|42|192.0.2.0|-|https://h.example/v/a.ts|FRA2|P/1 (a|b)|id|NL"
		keyCDN   = `1767323045.120|FRA2|192.0.2.0|206|500|uid1|zid2|h.example|HIT|"GET /v/a.ts HTTP/1.1"|` + clf + `|"-"|"P/1"|https|`
	)
	hit := trace.Request{Site: "FRA2", Cache: trace.CacheHit}
	part := trace.Request{Site: "FRA2", Cache: trace.CacheHit, Offset: 100, Ranged: true}
	return []vendorCase{
		{"s3", `0a h.example ` + clf + ` 192.0.2.1 - R1 REST.GET.OBJECT v/a.ts "GET /v/a.ts HTTP/1.1" 206 - 500 9000 31 12 "-" "P/1" -`, trace.Request{Size: 9000}},
		{"alb", "h2 " + balancer, trace.Request{}},
		{"elb", balancer, trace.Request{}},
		{"envoy", `[2026-01-02T03:04:05.120Z] "GET /v/a.ts HTTP/1.1" 200 DC ` + envoy, trace.Request{}},
		{"istio", `[2026-01-02T03:04:05.120Z] "GET /v/a.ts HTTP/2" 200 - via_upstream - "-" ` + envoy + ` inbound|80|| - default`, trace.Request{}},
		{"haproxy", `Jan  2 03:04:05 lb haproxy[8]: 192.0.2.1:5 [02/Jan/2026:03:04:05.120] fe~ be/c1 0/0/1/4/+19 200 +500 - - ---- 3/3/0/0/0 0/0 {h.example|P 1} "GET https://h.example/v/a.ts HTTP/2.0"`, trace.Request{}},
		{"bunny", bunny, hit},
		{"bunny", strings.Replace(bunny, "(a|b)", "", 1) + "|500|bytes=100-599|-", part},
		{"keycdn", keyCDN + `TLSv1.3|NL|NH|"AS64496 E"|bytes=100-599`, part},
		{"keycdn", keyCDN + `US|United States|San Diego|CA|1.5|2.5|"AS64496 E"`, hit},
		{"akamai", "1 123 9f 1767323045.120 " + stream, trace.Request{Size: 500}},
		{"akamai", tabs("1 123 9f 1767323045 77 1 2 2 6020 " + stream), trace.Request{Size: 500}},
		{"cloudfront", tabs(standard + " Hit HTTP/2.0 - - 5 0.002 Hit video/mp2t 500 100 599"), part},
		{"cloudfront", tabs(strings.Replace(standard, "800", "500", 1)), trace.Request{Site: "FRA2"}},
		{"cloudfront-realtime", tabs("1767323045.120 192.0.2.1 " + realTime), part},
		{"cloudfront-realtime", tabs("1767323045.120 192.0.2.1 192.0.2.9 " + realTime), part},
		{"squid", "<30>1 2026-01-02T03:04:09Z h squid 7 - - 1767323045.250     12 192.0.2.1 TCP_MEM_HIT/200 500 GET http://h.example/v/a.ts", trace.Request{Cache: trace.CacheHit}},
		{"key=value", `1767323045.120 chi=192.0.2.1 phn=FRA2 url=http://h.example/v/a.ts cqhm=GET pssc=200 ttms=14 b=500 sssc=000 crc=TCP_HIT uas="P/1 b=7"`, hit},
		{"key=value", `at=info ts="2026-01-02 03:04:05" request="GET /v/a.ts HTTP/1.1" host=h.example status=206 bytes=500 pop=FRA2 cs=HIT range=bytes=100-`, part},
		{"key=value", "time:" + clf + "\thost:192.0.2.1\treq:GET /v/a.ts HTTP/1.1\tstatus:200\tsize:500\treqtime:0.1\tvhost:h.example\tua:P/1 a=b c=d", trace.Request{}},
		{"json", `{"reqTimeSec":"1767323045.1","reqHost":"h.example","reqMethod":"GET","reqPath":"v/a.ts","statusCode":"206","bytes":"500","objSize":"500","range":"100-599","cacheStatus":"0"}`,
			trace.Request{Offset: 100, Ranged: true, Cache: trace.CacheMiss}},
		{"json", `{"timestamp":"2026-01-02T03:04:05Z","httpRequest":{"requestUrl":"https://h.example/v/a.ts","status":200,"responseSize":"500","cacheLookup":true},"jsonPayload":{"cacheId":"FRA2-0a1b"}}`,
			trace.Request{Site: "FRA2", Cache: trace.CacheMiss}},
		{"combined", `h.example:443 192.0.2.1 - - ` + clf + ` "GET /v/a.ts HTTP/1.1" 200 500 "-" "P/1"`, trace.Request{}},
		{"combined", `c.example - MISS ` + clf + ` "GET /v/a.ts HTTP/1.1" 200 0.004 500 "r.example" "P/1" TLSv1.3 "h.example"`, trace.Request{Cache: trace.CacheMiss}},
		{"combined", `192.0.2.1 - - ` + clf + ` "h.example" "GET /v/a.ts HTTP/1.1" "200" EXPIRED 500 "-" "P/1"`, trace.Request{Cache: trace.CacheMiss}},
	}
}

func (c vendorCase) request(item string) trace.Request {
	want := c.want
	want.Time, want.Item, want.Bytes = instant, item, 500
	return want
}

func TestEveryProductsLayoutNeedsNoFlag(t *testing.T) {
	for _, c := range vendorCases() {
		t.Run(c.format, func(t *testing.T) {
			name, err := ParseName(c.format)
			if err != nil {
				t.Fatal(err)
			}
			for _, options := range []Options{{}, {Format: name}} {
				got := read(c.line+"\r\n", options)
				got.want(t, c.request("/v/a.ts"))
				if !strings.HasPrefix(got.format, c.format) {
					t.Errorf("read as %s", got.format)
				}
			}
			read(c.line, Options{Key: rule(t, cachekey.Spec{Host: true})}).want(t, c.request("//h.example/v/a.ts"))
		})
	}
}

func TestEveryLayoutIsReadInsideEachEnvelope(t *testing.T) {
	for _, c := range vendorCases() {
		quoted, _ := json.Marshal(c.line + "\n")
		for _, envelope := range []string{
			`{"log":LINE,"stream":"stdout","time":"2030-01-01T00:00:00Z"}`,
			`{"file":"/data/edge.txt","host":"e1","message":LINE,"source_type":"file","timestamp":"2030-01-01T00:00:00Z"}`,
			`{"@timestamp":"2030-01-01T00:00:00Z","event":{"original":LINE},"log":{"file":{"path":"/var/log/a.log"}}}`,
		} {
			read(strings.Replace(envelope, "LINE", string(quoted), 1), Options{}).want(t, c.request("/v/a.ts"))
		}
	}
}

func TestAnEnvelopeMayHoldManyRecordsOrAnErrorLogOrTheSite(t *testing.T) {
	read(`{"records":[{"time":1,"url":"/a"},{"time":2,"url":"/b"}]}`+"\n\n"+`{"records":[]}`+"\n"+`{"records":[{"time":3,"url":"/c"}]}`, Options{}).
		want(t, trace.Request{Time: 1, Item: "/a"}, trace.Request{Time: 2, Item: "/b"}, trace.Request{Time: 3, Item: "/c"})
	const line = `"h - - [02/Jan/2026:03:04:05 +0000] \"GET /a HTTP/1.1\" 200 5"`
	got := read(`{"log":"[notice] start","stream":"stderr"}`+"\n"+`{"log":`+line+`,"host":"e1"}`+"\n"+`{"other":1}`, Options{Mapping: mapping(t, "site=host")})
	if strings.Join(got.others, "; ") != `1: standard error; 3: it has no "log"` || len(got.requests) != 1 || got.requests[0].Site != "e1" {
		t.Errorf("got %+v", got)
	}
}

func TestAWowzaStreamIsOneSession(t *testing.T) {
	log := "#Fields: " + tabs("date time tz x-event x-category x-status x-duration sc-bytes sc-stream-bytes x-sname x-file-size cs-uri-stem") + "\n"
	for _, row := range []string{
		"04:00:00 CET comment server 200 - - - - - -", "04:04:05 CET play stream 200 0.1 9 0 a.mp4 900 /l", "04:05:00 CET stop stream 200 55.0 209 200 a.mp4 900 /l",
		"04:05:45 CET destroy stream 200 100.0 309 300 a.mp4 900 /l", "04:05:46 CET disconnect cupertino 200 101.0 309 300 a.mp4 900 /l",
	} {
		log += tabs("2026-01-02 "+row) + "\n"
	}
	got := read(log, Options{})
	if want := (trace.Request{Time: instant, Item: "a.mp4", Size: 900, Bytes: 300, Duration: 100}); len(got.requests) != 1 || got.requests[0] != want || len(got.others) != 4 {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyAnObjectsGetIsARequestOfS3(t *testing.T) {
	const start = `0a b [02/Jan/2026:03:04:05 +0000] 192.0.2.1 - R1 `
	got := read(start+`REST.GET.BUCKET - "GET /?list HTTP/1.1" 200 - 90 - 1 1`+"\n"+start+`REST.COPY.OBJECT_GET a - 200 - - 90 - -`, Options{})
	if strings.Join(got.others, "; ") != "1: not GET.OBJECT; 2: not GET.OBJECT" || got.err != nil {
		t.Errorf("got %+v", got)
	}
}

func TestALineThatOnlyResemblesTheCombinedFormatNeedsItsFormatString(t *testing.T) {
	const start = `h - - [02/Jan/2026:03:04:05 +0000] "GET /a HTTP/1.1" 200 `
	for tail, variables := range map[string]string{
		`410 900 "-"`:       `$request_length $body_bytes_sent "$http_referer"`,
		`200 900`:           `$upstream_status $body_bytes_sent`,
		`410 MISS 900 "-"`:  `$request_length $_ $body_bytes_sent ...`,
		`"410" "900" "P/1"`: `"$request_length" "$bytes_sent" "$http_user_agent"`,
	} {
		if got := read(start+tail, Options{}); got.err == nil || !strings.Contains(got.err.Error(), "--line-format") {
			t.Errorf("%s: got %+v", tail, got)
		}
		pattern, err := lineformat.Parse(`$remote_addr - $remote_user [$time_local] "$request" $status ` + variables)
		if err != nil {
			t.Fatal(err)
		}
		read("Jan  2 03:04:05 edge nginx: "+start+tail, Options{LineFormat: pattern}).want(t, trace.Request{Time: instant, Item: "/a", Bytes: 900})
		read(start+tail, Options{LineFormat: pattern, Mapping: mapping(t, "site=remote_addr")}).want(t, trace.Request{Time: instant, Item: "/a", Site: "h", Bytes: 900})
	}
}

// FuzzDetection leaves the choice of the format, and so of the vendor, dialect and envelope, to the text.
func FuzzDetection(f *testing.F) {
	for _, c := range vendorCases() {
		quoted, _ := json.Marshal(c.line)
		f.Add(c.line, true)
		f.Add(`{"log":`+string(quoted)+"}\n"+`{"records":[`+c.line+`]}`, false)
	}
	f.Add("time,item,size,offset,bytes,cache,range\n1,a,9,3,0,hit,-2\n", false)
	f.Fuzz(func(t *testing.T, text string, host bool) {
		read(text, Options{Key: rule(t, cachekey.Spec{Host: host})}).wantWithinLimits(t)
	})
}
