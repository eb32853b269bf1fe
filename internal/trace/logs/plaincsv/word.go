package plaincsv

import (
	"encoding/binary"
)

// A word is eight bytes of a text, the first of them lowest, which are tested all at once. A test sets
// the high bit of the first byte that meets it, and of none before that.
const (
	wordBytes = 8
	eachByte  = 0x0101010101010101
	highBits  = 0x80 * eachByte
)

var powersOfTen = [16]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

func wordAt(data []byte, at int) uint64 {
	return binary.LittleEndian.Uint64(data[at : at+wordBytes : at+wordBytes])
}

// unmarked is the number of bytes before the one that a test has found, or all eight. It sums
// them by a product, since the instruction that counts bits is slow on some processors.
func unmarked(marks uint64) uint16 {
	return uint16((marks - 1) &^ marks >> 7 & eachByte * eachByte >> 56)
}

func nonDigits(w uint64) uint64 { return ((w - '0'*eachByte) | (w + (0x7f-'9')*eachByte)) & highBits }

// unusual finds a delimiter, which is given in every byte of a word, or what is not from '#' to '~'.
func unusual(w, delimiters uint64) uint64 {
	return ((w - '#'*eachByte) | (w + eachByte) | ((w ^ delimiters) - eachByte)) & highBits
}

// digitMasks keep the values of a word's last digits, by their number.
var digitMasks = func() (masks [16]uint64) {
	for digits := range wordBytes + 1 {
		masks[digits] = 0x0f * eachByte << (64 - 8*digits)
	}
	return masks
}()

// digitsValue is the number that a word's last digits spell. It joins them in pairs, fours and eights.
func digitsValue(w uint64, digits uint16) uint64 {
	w &= digitMasks[digits%16]
	w = w * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	w = w * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return w * (10000<<32 + 1) >> 32
}
