package format

import (
	"cmp"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/cell"
)

var errNoHost = errors.New("it names no host to keep in the item: log one, or name its column with --map host=NAME or --line-format")

func (in *interpreter) item(c *cells) string {
	item := c[fieldItem]
	if in.columns[fieldItem].quirk == slashless && !cell.Missing(item) && !looksLikeURL(item) {
		item = "/" + item
	}
	keyed := in.urls || in.options.KeyAll || (in.options.Key.KeepsHost() && in.has(fieldHost))
	if keyed && looksLikeURL(item) {
		if in.columns[fieldSite].quirk == cloudFrontEdge { // it escapes a URL once more as it logs it
			item = strings.ReplaceAll(item, "%25", "%")
		}
		return in.urlItem(item, c)
	}
	if item == "" || (in.urls && item == "-") {
		in.err = cmp.Or(in.err, errors.New("the item is missing"))
	}
	if in.options.KeepScheme && !in.canonical && !in.options.Catalog {
		in.err = cmp.Or(in.err, errNoHost)
	}
	item = in.text(fieldItem, item, maxItemBytes)
	if in.verbatim || strings.HasPrefix(item, "/") {
		return item
	}
	return norm.NFC.String(item)
}

// urlItem reads a URL that was saved in the Western code page as its text. Other stray bytes are escaped.
func (in *interpreter) urlItem(target string, c *cells) string {
	if path, plain := plainPath(target); plain && in.plainKey && len(path) <= maxItemBytes {
		item, changes := cachekey.DropTokens(path)
		in.changes |= changes
		return item
	}
	if !utf8.ValidString(target) && in.options.Encoding == nil {
		if western, ok := textfile.RepairWestern(target); ok {
			target, in.repaired = western, true
		}
	}
	url := cachekey.Split(target)
	if url.Query == "" && !cell.Missing(c[fieldQuery]) {
		url.Query = strings.TrimPrefix(c[fieldQuery], "?")
	}
	if url.Host == "" && !cell.Missing(c[fieldHost]) {
		url.Host = c[fieldHost]
	}
	if url.Host == "" && in.options.Key.KeepsHost() {
		in.err = cmp.Or(in.err, errNoHost)
	}
	item, changes := in.options.Key.Item(url)
	in.changes |= changes
	if in.options.KeepScheme {
		item = url.Scheme + item
	}
	return in.text(fieldItem, item, maxItemBytes)
}

func looksLikeURL(text string) bool {
	if strings.HasPrefix(text, "/") || cachekey.IsAbsolute(text) {
		return true
	}
	_, query, _ := strings.Cut(text, "?")
	return strings.Contains(query, "=")
}

// plainPath is the short cut for nearly every URL in a server's log: ASCII without a host or an escape.
func plainPath(url string) (path string, plain bool) {
	end := 0
	for end < len(url) && !endsPlainPath[url[end]] {
		end++
	}
	return url[:end], end > 0 && url[0] == '/' && (end == len(url) || url[end] == '?' && utf8.ValidString(url[end:]))
}

var endsPlainPath = func() (ends [256]bool) {
	for c := range ends {
		ends[c] = c >= utf8.RuneSelf || strings.IndexByte(`?%\`, byte(c)) >= 0
	}
	return ends
}()
