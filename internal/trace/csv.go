package trace

import (
	"io"
	"strconv"
	"strings"
)

const csvHeader = "time,item,site,size,bitrate,duration,bytes,category,user"

// WriteCSV writes a source as a canonical trace. Only a titled trace has a column for Title.
func WriteCSV(w io.Writer, source Source, titled bool) error {
	text := []byte(csvHeader)
	if titled {
		text = append(text, ",title"...)
	}
	if _, err := w.Write(append(text, '\n')); err != nil {
		return err
	}
	return Each(source, func(batch []Request) error {
		text = text[:0]
		for i := range batch {
			text = appendRow(text, &batch[i], titled)
		}
		_, err := w.Write(text)
		return err
	})
}

func appendRow(text []byte, r *Request, titled bool) []byte {
	text = strconv.AppendInt(text, r.Time, 10)
	text = appendCell(appendCell(text, r.Item), r.Site)
	for _, n := range [...]int64{r.Size, r.Bitrate, r.Duration, r.Bytes} {
		text = append(text, ',')
		if n != 0 {
			text = strconv.AppendInt(text, n, 10)
		}
	}
	text = appendCell(appendCell(text, r.Category), r.User)
	if titled {
		text = appendCell(text, r.Title)
	}
	return append(text, '\n')
}

func appendCell(text []byte, cell string) []byte {
	text = append(text, ',')
	if !needsQuotes(cell) {
		return append(text, cell...)
	}
	text = append(text, '"')
	text = append(text, strings.ReplaceAll(cell, `"`, `""`)...)
	return append(text, '"')
}

func needsQuotes(cell string) bool {
	for i := range len(cell) {
		if c := cell[i]; c == ',' || c == '"' || c < ' ' {
			return true
		}
	}
	return len(strings.TrimSpace(cell)) != len(cell)
}
