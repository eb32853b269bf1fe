package format

import (
	"math"
	"strings"
)

// gridRows is the most lines that are read at once.
const gridRows = 128

// grid reads the cells of many lines, a column at a time. It sets the speed of a backtest: along a line
// each cell must wait for the one before, but down a column the processor works on several at once.
type grid struct {
	// room has the text from its second word on, and a word either side of any offset. That spares a
	// check of each index.
	room [1<<16 + 2*wordBytes]byte
	// starts has each line's offset, and that after the last.
	starts [gridRows + 1]uint16
	// next has the offset of each line's next cell.
	next [gridRows]uint16
	// rows is the number of lines before the first that has been declined.
	rows int
	// ends marks the bytes at which a text stops.
	ends      [256]bool
	delimiter byte
}

type span struct{ start, end uint16 }

func newGrid(delimiter byte) *grid {
	g := &grid{delimiter: delimiter}
	for c := range g.ends {
		g.ends[c] = c < ' ' || c > '~' || c == '"' || byte(c) == delimiter
	}
	return g
}

// load takes the first whole lines of a text, as far as they are no longer than a label may be.
func (g *grid) load(text string, most int) {
	text = text[:min(len(text), math.MaxUint16-wordBytes)]
	rows, taken := 0, 0
	for most = min(most, gridRows); rows < most; rows++ {
		length := strings.IndexByte(text[taken:], '\n')
		if uint(length) >= maxLabelBytes {
			break
		}
		g.starts[rows] = uint16(taken)
		taken += length + 1
	}
	g.starts[rows], g.rows = uint16(taken), rows
	copy(g.room[wordBytes:], text[:taken])
	copy(g.next[:], g.starts[:rows])
}

// loadLine takes one line that has no line end, and is shorter than a label may be.
func (g *grid) loadLine(line string) {
	g.room[wordBytes+copy(g.room[wordBytes:], line)] = '\n'
	g.starts[1], g.next[0], g.rows = uint16(len(line)+1), 0, 1
}

// lineEnd is the byte that follows the last cell of the first line. A line that ends otherwise is declined.
func (g *grid) lineEnd() byte {
	if g.starts[1] > 1 && g.char(g.starts[1]-2) == '\r' {
		return '\r'
	}
	return '\n'
}

// checkEnds declines a line that goes on after a CR.
func (g *grid) checkEnds() {
	for i, at := range g.next[:g.rows] {
		if g.char(at) != '\n' {
			g.rows = i
			return
		}
	}
}

func (g *grid) char(at uint16) byte         { return g.room[int(at)+wordBytes] }
func (g *grid) word(at uint16) uint64       { return wordAt(g.room[:], int(at)+wordBytes) }
func (g *grid) wordBefore(at uint16) uint64 { return wordAt(g.room[:], int(at)) }

// numbers reads a column of up to 16 digits, which cannot be over MaxSize. After is the byte that ends a cell.
func (g *grid) numbers(into *[gridRows]int64, after byte) {
	var head, headValue uint64 // of the last long number: times mostly begin alike
	for i, at := range g.next[:g.rows] {
		var high uint64
		w := g.word(at)
		digits := unmarked(nonDigits(w))
		if at += digits; g.char(at) != after {
			if w != head {
				head, headValue = w, digitsValue(w, wordBytes)
			}
			digits = unmarked(nonDigits(g.word(at)))
			if at += digits; g.char(at) != after {
				g.rows = i
				return
			}
			high = headValue * powersOfTen[digits%16]
		}
		into[i], g.next[i] = int64(high+digitsValue(g.wordBefore(at), digits)), at+1
	}
}

// texts reads a column of printable ASCII, without quotes or padding.
func (g *grid) texts(into *[gridRows]span, after byte) {
	delimiters := uint64(g.delimiter) * eachByte
	for i, start := range g.next[:g.rows] {
		at := start + unmarked(unusual(g.word(start), delimiters))
		if g.char(at) != after {
			for length := uint16(wordBytes); length == wordBytes; at += length {
				length = unmarked(unusual(g.word(at), delimiters))
			}
			for !g.ends[g.char(at)] {
				at++
			}
			if g.char(at) != after || g.char(start) == ' ' || g.char(at-1) == ' ' {
				g.rows = i
				return
			}
		}
		into[i], g.next[i] = span{start, at}, at+1
	}
}
