package itemname

import (
	"strconv"
)

// Slice names the slice of a file, counted from 0.
func Slice(file string, index int64) string { return file + "#" + strconv.FormatInt(index, 10) }

// CutSlice is the inverse of Slice. Any other item is its own file.
func CutSlice(item string) (file string, index int64, isSlice bool) {
	at := len(item) - 1
	for at >= 0 && isDigit(item[at]) {
		at--
	}
	if at < 0 || item[at] != '#' {
		return item, 0, false
	}
	digits := item[at+1:]
	number, err := strconv.ParseUint(digits, 10, 31)
	if err != nil || (len(digits) > 1 && digits[0] == '0') {
		return item, 0, false
	}
	return item[:at], int64(number), true
}
