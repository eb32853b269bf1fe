package httpcache

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dunglas/httpsfv"
)

// unstated is a span of time that the origin did not give.
const unstated time.Duration = -1

// longestSeconds stands for every longer time (RFC 9111, section 1.2.2).
const longestSeconds = 1 << 31

// rules are what an answer's fields say to a shared cache.
type rules struct {
	lifetime, whileRevalidating, ifError time.Duration
	// unshared is the directive that forbids storing, if any.
	unshared   string
	neverStale bool
	// vary leaves out Accept-Encoding, for which a node always asks the same.
	vary []string
}

// directives are by name in lower case. One without an argument has an empty value.
type directives map[string]string

func readRules(header http.Header) rules {
	found, targeted := targetedDirectives(header["Cdn-Cache-Control"])
	if !targeted {
		found = plainDirectives(header["Cache-Control"])
	}
	r := rules{
		lifetime: found.seconds("s-maxage"), whileRevalidating: found.seconds("stale-while-revalidate"), ifError: found.seconds("stale-if-error"),
		unshared: found.first("no-store", "private"), neverStale: found.first("must-revalidate", "proxy-revalidate", "s-maxage", "no-cache") != "",
		vary: varyingFields(header),
	}
	if r.lifetime == unstated {
		r.lifetime = found.seconds("max-age")
	}
	if r.lifetime == unstated && !targeted {
		r.lifetime = untilExpires(header)
	}
	if found.first("no-cache") != "" {
		r.lifetime = 0
	}
	return r
}

func plainDirectives(lines []string) directives {
	if len(lines) == 0 {
		return nil
	}
	found := directives{}
	for member := range members(lines) {
		name, value, _ := strings.Cut(member, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		if _, twice := found[name]; !twice {
			found[name] = strings.Trim(value, `"`)
		}
	}
	return found
}

// targetedDirectives reads CDN-Cache-Control. Where it is valid, Cache-Control and Expires are for
// browsers alone (RFC 9213).
func targetedDirectives(lines []string) (found directives, valid bool) {
	if len(lines) == 0 {
		return nil, false
	}
	// The syntax wants names in lower case, but No-Store is too plain a wish to ignore.
	dictionary, err := httpsfv.UnmarshalDictionary([]string{strings.ToLower(strings.Join(lines, ","))})
	if err != nil || len(dictionary.Names()) == 0 {
		return nil, false
	}
	found = directives{}
	for _, name := range dictionary.Names() {
		member, _ := dictionary.Get(name)
		item, _ := member.(httpsfv.Item)
		if number, isInteger := item.Value.(int64); isInteger {
			found[name] = strconv.FormatInt(number, 10)
		} else if item.Value != false {
			found[name] = ""
		}
	}
	return found, true
}

func (d directives) first(names ...string) string {
	at := slices.IndexFunc(names, func(name string) bool { _, has := d[name]; return has })
	if at < 0 {
		return ""
	}
	return names[at]
}

// seconds is zero for an argument that makes no sense, so that the answer is stale.
func (d directives) seconds(name string) time.Duration {
	text, has := d[name]
	if !has {
		return unstated
	}
	span, _ := parseSeconds(text)
	return span
}

func parseSeconds(text string) (span time.Duration, valid bool) {
	number, err := strconv.ParseUint(text, 10, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, false
	}
	return time.Duration(min(number, longestSeconds)) * time.Second, true
}

func untilExpires(header http.Header) time.Duration {
	if header["Expires"] == nil {
		return unstated
	}
	expires, expiresErr := http.ParseTime(header.Get("Expires"))
	date, dateErr := http.ParseTime(header.Get("Date"))
	if cmp.Or(expiresErr, dateErr) != nil {
		return 0
	}
	return min(max(0, expires.Sub(date)), longestSeconds*time.Second)
}
