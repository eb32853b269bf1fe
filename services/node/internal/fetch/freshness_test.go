package fetch

import (
	"net/http"
	"slices"
	"testing"
	"time"
)

func TestFreshness(t *testing.T) {
	at := func(second int64) string { return time.Unix(second, 0).UTC().Format(http.TimeFormat) }
	for _, c := range []struct {
		header                []string
		validated, freshUntil int64
	}{
		{[]string{"Cache-Control", "public"}, 0, 0},
		{[]string{"Cache-Control", "public, Max-Age=60"}, 1000, 1060},
		{[]string{"Cache-Control", "max-age=60, s-maxage=600", "Age", "100"}, 900, 1500},
		{[]string{"Cache-Control", "max-age=0", "Expires", at(5000)}, 1000, 1001},
		{[]string{"Cache-Control", "max-age=soon"}, 1000, 1001},
		{[]string{"Cache-Control", "max-age=99999999999999999999"}, 1000, 1000 + 1<<31 - 1},
		{[]string{"Expires", at(5000), "Date", at(4000)}, 1000, 2000},
		{[]string{"Expires", at(5000)}, 1000, 5000},
		{[]string{"Expires", "0"}, 1000, 1001},
	} {
		header := http.Header{}
		for pair := range slices.Chunk(c.header, 2) {
			header.Set(pair[0], pair[1])
		}
		if validated, until := freshness(header, time.Unix(1000, 0)); validated != c.validated || until != c.freshUntil {
			t.Errorf("%v: got %d and %d, want %d and %d", c.header, validated, until, c.validated, c.freshUntil)
		}
	}
}
