// Package plaincsv reads the lines of a table that need no care: whole numbers, and ASCII without quotes
// or padding. It stops before any other line, which the caller must read in the general way.
//
// It tests eight bytes at a time, and goes a column at a time. Along a line each cell must wait for the
// one before, but down a column the processor works on several at once.
package plaincsv

import (
	"math"
	"strings"
)

// MostRows is the most lines that are read at once.
const MostRows = 128

// Numbers and Texts hold the cells of a column, by row. An empty number is zero.
type (
	Numbers [MostRows]int64
	Texts   [MostRows]Span
)

// Span is the place of a cell in the text that was scanned.
type Span struct{ start, end uint16 }

// In returns the cell.
func (s Span) In(text string) string { return text[s.start:s.end] }

// Column says where a column's cells go. Exactly one of the two is set.
type Column struct {
	Numbers *Numbers
	Texts   *Texts
}

// Scanner reads the lines of one table.
type Scanner struct {
	// padded has the text from its second word on, and a word either side of any offset. That spares a
	// check of each index.
	padded [1<<16 + 2*wordBytes]byte
	// starts has each line's offset, and that after the last.
	starts [MostRows + 1]uint16
	// next has the offset of each line's next cell.
	next [MostRows]uint16
	// rows is the number of lines before the first that has been declined.
	rows int
	// ends marks the bytes at which a text stops.
	ends      [256]bool
	delimiter byte
	columns   []Column
	lineLimit int
}

// NewScanner declines the lines that have lineLimit bytes or more. That limit must be under 60,000.
func NewScanner(delimiter byte, columns []Column, lineLimit int) *Scanner {
	s := &Scanner{delimiter: delimiter, columns: columns, lineLimit: lineLimit}
	for c := range s.ends {
		s.ends[c] = c < ' ' || c > '~' || c == '"' || byte(c) == delimiter
	}
	return s
}

// Scan reads the first whole lines of a text into the columns, up to a number, and returns how many it took.
func (s *Scanner) Scan(text string, most int) int {
	text = text[:min(len(text), math.MaxUint16-wordBytes)]
	most = min(most, MostRows)
	rows, taken := 0, 0
	for ; rows < most; rows++ {
		length := strings.IndexByte(text[taken:], '\n')
		if length < 0 || length >= s.lineLimit {
			break
		}
		s.starts[rows] = uint16(taken)
		taken += length + 1
	}
	s.starts[rows] = uint16(taken)
	copy(s.padded[wordBytes:], text[:taken])
	return s.scanColumns(rows)
}

// ScanLine is Scan for one line that comes without its LF. It reports whether it took it.
func (s *Scanner) ScanLine(line string) bool {
	if len(line) >= s.lineLimit || strings.IndexByte(line, '\n') >= 0 {
		return false
	}
	copy(s.padded[wordBytes:], line)
	s.padded[wordBytes+len(line)] = '\n'
	s.starts[1] = uint16(len(line) + 1)
	return s.scanColumns(1) == 1
}

// Length is the bytes of the first rows that Scan took, with their line ends.
func (s *Scanner) Length(rows int) int { return int(s.starts[rows]) }

func (s *Scanner) scanColumns(rows int) int {
	if rows == 0 {
		return 0
	}
	s.rows = rows
	copy(s.next[:], s.starts[:rows])
	after := s.delimiter
	for i, column := range s.columns {
		if i == len(s.columns)-1 {
			after = s.lineEnd()
		}
		if column.Numbers != nil {
			s.numbers(column.Numbers, after)
		} else {
			s.texts(column.Texts, after)
		}
	}
	if after == '\r' {
		s.checkEnds()
	}
	return s.rows
}

// lineEnd is the byte that follows the last cell of the first line. A line that ends otherwise is declined.
func (s *Scanner) lineEnd() byte {
	if s.starts[1] > 1 && s.char(s.starts[1]-2) == '\r' {
		return '\r'
	}
	return '\n'
}

// checkEnds declines a line that goes on after a CR.
func (s *Scanner) checkEnds() {
	for i, at := range s.next[:s.rows] {
		if s.char(at) != '\n' {
			s.rows = i
			return
		}
	}
}

func (s *Scanner) char(at uint16) byte         { return s.padded[int(at)+wordBytes] }
func (s *Scanner) word(at uint16) uint64       { return wordAt(s.padded[:], int(at)+wordBytes) }
func (s *Scanner) wordBefore(at uint16) uint64 { return wordAt(s.padded[:], int(at)) }

// numbers reads a column of up to 16 digits. After is the byte that ends a cell.
func (s *Scanner) numbers(into *Numbers, after byte) {
	var head, headValue uint64 // of the last long number: times mostly begin alike
	for i, at := range s.next[:s.rows] {
		var high uint64
		w := s.word(at)
		digits := unmarked(nonDigits(w))
		at += digits
		if s.char(at) != after {
			if w != head {
				head, headValue = w, digitsValue(w, wordBytes)
			}
			digits = unmarked(nonDigits(s.word(at)))
			at += digits
			if s.char(at) != after {
				s.rows = i
				return
			}
			high = headValue * powersOfTen[digits%16]
		}
		into[i], s.next[i] = int64(high+digitsValue(s.wordBefore(at), digits)), at+1
	}
}

// texts reads a column of printable ASCII, without quotes or padding.
func (s *Scanner) texts(into *Texts, after byte) {
	delimiters := uint64(s.delimiter) * eachByte
	for i, start := range s.next[:s.rows] {
		at := start + unmarked(unusual(s.word(start), delimiters))
		if s.char(at) != after {
			for length := uint16(wordBytes); length == wordBytes; at += length {
				length = unmarked(unusual(s.word(at), delimiters))
			}
			for !s.ends[s.char(at)] {
				at++
			}
			if s.char(at) != after || s.char(start) == ' ' || s.char(at-1) == ' ' {
				s.rows = i
				return
			}
		}
		into[i], s.next[i] = Span{start, at}, at+1
	}
}
