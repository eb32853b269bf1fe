package trace

import (
	"io"
	"strconv"

	"example.com/foresite/internal/base/csvcell"
)

const csvHeader = "time,item,site,size,bitrate,duration,bytes,category,user"

// Columns are those that a canonical trace has only where its requests need them.
type Columns struct{ Title, Offset, Cache, Viewer bool }

func (c Columns) header() string {
	text := csvHeader
	if c.Title {
		text += ",title"
	}
	if c.Offset {
		text += ",offset"
	}
	if c.Cache {
		text += ",cache"
	}
	if c.Viewer {
		text += ",cmcd_sid"
	}
	return text + "\n"
}

// WriteCSV writes a source as a canonical trace.
func WriteCSV(w io.Writer, source Source, columns Columns, cells *csvcell.Writer) error {
	if _, err := io.WriteString(w, columns.header()); err != nil {
		return err
	}
	var text []byte
	return Each(source, func(batch []Request) error {
		text = text[:0]
		for i := range batch {
			text = appendRow(text, &batch[i], columns, cells)
		}
		_, err := w.Write(text)
		return err
	})
}

func appendRow(text []byte, r *Request, columns Columns, cells *csvcell.Writer) []byte {
	text = strconv.AppendInt(text, r.Time, 10)
	text = cells.Append(text, r.Item)
	text = cells.Append(text, r.Site)
	for _, n := range [...]int64{r.Size, r.Bitrate, r.Duration} {
		text = appendNumber(text, n, n != 0)
	}
	text = appendNumber(text, r.Bytes, r.Bytes != 0 || r.Empty)
	text = cells.Append(text, r.Category)
	text = cells.Append(text, r.User)
	if columns.Title {
		text = cells.Append(text, r.Title)
	}
	if columns.Offset {
		text = appendNumber(text, r.Offset, r.Ranged)
	}
	if columns.Cache {
		text = cells.Append(text, r.Cache.String())
	}
	if columns.Viewer {
		text = cells.Append(text, r.Viewer)
	}
	return append(text, '\n')
}

func appendNumber(text []byte, n int64, known bool) []byte {
	text = append(text, ',')
	if !known {
		return text
	}
	return strconv.AppendInt(text, n, 10)
}
