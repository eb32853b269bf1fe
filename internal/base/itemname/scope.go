package itemname

import (
	"iter"
	"strings"
)

// A scope is what an operator's order covers: an item, a file with its slices and queries, or a folder
// with everything under it. Scopes ignore the differences of spelling that an origin may ignore, so that
// no other spelling gets round an order.

// Scope is the form in which an order's name equals one of an item's Scopes.
func Scope(order string) string {
	if !strings.HasPrefix(order, "/") {
		return order
	}
	path, rest := cutPath(order)
	return plainPath(path) + rest
}

// Scopes yields every scope that covers an item, the narrowest first. A name that is no path has only its own.
func Scopes(item string) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !strings.HasPrefix(item, "/") {
			yield(item)
			return
		}
		path, rest := cutPath(item)
		path = plainPath(path)
		query, _, isSlice := CutSlice(rest)
		if !yieldEach(yield, path, rest, query, isSlice) || !strings.HasPrefix(path, "//") {
			return
		}
		// An order that names no host holds on every host.
		_, onHost, _ := strings.Cut(path[len("//"):], "/")
		yieldEach(yield, "/"+onHost, rest, query, isSlice)
	}
}

func yieldEach(yield func(string) bool, path, rest, query string, isSlice bool) bool {
	if isSlice && !yield(path+rest) {
		return false
	}
	if query != "" && !yield(path+query) {
		return false
	}
	for end := len(path); end > 1; end = strings.LastIndexByte(path[:end], '/') {
		if !yield(path[:end]) {
			return false
		}
	}
	return yield("/")
}

// Covers reports whether a scope is one of an item's.
func Covers(scope, item string) bool {
	for found := range Scopes(item) {
		if found == scope {
			return true
		}
	}
	return false
}

func cutPath(item string) (path, rest string) {
	if at := strings.IndexAny(item, "?#"); at >= 0 {
		return item[:at], item[at:]
	}
	return item, ""
}

// plainPath undoes every escape, and drops empty segments. The two slashes before a host stay.
func plainPath(path string) string {
	start := 1
	if strings.HasPrefix(path, "//") {
		start = 2
	}
	rest := path[start:]
	if !strings.Contains(rest, "%") && !strings.Contains(rest, "//") && !strings.HasSuffix(rest, "/") {
		return path
	}
	plain := []byte(path[:start])
	for len(rest) > 0 {
		c, width := unescape(rest)
		if c != '/' || plain[len(plain)-1] != '/' {
			plain = append(plain, c)
		}
		rest = rest[width:]
	}
	return "/" + strings.TrimSuffix(string(plain[1:]), "/")
}
