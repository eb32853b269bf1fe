package fetch

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

// freshness reads when the origin last vouched for an answer and when its lifetime ends, in Unix
// seconds (RFC 9111). Both are zero if it states no lifetime. One that has already ended gets the rest
// of this second, which bounds the checks on a hot item.
func freshness(header http.Header, now time.Time) (validated, freshUntil int64) {
	age, _ := strconv.ParseUint(header.Get("Age"), 10, 31)
	validated = now.Unix() - int64(age)
	if lifetime, stated := maxAge(header); stated {
		freshUntil = validated + lifetime
	} else if header.Get("Expires") == "" {
		return 0, 0
	} else if expires, err := http.ParseTime(header.Get("Expires")); err == nil {
		date, err := http.ParseTime(header.Get("Date")) // the source's clock may differ from ours
		if err != nil {
			date = now
		}
		freshUntil = now.Unix() + expires.Unix() - date.Unix()
	}
	return validated, max(freshUntil, now.Unix()+1)
}

func maxAge(header http.Header) (seconds int64, stated bool) {
	for _, name := range []string{"s-maxage=", "max-age="} {
		for _, directive := range tokens(header, "Cache-Control") {
			if value, found := strings.CutPrefix(directive, name); found {
				number, _ := strconv.ParseUint(strings.Trim(value, `"`), 10, 31) // too large is the largest, and invalid is zero
				return int64(number), true
			}
		}
	}
	return 0, false
}
