package format

import (
	"slices"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/logs/plaincsv"
)

// This file is the short cut for nearly every row of a canonical trace: whole numbers, and ASCII
// without quotes or padding. Any other row is declined, and takes the general way.

// plainLayout is what the columns of such a table hold.
type plainLayout struct {
	scanner *plaincsv.Scanner
	// reach is how many lines to try next. It follows how many were plain, so that few are read in vain.
	reach int
	// tellsMore says that the table has bytes, offsets or a cache status, whose empty cells differ from zero.
	tellsMore bool

	// These hold the rows at hand, by field. Those of a field without a column stay zero.
	numbers [fieldCount]plaincsv.Numbers
	texts   [fieldCount]plaincsv.Texts
}

// newPlainLayout returns nil unless the table is a session log in plain units.
func (t *table) newPlainLayout() *plainLayout {
	if t.urls || t.options.Catalog || t.options.TimeUnit != 0 || t.delimiter == ' ' || t.delimiter == 0 || t.options.KeyAll || t.options.KeepScheme {
		return nil
	}
	p := &plainLayout{reach: plaincsv.MostRows}
	ignored := plaincsv.Column{Texts: &p.texts[unused]}
	columns := slices.Repeat([]plaincsv.Column{ignored}, len(t.names))
	for i, at := range t.positions {
		if at < 0 {
			continue
		}
		f, c := field(i), t.columns[i]
		switch {
		case c.scale != 0 || columns[at] != ignored || c.quirk != 0 || f == fieldContent || f == fieldReport:
			return nil
		case f == fieldTime || f == fieldSize || f == fieldBitrate || (f == fieldDuration && t.watched):
			columns[at] = plaincsv.Column{Numbers: &p.numbers[f]} // its 16 digits cannot be over MaxSize
		case f == fieldBytes || (t.canonical && (f == fieldOffset || f == fieldCache)):
			columns[at], p.tellsMore = plaincsv.Column{Texts: &p.texts[f]}, true
		case f.isText():
			columns[at] = plaincsv.Column{Texts: &p.texts[f]}
		default:
			return nil
		}
	}
	p.scanner = plaincsv.NewScanner(t.delimiter, columns, maxLabelBytes)
	return p
}

// tellsOfResponses reports whether the rows have a Least.
func (t *table) tellsOfResponses() bool { return !t.canonical && t.has(fieldBytes) }

func (t *table) decodePlain(row *Row) bool {
	var one [1]trace.Request
	if !t.plain.scanner.ScanLine(row.Text) || t.plain.assemble(row.Text, one[:]) == 0 {
		return false
	}
	row.Request, row.Response = one[0], Response{}
	if t.tellsOfResponses() {
		row.Least = max(row.Bytes, 1)
	}
	return true
}

// Run reads as many of the next records as need no care, which may be none, and returns their number.
// They are what Next would have given, and have no Least. With reuse, it may overwrite the texts of
// earlier runs.
func (r *Reader) Run(into []trace.Request, reuse bool) int {
	t, _ := r.decoder.(*table)
	if t == nil || t.plain == nil || r.envelope != nil || t.tellsOfResponses() {
		return 0
	}
	if reuse {
		r.lines.Reclaim()
	}
	p, text := t.plain, r.lines.Ahead()
	rows := p.assemble(text, into[:p.scanner.Scan(text, min(len(into), p.reach))])
	p.reach = 4*rows + 1
	r.lines.Skip(rows, p.scanner.Length(rows))
	return rows
}

// assemble turns the scanned rows into requests, as far as they are within the limits.
func (p *plainLayout) assemble(text string, into []trace.Request) (rows int) {
	for i := range min(len(into), plaincsv.MostRows) {
		r, cut := &into[i], func(f field) string { return p.texts[f][i].In(text) }
		r.Time, r.Size = p.numbers[fieldTime][i], p.numbers[fieldSize][i]
		r.Bytes, r.Offset, r.Empty, r.Ranged, r.Cache = 0, 0, false, false, trace.CacheUnknown
		r.Bitrate, r.Duration = p.numbers[fieldBitrate][i], p.numbers[fieldDuration][i]
		r.Item, r.Site = cut(fieldItem), cut(fieldSite)
		r.Category, r.User, r.Title, r.Viewer = cut(fieldCategory), cut(fieldUser), cut(fieldTitle), cut(fieldViewer)
		r.Rendition, r.Segment, r.TitleFromPlayer = "", 0, false
		if r.Item == "" || r.Time == 0 || r.Time >= cell.MaxTime || r.Bitrate > maxBitrate || r.Duration > maxDuration {
			return i
		}
		if p.tellsMore && !addDelivery(r, cut(fieldBytes), cut(fieldOffset), cut(fieldCache)) {
			return i
		}
	}
	return len(into)
}

// addDelivery reports whether the cells were plain.
func addDelivery(r *trace.Request, bytes, offset, cache string) bool {
	if bytes != "" {
		r.Bytes = position(bytes)
		r.Empty = r.Bytes == 0
	}
	if offset != "" {
		r.Offset, r.Ranged = position(offset), true
	}
	switch cache {
	case "":
	case "hit":
		r.Cache = trace.CacheHit
	case "miss":
		r.Cache = trace.CacheMiss
	default:
		return false
	}
	return r.Bytes != unknown && r.Offset != unknown && (!r.Ranged || r.Offset < r.Size)
}
