package lineformat

import (
	"strings"
	"testing"
)

// cut spells a line's cells as name=value, or gives the error.
func cut(t *testing.T, format, line string) string {
	t.Helper()
	pattern, err := Parse(format)
	if err != nil {
		return err.Error()
	}
	cells, err := pattern.NewMatcher().Match(line)
	if err != nil {
		return err.Error()
	}
	var pairs []string
	for i, name := range pattern.Names() {
		pairs = append(pairs, name+"="+cells[i])
	}
	return strings.Join(pairs, "|")
}

func TestAFormatIsReadAsItsServerWritesIt(t *testing.T) {
	const when = "02/Jan/2026:03:04:05 +0000"
	for _, c := range []struct{ format, line, want string }{
		{`[$time_local] "$request" $status`, `[` + when + `] "GET /a \"b\" HTTP/1.1" 200`, `time_local=` + when + `|request=GET /a \"b\" HTTP/1.1|status=200`},
		{"log_format main escape=json '$msec \"$uri\" '\n   '$status';", `1.5 "/a b" 200`, "msec=1.5|uri=/a b|status=200"},
		{`'$msec\t$uri'`, "1\t/a", "msec=1|uri=/a"},
		{`"$host" "$uri"`, `"h" "/a"`, "host=h|uri=/a"},
		{`$time_local $request $host`, when + ` GET /a HTTP/2.0 h`, "time_local=" + when + "|request=GET /a HTTP/2.0|host=h"},
		{`$scheme://$host$request_uri ${status}s`, "http://h/a?b 200s", "scheme=http|host=h|request_uri=/a?b|status=200"},
		{`$uri$is_args$args $status`, "/a?b=1 200", "uri=/a?b=1|status=200"},
		{`$upstream_status $upstream_addr $bytes_sent`, "502, 200 a:1, b:1 : c:1 7", "upstream_status=502, 200|upstream_addr=a:1, b:1 : c:1|bytes_sent=7"},
		{`$http_user_agent $status $sent_http_content_range $host`, "Player 2 (TV) 206 bytes 0-1/9 h", "http_user_agent=Player 2 (TV)|status=206|sent_http_content_range=bytes 0-1/9|host=h"},
		{`$status $upstream_cache_status $bytes_sent`, "200  7", "status=200|upstream_cache_status=|bytes_sent=7"},
		{`{"u":"$uri","s":$status}`, `{"u":"/a\"b","s":200}`, `uri=/a\"b|status=200`},
		{`$status "$request" ...`, `200 - and more`, "status=200|request=-"},
		{
			`LogFormat "%v:%p %h %t \"%r\" %>s %O \"%!200{Range}i\" %{cache-status}e" edge`, `h:80 c [` + when + `] "GET /a" 206 9 "bytes=0-8" cache hit`,
			"server_name=h|%p=80|remote_addr=c|time_local=" + when + "|request=GET /a|status=206|bytes_sent=9|http_range=bytes=0-8|cache-status=cache hit",
		},
		{`%{%Y-%m-%d %T}t %U%q 100%% %b`, "2026-01-02 03:04:05 /a?b 100% -", "time=2026-01-02 03:04:05|uri=/a?b|body_bytes_sent=-"},
		{`%{end:msec}t %{%F}t %{%z}t`, "17 2026-01-02 +0100", "msec=17|date=2026-01-02|log_zone=+0100"},
	} {
		if got := cut(t, c.format, c.line); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.format, got, c.want)
		}
	}
}

func TestALineOfAnotherFormatIsRefused(t *testing.T) {
	for _, c := range []struct{ format, line, want string }{
		{`$status $body_bytes_sent "$http_referer"`, `200 410 900 "-"`, "variable 3, http_referer"},
		{`$status $body_bytes_sent`, `200 410 900`, "variable 2, body_bytes_sent"},
		{`$status $host`, `200 h more`, "variable 2, host"},
		{`$status $body_bytes_sent $host`, `200 MISS 900`, "variable 2, body_bytes_sent"},
		{`[$msec]`, `1`, "does not start"},
		{`$status$bytes_sent`, ``, "cannot be told apart"},
		{`combined`, ``, "a format has 1 to 256 variables"},
	} {
		if got := cut(t, c.format, c.line); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.format, got, c.want)
		}
	}
}

// FuzzMatch holds that cells are parts of the line, in order.
func FuzzMatch(f *testing.F) {
	f.Add(`$a "$http_b" $upstream_c [$time_local] ...`, `1 "x" 2, 3 [02/Jan/2026:03:04:05 +0000] y`)
	f.Add(`LogFormat "%h %{%T %z}t \"%r\"" x`, `h 01:02:03 +0000 "GET /"`)
	f.Fuzz(func(t *testing.T, format, line string) {
		patterns := []*Pattern{Layouts()[len(format)%len(Layouts())].Pattern}
		if parsed, err := Parse(format); err == nil {
			patterns = append(patterns, parsed)
		}
		for _, pattern := range patterns {
			cells, _ := pattern.NewMatcher().Match(line)
			rest := line
			for _, cell := range cells {
				_, after, found := strings.Cut(rest, cell)
				if !found {
					t.Fatalf("%q is not next in the line", cell)
				}
				rest = after
			}
		}
	})
}
