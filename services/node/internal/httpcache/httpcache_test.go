package httpcache

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

func date(seconds int) string {
	return noon.Add(time.Duration(seconds) * time.Second).Format(http.TimeFormat)
}

// fields reads "Name: value | Name: value".
func fields(text string) http.Header {
	header := http.Header{}
	for line := range strings.SplitSeq(text, "|") {
		if name, value, found := strings.Cut(line, ":"); found {
			header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	return header
}

func exchange(status int, text string) Exchange {
	return Exchange{Response: &http.Response{StatusCode: status, Header: fields(text)}, Sent: noon, Received: noon}
}

// headOf describes a file of 100 bytes that came at noon.
func headOf(text string) *Head { return exchange(http.StatusOK, text).Head(100) }

func TestHowLongAnAnswerIsFresh(t *testing.T) {
	const byDefault = 999
	for text, want := range map[string]int64{
		"":                                       byDefault,
		"Cache-Control: public":                  byDefault,
		"Cache-Control: MAX-AGE=0060":            60,
		`Cache-Control: max-age="60"`:            60,
		"Cache-Control: max-age=60, max-age=600": 60,
		"Cache-Control: max-age=600 | Cache-Control: s-maxage=60": 60,
		`Cache-Control: note="a, max-age=600", max-age=60`:        60,
		"Cache-Control: max-age=-5":                               0,
		"Cache-Control: max-age=1.5":                              0,
		"Cache-Control: max-age=600, No-Cache":                    0,
		"Cache-Control: max-age=99999999999999999999999":          longestSeconds,
		"Cache-Control: max-age=60 | Expires: " + date(600):       60,
		"Expires: " + date(60):                                    60,
		"Expires: 0":                                              0,
		// Age counts once, whether the field or the date shows it. A date may have lost almost a second.
		"Cache-Control: max-age=60 | Age: 20":                        40,
		"Cache-Control: max-age=60 | Age: 20 | Date: " + date(-20):   40,
		"Cache-Control: max-age=60 | Date: " + date(-20):             41,
		"Expires: " + date(40) + " | Age: 20 | Date: " + date(-20):   40,
		"Expires: " + date(660) + " | Date: " + date(600):            60,
		"Cache-Control: max-age=60 | Age: soon":                      0,
		"Cache-Control: no-store | CDN-Cache-Control: max-age=60":    60,
		"Cache-Control: max-age=60 | CDN-Cache-Control: max-age=(":   60,
		`Cache-Control: max-age=60 | CDN-Cache-Control: max-age="9"`: 0,
		"Expires: " + date(60) + " | CDN-Cache-Control: public":      byDefault,
	} {
		head := headOf(text)
		isFresh := func(after time.Duration) bool { return head.Standing(noon.Add(after), byDefault*time.Second).Fresh }
		if end := time.Duration(want) * time.Second; isFresh(end) || (want > 0 && !isFresh(end-time.Millisecond)) {
			t.Errorf("%s: it should be fresh for %d s, and has %v from the age of %v", text, want, head.Lifetime(-1), head.Age(noon))
		}
	}
}

func TestTheWaitForAnAnswerCountsTowardsItsAge(t *testing.T) {
	e := exchange(http.StatusOK, "Age: 10")
	e.Received = noon.Add(3 * time.Second)
	if age := e.Head(1).Age(e.Received); age != 13*time.Second {
		t.Errorf("the age is %v", age)
	}
}

func TestWhatMayBeStored(t *testing.T) {
	for text, want := range map[string]bool{
		"": true, "Cache-Control: no-cache | ETag: \"1\"": true, "Cache-Control: no-cache": false, "Cache-Control: max-age=0, stale-if-error=9": true,
		"Cache-Control: Private": false, `Cache-Control: private="Set-Cookie"`: false, `Cache-Control: a="b, no-store`: false,
		"Cache-Control: private | CDN-Cache-Control: max-age=60": true, "Cache-Control: max-age=60 | CDN-Cache-Control: No-Store": false,
		"Cache-Control: max-age=60 | CDN-Cache-Control: private": false, "Set-Cookie: a=b": false, "Vary: Origin | Vary: , *": false,
		"Content-Type: application/x-mpegURL": false, "Content-Type: application/dash+xml | Cache-Control: max-age=1": true,
	} {
		if err := headOf(text).CheckStorable("/a"); (err == nil) != want {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestOnlyAStrongValidatorJoinsTwoTransfers(t *testing.T) {
	for text, want := range map[string]bool{
		`ETag: "1"`: true, "Last-Modified: " + date(-60): true,
		"": false, `ETag: W/"1" | Last-Modified: ` + date(-60): false, "Last-Modified: " + date(-59): false, "Last-Modified: lately": false,
	} {
		if head := headOf(text); head.SameVersion(headOf(text)) != want || !head.SameVersion(head.Renewed(exchange(http.StatusNotModified, ""))) {
			t.Errorf("%s: want %t", text, want)
		}
	}
	if head := headOf(`ETag: "1"`); head.SameVersion(headOf(`ETag: "2"`)) || head.SameVersion(headOf(`ETag: "1"`).Sized(7)) {
		t.Error("another tag or size is the same version")
	}
}

func TestWhichFieldsAreKeptAndRenewed(t *testing.T) {
	head := exchange(http.StatusPartialContent, `ETag: "1" | A: 1 | B: 1 | Connection: C | C: 1 | Keep-Alive: 1 | Foresite-Cache: hit | `+
		"Content-Range: bytes 0-1/100 | Content-Length: 2 | Content-MD5: x | Alt-Svc: h3").Head(100)
	head = head.Renewed(exchange(http.StatusNotModified, `ETag: "2" | B: 2 | D: 2 | Content-Encoding: gzip | Content-Length: 0`))
	if want := fields(`ETag: "1" | A: 1 | B: 2 | D: 2 | Date: ` + date(0)); !reflect.DeepEqual(head.Header, want) {
		t.Errorf("got %v", head.Header)
	}
}

func TestConditionsAndRanges(t *testing.T) {
	head := headOf(`ETag: "1" | Last-Modified: ` + date(-600))
	for text, want := range map[string]string{
		"": "200 [{0 100}]", "Range: bytes=5-9": "206 [{5 10}]", "Range: BYTES=90-999999999999999999999": "206 [{90 100}]",
		"Range: bytes=-500": "206 [{0 100}]", "Range: bytes=100-, 3-3": "206 [{3 4}]", "Range: bytes=0-,0-": "200 [{0 100}]",
		"Range: bytes=100-": "416 []", "Range: bytes=-0": "416 []", "Range: bytes=9-1": "416 []", "Range: bytes=5": "416 []",
		"Range: seconds=1-2": "200 [{0 100}]", "Range: bytes=" + strings.Repeat("1-1,", maxSpans+1): "200 [{0 100}]",
		`Range: bytes=5-9 | If-Range: "1"`: "206 [{5 10}]", `Range: bytes=5-9 | If-Range: W/"1"`: "200 [{0 100}]",
		"Range: bytes=5-9 | If-Range: " + date(-600): "206 [{5 10}]", "Range: bytes=500- | If-Range: " + date(-1): "200 [{0 100}]",
		`If-None-Match: "a,b", W/"1"`: "304 []", "If-None-Match: *": "304 []", "If-Modified-Since: " + date(-600): "304 []",
		`If-None-Match: "2" | If-Modified-Since: ` + date(0): "200 [{0 100}]", "If-Modified-Since: " + date(-601): "200 [{0 100}]",
		`If-Match: W/"1"`: "412 []", "If-Unmodified-Since: " + date(-601): "412 []", `If-Match: "1" | If-Unmodified-Since: ` + date(-601): "200 [{0 100}]",
	} {
		answer := head.Answer(&http.Request{Header: fields(text)})
		if got := fmt.Sprint(answer.Status, " ", answer.Spans); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestWhichRequestsACopyFits(t *testing.T) {
	for _, c := range []struct {
		answer, asked, request string
		want                   Fit
	}{
		{"Vary: accept-encoding", "", "Accept-Encoding: br", Fits},
		{"Vary: A, b", "A: 1 | A: 2", "A: 1, 2 | C: 3", Fits},
		{"Vary: A", "", "A:", OtherVariant},
		{"Vary: Origin, A", "Origin: a | A: 1", "Origin: b", OtherVariant},
		{"Vary: Origin", "Origin: a", "", OtherOrigin},
		{"Access-Control-Allow-Origin: *", "", "Origin: a", Fits},
		{"Access-Control-Allow-Origin: a", "Origin: a", "Origin: b", MayLackCORS},
		{"", "Origin: a", "Origin: a", Fits},
	} {
		e := exchange(http.StatusOK, c.answer)
		e.Request = fields(c.asked)
		if got := e.Head(1).Fit(fields(c.request)); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

// FuzzAnswer holds that a stored head reads back the same, and that no request gets bytes from outside the file.
func FuzzAnswer(f *testing.F) {
	f.Add(`Cache-Control: max-age=5, a="b" | ETag: "1" | Vary: Range`, `Range: bytes=0-1,-5 | If-Range: "1"`, "bytes 0-9/10")
	f.Add("CDN-Cache-Control: max-age=1;a=?0, b=(1 2) | Age: 7", "Range: bytes=99999999999999999999-", "bytes -5/10")
	f.Fuzz(func(t *testing.T, answer, request, contentRange string) {
		if span, size, valid := ParseContentRange(contentRange); valid && (span.Start < 0 || span.Length() < 1 || span.End > size) {
			t.Fatalf("%v of %d", span, size)
		}
		if strings.ContainsAny(answer+request, "\t\n?") { // no field's name has them, and a tab in a value is a space
			return
		}
		e := exchange(http.StatusOK, answer)
		e.Request = fields(request)
		head := e.Head(100)
		again, err := ParseHead(string(head.AppendText(nil)))
		if err != nil || !reflect.DeepEqual(again.Header, head.Header) || !reflect.DeepEqual(again.rules, head.rules) ||
			!again.Born.Equal(head.Born) || !again.SameVersion(head) {
			t.Fatalf("%+v reads back as %+v, %v", head, again, err)
		}
		given := head.Answer(&http.Request{Header: e.Request})
		head.Describe(httptest.NewRecorder().Header(), given, noon)
		for _, span := range given.Spans {
			if span.Start < 0 || span.Length() < 1 || span.End > head.Size {
				t.Fatalf("%+v", given)
			}
		}
	})
}
