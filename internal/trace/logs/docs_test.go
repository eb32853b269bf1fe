package logs

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/trace"
)

const newYear = 1767225600

func manual(t *testing.T) string {
	t.Helper()
	return checkout.Read(t, "docs/reference/logs.md")
}

func TestTheManualsExamplesNeedNoFlags(t *testing.T) {
	formats, _, _ := strings.Cut(manual(t), "\n## Columns")
	var got []trace.Request
	for _, block := range regexp.MustCompile("(?s)```(?:csv|json|text)\n(.*?)```").FindAllStringSubmatch(formats, -1) {
		got = append(got, mustScan(t, openText(t, block[1], Options{Strict: true}))...)
	}
	response := func(site string) trace.Request {
		return trace.Request{Time: newYear, Item: "/heat.mp4", Site: site, Size: 5000, Bytes: 5000}
	}
	squid := response("")
	squid.Cache = trace.CacheMiss
	wantEqual(t, got, []trace.Request{
		{Time: newYear, Item: "heat", Site: "v1", Size: 2.7e9, Bitrate: 4e6, Duration: 1800, Category: "drama", User: "u17"},
		{Time: newYear, Item: "heat", Site: "v1", Size: 2.7e9, Duration: 1800},
		response("v1"), response("LHR"), response("LHR"), response(""), squid, response("v1"), response("LHR62-C2"),
		{Time: newYear, Item: "42", Size: 5000},
	})
}

func TestTheRecommendedNginxFormatGivesWholeSizes(t *testing.T) {
	template := regexp.MustCompile(`log_format foresite escape=json '(.*)';`).FindStringSubmatch(manual(t))[1]
	line := func(url, status, sent, length, span string) string {
		variables := map[string]string{
			"msec": "1767225600.123", "request_method": "GET", "request_uri": url, "status": status,
			"body_bytes_sent": sent, "sent_http_content_length": length, "sent_http_content_range": span,
		}
		return os.Expand(template, func(name string) string { return variables[name] }) + "\n"
	}
	log := line("/cut?token=1", "200", "300", "1000", "") + line("/part", "206", "100", "100", "bytes 0-99/2000") +
		line("/same", "304", "0", "", "") + line("/chunked", "200", "700", "", "")
	wantEqual(t, mustScan(t, openText(t, log, Options{Strict: true})), []trace.Request{
		{Time: newYear, Item: "/cut", Site: "SITE", Size: 1000, Bytes: 300},
		{Time: newYear, Item: "/part", Site: "SITE", Size: 2000, Bytes: 100, Ranged: true},
		{Time: newYear, Item: "/chunked", Site: "SITE", Size: 700, Bytes: 700},
	})
}
