package format

import (
	"example.com/foresite/internal/logs/cell"
	"example.com/foresite/internal/trace"
)

// plainColumns returns the field of each column if the table is a session log in plain units, or nil.
func (t *table) plainColumns() []field {
	if t.urls || t.options.Catalog || t.options.TimeUnit != 0 || !t.has(fieldTime) {
		return nil
	}
	columns := make([]field, len(t.names))
	for f, at := range t.positions {
		switch {
		case at < 0:
			continue
		case t.columns[f].scale != 0 || columns[at] != unused || t.columns[f].name == "fastly_server":
			return nil
		}
		if columns[at] = field(f); !columns[at].isText() && plainLimits[f] == 0 {
			return nil
		}
	}
	return columns
}

var plainLimits = [fieldCount]int64{
	fieldTime: cell.MaxTime - 1, fieldSize: MaxSize, fieldBitrate: maxBitrate, fieldDuration: maxDuration, fieldBytes: MaxSize,
}

// decodePlain is the short cut for nearly every row of a canonical trace: whole numbers, and ASCII
// without quotes or padding. It declines any other row, which then takes the general way.
func (t *table) decodePlain(row *Row) bool {
	line := row.Text
	if n := len(line) - 1; n >= 0 && line[n] == '\r' {
		line = line[:n]
	}
	r, delimiter, at := &row.Request, t.delimiter, 0
	*r = trace.Request{}
	for _, f := range t.plain {
		if at > len(line) {
			return false
		}
		start := at
		if limit := plainLimits[f]; limit != 0 {
			var n int64
			for ; at < len(line) && line[at]-'0' <= 9; at++ {
				n = n*10 + int64(line[at]-'0')
			}
			if at-start > 18 || n > limit || (at == start && f == fieldTime) {
				return false
			}
			setNumber(r, f, n)
		} else {
			for at < len(line) && line[at] != delimiter && plainByte[line[at]] {
				at++
			}
			if at > start && (line[start] == ' ' || line[at-1] == ' ' || at-start > maxLabelBytes) {
				return false
			}
			setText(r, f, line[start:at])
		}
		if at < len(line) && line[at] != delimiter {
			return false
		}
		at++
	}
	if row.Least = 0; !t.canonical && t.has(fieldBytes) {
		row.Least = max(r.Bytes, 1)
	}
	return at > len(line) && r.Item != ""
}

var plainByte = func() (plain [256]bool) {
	for c := ' '; c <= '~'; c++ {
		plain[c] = c != '"'
	}
	return plain
}()

func setNumber(r *trace.Request, f field, n int64) {
	switch f {
	case fieldTime:
		r.Time = n
	case fieldSize:
		r.Size = n
	case fieldBitrate:
		r.Bitrate = n
	case fieldDuration:
		r.Duration = n
	case fieldBytes:
		r.Bytes = n
	}
}

func setText(r *trace.Request, f field, text string) {
	switch f {
	case fieldItem:
		r.Item = text
	case fieldSite:
		r.Site = text
	case fieldCategory:
		r.Category = text
	case fieldUser:
		r.User = text
	case fieldTitle:
		r.Title = text
	}
}
