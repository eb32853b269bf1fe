// Package itemname reads what an item's name says about it.
package itemname

import (
	"path"
	"slices"
	"strconv"
	"strings"
)

var segmentExtensions = []string{".ts", ".m4s", ".cmfv", ".cmfa", ".m4f"}

// Title takes the folder of an HLS or DASH segment for its title, and the last number in its name for
// its place. Any other item has neither.
func Title(item string) (title string, segment int64) {
	folder, name := path.Split(item)
	extension := path.Ext(name)
	if folder == "/" || !slices.Contains(segmentExtensions, strings.ToLower(extension)) {
		return "", 0
	}
	stem := strings.TrimSuffix(name, extension)
	digits := stem[len(strings.TrimRight(stem, "0123456789")):]
	if number, err := strconv.ParseUint(digits, 10, 20); err == nil { // a larger one is a timestamp
		segment = int64(number) + 1
	}
	return strings.TrimSuffix(folder, "/"), segment
}
