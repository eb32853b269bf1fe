package cachekey

import "strings"

// URL is a request's target, taken apart but still escaped. Scheme ends in its colon.
type URL struct{ Scheme, Host, Path, Query string }

// Split takes an absolute URL or a path apart. Unlike net/url it refuses nothing, since logs hold anything.
func Split(target string) URL {
	var url URL
	url.Path, url.Query, _ = strings.Cut(target, "?")
	if end := schemeEnd(url.Path); end > 0 {
		url.Scheme = url.Path[:end]
		url.Host, url.Path = cutHost(url.Path[end+len("//"):])
	}
	return url
}

// IsAbsolute reports whether a text starts like https://.
func IsAbsolute(text string) bool { return schemeEnd(text) > 0 }

// schemeEnd is the index after the colon, or zero.
func schemeEnd(text string) int {
	at := strings.Index(text[:min(len(text), len("https://"))], "://")
	if at < 1 || text[0] == '/' {
		return 0
	}
	return at + 1
}

func cutHost(text string) (host, path string) {
	if at := strings.IndexByte(text, '/'); at >= 0 {
		return text[:at], text[at:]
	}
	return text, ""
}

// plainHost gives the spellings of one host one form.
func plainHost(host string) string {
	host = strings.TrimSuffix(host, ":443")
	host = strings.TrimSuffix(host, ":80")
	return strings.ToLower(strings.TrimSuffix(host, "."))
}
