package jetstream

import (
	"cmp"

	"example.com/foresite/schemas"
)

// frameBytes is room for what a message has beside its entries or its table: a batch's head with the longest
// names, or the numbers in an envelope.
const frameBytes = 2 << 10

// MessageBytes is the most that a message may have, headers and all, by the server's max_payload and the streams' own limit.
func (s *Streams) MessageBytes() int {
	const usual = 1 << 20 // until a server has said
	payload := int(cmp.Or(s.Conn().MaxPayload(), usual))
	return min(payload, cmp.Or(int(s.messageLimit.Load()), payload))
}

// Split cuts entries into runs whose JSON fits in a message of some bytes, even with every byte of text escaped.
// There is always one run, and none is nil.
func Split[T any](messageBytes int, entries []T, textBytes func(*T) int) [][]T {
	const perEntry, perByte = 200, len(`\u0000`)
	if len(entries) == 0 {
		return [][]T{{}}
	}
	var runs [][]T
	first, size, limit := 0, 0, min(schemas.MaxTableBytes, messageBytes-frameBytes)
	for i := range entries {
		next := perEntry + perByte*textBytes(&entries[i])
		if size+next > limit && i > first {
			runs, first, size = append(runs, entries[first:i]), i, 0
		}
		size += next
	}
	return append(runs, entries[first:])
}
