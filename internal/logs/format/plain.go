package format

import (
	"strings"

	"example.com/foresite/internal/logs/cell"
)

// This file is the short cut for nearly every row of a canonical trace: whole numbers, and ASCII
// without quotes or padding. Any other row is declined, and takes the general way.

// maxPlainDigits keeps a number within MaxSize.
const maxPlainDigits = 16

// plainRow holds the last row, as numbers and as spans of its line, by field.
type plainRow struct {
	columns []plainColumn
	// ends marks the bytes at which a text stops.
	ends      [256]bool
	delimiter byte
	numbers   [fieldCount]int64
	spans     [fieldCount]struct{ start, end int }
}

type plainColumn struct {
	field   field
	numeric bool
}

// newPlainRow returns nil unless the table is a session log in plain units.
func (t *table) newPlainRow() *plainRow {
	if t.urls || t.options.Catalog || t.options.TimeUnit != 0 || t.delimiter == ' ' {
		return nil
	}
	p := &plainRow{columns: make([]plainColumn, len(t.names)), delimiter: t.delimiter}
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

func (t *table) decodePlain(row *Row) bool {
	p, line := t.plain, strings.TrimSuffix(row.Text, "\r")
	if len(line) > maxLabelBytes || !p.scan(line) {
		return false
	}
	text := func(f field) string { return line[p.spans[f].start:p.spans[f].end] }
	row.Time, row.Size, row.Bytes = p.numbers[fieldTime], p.numbers[fieldSize], p.numbers[fieldBytes]
	row.Bitrate, row.Duration = p.numbers[fieldBitrate], p.numbers[fieldDuration]
	row.Item, row.Site = text(fieldItem), text(fieldSite)
	row.Category, row.User, row.Title = text(fieldCategory), text(fieldUser), text(fieldTitle)
	if row.Least = 0; !t.canonical && t.has(fieldBytes) {
		row.Least = max(row.Bytes, 1)
	}
	return row.Item != "" && row.Time > 0 && row.Time < cell.MaxTime && row.Bitrate <= maxBitrate && row.Duration <= maxDuration
}

// scan sets the speed of a backtest. It makes no call and stores no pointer, so its loops stay in registers.
func (p *plainRow) scan(line string) bool {
	at, size := uint(0), uint(len(line))
	for _, column := range p.columns {
		start := at
		if column.numeric {
			var n uint64
			for ; at < size; at++ {
				digit := uint64(line[at]) - '0'
				if digit > 9 {
					break
				}
				n = n*10 + digit
			}
			if p.numbers[column.field] = int64(n); at-start > maxPlainDigits {
				return false
			}
		} else {
			for at < size && !p.ends[line[at]] {
				at++
			}
			if at > start && (line[start] == ' ' || line[at-1] == ' ') {
				return false
			}
			p.spans[column.field].start, p.spans[column.field].end = int(start), int(at)
		}
		if at < size && line[at] != p.delimiter {
			return false
		}
		at++
	}
	return at == size+1
}
