package format

import (
	"strings"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
)

// This file is the short cut for nearly every row of a canonical trace: whole numbers, and ASCII
// without quotes or padding. Any other row is declined, and takes the general way.

// plainLayout is what the columns of such a table hold.
type plainLayout struct {
	columns []plainColumn
	grid    *grid
	// reach is how many lines to try next. It follows how many were plain, so that few are read in vain.
	reach int

	// These hold the rows at hand, by field. Those of a field without a column stay zero.
	numbers [fieldCount][gridRows]int64
	spans   [fieldCount][gridRows]span
}

type plainColumn struct {
	field   field
	numeric bool
}

// newPlainLayout returns nil unless the table is a session log in plain units.
func (t *table) newPlainLayout() *plainLayout {
	if t.urls || t.options.Catalog || t.options.TimeUnit != 0 || t.delimiter == ' ' {
		return nil
	}
	columns := make([]plainColumn, len(t.names))
	for i, at := range t.positions {
		if f, c := field(i), t.columns[i]; at >= 0 {
			numeric := f == fieldTime || f == fieldSize || f == fieldBitrate || f == fieldDuration || f == fieldBytes
			if !numeric && !f.isText() || c.scale != 0 || columns[at].field != unused || c.isFastlyServer() {
				return nil
			}
			columns[at] = plainColumn{f, numeric}
		}
	}
	return &plainLayout{columns: columns, grid: newGrid(t.delimiter), reach: gridRows}
}

// tellsOfResponses reports whether the rows have a Least.
func (t *table) tellsOfResponses() bool { return !t.canonical && t.has(fieldBytes) }

func (t *table) decodePlain(row *Row) bool {
	if len(row.Text) >= maxLabelBytes || strings.IndexByte(row.Text, '\n') >= 0 {
		return false
	}
	var one [1]trace.Request
	if t.plain.grid.loadLine(row.Text); t.plain.scan(row.Text, one[:]) == 0 {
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
	p, text := t.plain, r.lines.Ahead()
	if p.grid.load(text, min(len(into), p.reach)); p.grid.rows == 0 {
		return 0
	}
	rows := p.scan(text, into)
	p.reach = 4*rows + 1
	r.lines.Skip(rows, int(p.grid.starts[rows]))
	return rows
}

// scan reads the lines of a text, which the grid has loaded, until one is declined.
func (p *plainLayout) scan(text string, into []trace.Request) (rows int) {
	g, after := p.grid, p.grid.delimiter
	for i, column := range p.columns {
		if i == len(p.columns)-1 {
			after = g.lineEnd()
		}
		if column.numeric {
			g.numbers(&p.numbers[column.field], after)
		} else {
			g.texts(&p.spans[column.field], after)
		}
	}
	if after == '\r' {
		g.checkEnds()
	}
	return p.assemble(text, into[:g.rows])
}

func (p *plainLayout) assemble(text string, into []trace.Request) (rows int) {
	for i := range min(len(into), gridRows) {
		r, cut := &into[i], func(f field) string { return text[p.spans[f][i].start:p.spans[f][i].end] }
		r.Time, r.Size, r.Bytes = p.numbers[fieldTime][i], p.numbers[fieldSize][i], p.numbers[fieldBytes][i]
		r.Bitrate, r.Duration = p.numbers[fieldBitrate][i], p.numbers[fieldDuration][i]
		r.Item, r.Site = cut(fieldItem), cut(fieldSite)
		r.Category, r.User, r.Title = cut(fieldCategory), cut(fieldUser), cut(fieldTitle)
		if r.Item == "" || r.Time == 0 || r.Time >= cell.MaxTime || r.Bitrate > maxBitrate || r.Duration > maxDuration {
			return i
		}
	}
	return len(into)
}
