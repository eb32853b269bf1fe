package format

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"example.com/foresite/internal/trace"
)

// cacheWords are the words of vendors' cache statuses, such as TCP_REFRESH_MODIFIED. The first group
// that has a word of a status decides: HIT-FOR-PASS is a miss, and TCP_EXPIRED_HIT a hit. A hit means
// that no body reached the site, so one in a shield's or a parent's cache is a miss.
var cacheWords = []struct {
	status trace.CacheStatus
	words  []string
}{
	{trace.CacheMiss, strings.Fields("miss pass hitpass bypass pipe fwd modified partial remote originshieldhit")},
	{trace.CacheHit, strings.Fields("hit refreshhit stale updating revalidated unmodified old")},
	{trace.CacheMiss, strings.Fields("expired dynamic uncacheable nocache noconfig nostore")},
}

// maxCacheSpellings bounds the statuses that are remembered.
const maxCacheSpellings = 256

// parseCacheStatus reads the last of a list, which is that of the cache nearest the viewer.
func parseCacheStatus(text string) trace.CacheStatus {
	text = strings.ToLower(norm.NFKC.String(text[strings.LastIndexByte(text, ',')+1:]))
	text, _, _ = strings.Cut(text, " from ")
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	for _, group := range cacheWords {
		if slices.ContainsFunc(words, func(word string) bool { return slices.Contains(group.words, word) }) {
			return group.status
		}
	}
	return trace.CacheUnknown
}

// isCacheWord is for a cell whose name says nothing, so it must look like nothing else.
func isCacheWord(text string) bool {
	switch text {
	case "HIT", "MISS", "hit", "miss", "pass", "Hit", "Miss", "RefreshHit":
		return true
	}
	for i := range len(text) {
		if c := text[i]; c-'A' > 'Z'-'A' && c != '_' && c != '-' && c != ',' && c != ' ' {
			return false
		}
	}
	return parseCacheStatus(text) != trace.CacheUnknown
}

// parseFlag reads true or false.
func parseFlag(text string) (value, ok bool) {
	switch strings.ToLower(text) {
	case "true", "1", "yes":
		return true, true
	case "false", "0", "no":
		return false, true
	}
	return false, false
}

// parseCacheCell also reads the flag that some vendors log for a hit.
func parseCacheCell(text string) trace.CacheStatus {
	switch hit, isFlag := parseFlag(text); {
	case hit:
		return trace.CacheHit
	case isFlag:
		return trace.CacheMiss
	}
	return parseCacheStatus(text)
}

func (in *interpreter) cacheStatus(c *cells) trace.CacheStatus {
	text := c[fieldCache]
	if text == "" {
		if c[fieldCacheLookup] == "true" { // Google leaves out a false cacheHit
			return trace.CacheMiss
		}
		return trace.CacheUnknown
	}
	status, known := in.cacheSpellings[text]
	if !known {
		status = parseCacheCell(text)
		if len(in.cacheSpellings) < maxCacheSpellings && len(text) < maxLabelBytes {
			in.cacheSpellings[strings.Clone(text)] = status
		}
	}
	return status
}
