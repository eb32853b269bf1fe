package jetstream

import "example.com/foresite/schemas"

// Split cuts entries into runs whose JSON fits in a message, even with every byte of text escaped.
// There is always one run, and none is nil.
func Split[T any](entries []T, textBytes func(*T) int) [][]T {
	const perEntry, perByte = 200, len(`\u0000`)
	if len(entries) == 0 {
		return [][]T{{}}
	}
	var runs [][]T
	first, size := 0, 0
	for i := range entries {
		next := perEntry + perByte*textBytes(&entries[i])
		if size+next > schemas.MaxTableBytes && i > first {
			runs, first, size = append(runs, entries[first:i]), i, 0
		}
		size += next
	}
	return append(runs, entries[first:])
}
