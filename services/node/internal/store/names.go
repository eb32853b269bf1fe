package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/schemas"
)

// The parts of the folder.
const (
	// ItemsDir holds items under their URL paths. It is what a web server may serve.
	ItemsDir = "items"
	// otherDir holds slices, and the items whose paths the file system cannot spell, such as /a beside /a/b.
	otherDir  = "other"
	indexFile = "index"
	// scratchDir holds fills in progress.
	scratchDir = "scratch"
	stateFile  = "node.json"
	lockFile   = "lock"
)

// ErrBadName marks a name that is no item.
var ErrBadName = errors.New("not the URL path of an item")

// maxNameBytes leaves room in an event for the number of a slice.
const maxNameBytes = schemas.MaxItemBytes - len("#2147483647")

// CheckName accepts an escaped URL path that no server could resolve to somewhere above its root,
// with any query that the cache key keeps.
func CheckName(item string) error {
	if len(item) > maxNameBytes {
		return fmt.Errorf("%w: it is longer than %d bytes", ErrBadName, maxNameBytes)
	}
	path, query, _ := strings.Cut(item, "?")
	plain, err := url.PathUnescape(path)
	switch {
	case err != nil || !utf8.ValidString(item):
		return fmt.Errorf("%w: it is badly escaped", ErrBadName)
	case !strings.HasPrefix(item, "/"):
		return fmt.Errorf("%w: it does not start with a slash", ErrBadName)
	case strings.Contains(item, "#") || strings.ContainsFunc(query, unicode.IsControl):
		return fmt.Errorf("%w: it has a fragment, or a control character in its query", ErrBadName)
	case strings.ContainsFunc(plain, func(r rune) bool { return r < ' ' || r == 0x7f || r == '\\' }):
		return fmt.Errorf("%w: it has a backslash or a control character", ErrBadName)
	}
	for segment := range strings.SplitSeq(plain, "/") {
		// Servlet containers read "..;x" as "..".
		if name, _, _ := strings.Cut(segment, ";"); name == ".." || name == "." {
			return fmt.Errorf("%w: it has a dot segment", ErrBadName)
		}
	}
	return nil
}

// checkItem accepts a file or a slice of one.
func checkItem(item string) error {
	file, _, _ := itemname.CutSlice(item)
	return CheckName(file)
}

// hasOneSpelling is false for a name such as /a%2Bb, whose file a web server would also give for /a+b.
func hasOneSpelling(item string) bool { return itemname.FromPath(item) == item }

// servedPath is where a web server would look for a checked name, or "" if that is ambiguous.
func servedPath(item string) string {
	plain, _ := url.PathUnescape(item)
	if strings.ContainsAny(item, "?#") || strings.HasSuffix(plain, "/") || strings.Contains(plain, "//") || strings.Count(plain, "/") != strings.Count(item, "/") {
		return ""
	}
	return ItemsDir + plain
}

func otherPath(item string) string { return otherDir + "/" + hashOf(item) }

func hashOf(item string) string {
	sum := sha256.Sum256([]byte(item))
	return hex.EncodeToString(sum[:20])
}
