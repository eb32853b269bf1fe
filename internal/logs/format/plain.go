package format

import (
	"strings"

	"example.com/foresite/internal/logs/cell"
	"example.com/foresite/internal/trace"
)

// This file is the short cut for nearly every row of a canonical trace: whole numbers, and ASCII
// without quotes or padding. Any other row is declined, and takes the general way.

// plainLayout is what the columns of such a table hold.
type plainLayout struct {
	columns []plainColumn
	// ends marks the bytes at which a text stops.
	ends      [256]bool
	delimiter byte

	// These hold the row at hand, by field.
	numbers [fieldRoom]int64
	spans   [fieldRoom]span
	padded  []byte
}

// fieldRoom is a power of two, which spares a check of each index.
const fieldRoom = 32

type span struct{ start, end int }

type plainColumn struct {
	field   field
	numeric bool
}

// newPlainLayout returns nil unless the table is a session log in plain units.
func (t *table) newPlainLayout() *plainLayout {
	if t.urls || t.options.Catalog || t.options.TimeUnit != 0 || t.delimiter == ' ' {
		return nil
	}
	p := &plainLayout{columns: make([]plainColumn, len(t.names)), delimiter: t.delimiter}
	for i, at := range t.positions {
		if f, c := field(i), t.columns[i]; at >= 0 {
			numeric := f == fieldTime || f == fieldSize || f == fieldBitrate || f == fieldDuration || f == fieldBytes
			if !numeric && !f.isText() || c.scale != 0 || p.columns[at].field != unused || c.isFastlyServer() {
				return nil
			}
			p.columns[at] = plainColumn{f, numeric}
		}
	}
	for c := range p.ends {
		p.ends[c] = c < ' ' || c > '~' || c == '"' || byte(c) == t.delimiter
	}
	return p
}

// tellsOfResponses reports whether the rows have a Least.
func (t *table) tellsOfResponses() bool { return !t.canonical && t.has(fieldBytes) }

func (t *table) decodePlain(row *Row) bool {
	if len(row.Text) > maxLabelBytes {
		return false
	}
	var one [1]trace.Request
	p := t.plain
	p.padded = append(append(p.padded[:0], row.Text...), "\n\n\n\n\n\n\n\n"...)
	if _, taken := p.scan(row.Text, p.padded, one[:]); taken != len(row.Text)+1 {
		return false
	}
	if row.Request, row.Least = one[0], 0; t.tellsOfResponses() {
		row.Least = max(row.Bytes, 1)
	}
	return true
}

// Run reads as many of the next records as need no care, which may be none, and returns their number.
// They are what Next would have given, and have no Least. With reuse, it may overwrite the texts of
// earlier runs.
func (r *Reader) Run(into []trace.Request, reuse bool) int {
	t, _ := r.decoder.(*table)
	if t == nil || t.plain == nil || t.tellsOfResponses() {
		return 0
	}
	if reuse {
		r.lines.Reclaim()
	}
	text := r.lines.Ahead()
	text = text[:strings.LastIndexByte(text[:max(0, len(text)-wordBytes)], '\n')+1]
	rows, taken := t.plain.scan(text, r.lines.AheadBytes(), into)
	r.lines.Skip(rows, taken)
	return rows
}

// scan reads the lines of a text until one is declined. Data is the same text, with at least a line end
// and a word's bytes after its last cell.
//
// It sets the speed of a backtest, so it reads by words: a loop over a cell's bytes ends where the
// processor cannot guess.
func (p *plainLayout) scan(text string, data []byte, into []trace.Request) (rows, taken int) {
	for ; rows < len(into) && taken < len(text); rows++ {
		next := p.scanCells(data, taken)
		if next == 0 || next-taken > maxLabelBytes {
			break
		}
		r, cut := &into[rows], func(f field) string { return text[p.spans[f].start:p.spans[f].end] }
		r.Time, r.Size, r.Bytes = p.numbers[fieldTime], p.numbers[fieldSize], p.numbers[fieldBytes]
		r.Bitrate, r.Duration = p.numbers[fieldBitrate], p.numbers[fieldDuration]
		r.Item, r.Site = cut(fieldItem), cut(fieldSite)
		r.Category, r.User, r.Title = cut(fieldCategory), cut(fieldUser), cut(fieldTitle)
		if r.Item == "" || r.Time == 0 || r.Time >= cell.MaxTime || r.Bitrate > maxBitrate || r.Duration > maxDuration {
			break
		}
		taken = next
	}
	return rows, taken
}

// scanCells takes the line at an offset, and returns that of the next, or zero. It makes no call and
// stores no pointer, so its loops stay in registers.
func (p *plainLayout) scanCells(data []byte, at int) int {
	after, delimiters := p.delimiter, uint64(p.delimiter)*eachByte
	for _, column := range p.columns {
		if after != byte(delimiters) {
			return 0
		}
		if w := wordAt(data, at); column.numeric {
			var high uint64
			stops := nonDigits(w)
			if stops == 0 {
				high, at = digitsValue(w, wordBytes), at+wordBytes
				w = wordAt(data, at)
				if stops = nonDigits(w); stops == 0 { // it may be over MaxSize
					return 0
				}
				high *= powersOfTen[firstMarked(stops)]
			}
			digits := firstMarked(stops)
			p.numbers[column.field%fieldRoom], at = int64(high+digitsValue(w, digits)), at+digits
		} else {
			start, stops := at, unusual(w, delimiters)
			for ; stops == 0; stops = unusual(wordAt(data, at), delimiters) {
				at += wordBytes
			}
			if at += firstMarked(stops); !p.ends[data[at]] {
				for !p.ends[data[at]] {
					at++
				}
				if data[start] == ' ' || data[at-1] == ' ' {
					return 0
				}
			}
			p.spans[column.field%fieldRoom] = span{start, at}
		}
		after, at = data[at], at+1
	}
	if after == '\r' {
		after, at = data[at], at+1
	}
	if after != '\n' {
		return 0
	}
	return at
}
