package format

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
)

// Limits on a row, the same as on an event.
const (
	maxItemBytes  = 4096
	maxLabelBytes = 1024
	MaxSize       = 1 << 56
	maxBitrate    = 1 << 40
	maxDuration   = 1 << 22
)

// cells are a record's texts, by field.
type cells [fieldCount]string

// interpreter gives the cells of one file their meaning.
type interpreter struct {
	schema
	options *Options
	times   cell.Times
	numbers cell.Numbers
	// verbatim says that the file is a canonical trace to the letter, so no item is ever respelled.
	verbatim bool
	repaired bool
	// err is the first fault of the row that is being read.
	err error
}

func newInterpreter(options *Options) *interpreter {
	return &interpreter{
		options: options,
		times:   cell.Times{Zone: options.Zone, Order: options.DateOrder, Unit: options.TimeUnit},
		numbers: cell.Numbers{Decimal: options.Decimal},
	}
}

func (in *interpreter) interpret(c *cells, row *Row) error {
	if in.urls {
		splitRequestLine(c)
	}
	if skip := skipReason(c[fieldMethod], c[fieldStatus], in.columns[fieldMethod].rank == rankMapped); skip != nil {
		return skip
	}
	in.err = nil
	row.Request = trace.Request{Time: in.time(c), Item: in.item(c)}
	row.Site = in.site(c[fieldSite])
	row.Category, row.User = in.label(fieldCategory, c[fieldCategory]), in.label(fieldUser, c[fieldUser])
	row.Title = in.text(fieldTitle, c[fieldTitle], maxItemBytes)
	row.Size, row.Bytes = in.whole(fieldSize, c[fieldSize], MaxSize), in.whole(fieldBytes, c[fieldBytes], MaxSize)
	row.Bitrate = in.whole(fieldBitrate, c[fieldBitrate], maxBitrate)
	if in.watched {
		in.duration(c[fieldDuration], row)
	}
	row.Least = 0
	if !in.canonical {
		in.response(c, row)
	}
	return in.err
}

func (in *interpreter) fail(f field, text string, cause error) {
	if in.err == nil {
		in.err = fmt.Errorf("the %s %s %w", vocabulary[f].name, Quote(text), cause)
	}
}

// joinDate puts a date column before a time of day. In that column 20260102 is a date, not seconds.
func joinDate(date, clock string) string {
	if _, digits := cell.Digits(date); digits && len(date) == len("20060102") && strings.HasPrefix(date, "20") {
		date = date[:4] + "-" + date[4:6] + "-" + date[6:]
		if n, digits := cell.Digits(clock); digits && len(clock) == len("150405") {
			clock = fmt.Sprintf("%02d:%02d:%02d", n/10000, n/100%100, n%100)
		}
	}
	if date != "" && strings.Contains(clock[:min(3, len(clock))], ":") {
		return date + " " + clock
	}
	return cmp.Or(clock, date)
}

func (in *interpreter) time(c *cells) int64 {
	text := joinDate(c[fieldDate], c[fieldTime])
	if in.options.Catalog {
		return 0
	}
	if text == "" {
		in.err = errors.New("the time is missing")
		return 0
	}
	if scale := in.columns[fieldTime].scale; scale != 0 && in.times.Unit == 0 {
		in.times.Unit = time.Duration(math.Round(scale * 1e9))
	}
	seconds, err := in.times.Parse(text)
	if err != nil {
		in.fail(fieldTime, text, err)
	}
	return seconds
}

func (in *interpreter) item(c *cells) string {
	item := c[fieldItem]
	if in.urls && looksLikeURL(item) {
		if in.columns[fieldSite].name == "x-edge-location" { // CloudFront escapes a URL once more as it logs it
			item = strings.ReplaceAll(item, "%25", "%")
		}
		return in.urlItem(item, c[fieldQuery])
	}
	if item == "" || (in.urls && item == "-") {
		in.err = cmp.Or(in.err, errors.New("the item is missing"))
	}
	item = in.text(fieldItem, item, maxItemBytes)
	if in.verbatim || strings.HasPrefix(item, "/") {
		return item
	}
	return norm.NFC.String(item)
}

// urlItem reads a URL that was saved in the Western code page as its text. Other stray bytes are escaped.
func (in *interpreter) urlItem(url, query string) string {
	if path, plain := plainPath(url); plain && !in.options.KeepQuery && len(path) <= maxItemBytes {
		return path
	}
	if !utf8.ValidString(url) && in.options.Encoding == nil {
		if western, ok := textfile.RepairWestern(url); ok {
			url, in.repaired = western, true
		}
	}
	return in.text(fieldItem, in.options.path(url, query), maxItemBytes)
}

func (in *interpreter) site(text string) string {
	if in.columns[fieldSite].isFastlyServer() {
		text = text[strings.LastIndexByte(text, '-')+1:]
	}
	return in.label(fieldSite, text)
}

func (in *interpreter) label(f field, text string) string {
	if text == "" || (text == "-" && in.urls) {
		return ""
	}
	return norm.NFC.String(in.text(f, text, maxLabelBytes))
}

func (in *interpreter) text(f field, text string, limit int) string {
	if !utf8.ValidString(text) {
		western, ok := textfile.RepairWestern(text)
		switch {
		case in.options.Encoding != nil:
			in.fail(f, text, errors.New("is not UTF-8"))
		case !ok:
			in.fail(f, text, cell.AmbiguousError("is not UTF-8: name the file's code page with --encoding"))
		}
		text, in.repaired = western, true
	}
	if len(text) > limit {
		in.fail(f, text, fmt.Errorf("is longer than the limit of %d bytes", limit))
	}
	return text
}

// whole reads a count of bytes or bits. Zero is absent.
func (in *interpreter) whole(f field, text string, limit int64) int64 {
	scale := in.columns[f].scale
	if n, ok := cell.Digits(text); (ok && scale <= 1 && n <= limit) || cell.Missing(text) {
		return n
	}
	value := in.quantity(f, text, scale <= 1, limit)
	if value < 1000 && value != math.Floor(value) && scale == 0 {
		in.fail(f, text, errors.New("has a fraction: if it is in a larger unit, write that after it or in the column's name"))
	}
	return int64(math.Round(value))
}

func (in *interpreter) duration(text string, row *Row) {
	if cell.Missing(text) {
		return
	}
	if n, ok := cell.Digits(text); ok && n <= maxDuration && in.columns[fieldDuration].scale == 0 {
		row.Duration = n
		return
	}
	// A copy is busy through the last second that was begun, but only the part watched was delivered.
	millis := int64(math.Round(1000 * in.quantity(fieldDuration, text, false, maxDuration)))
	row.Duration = (millis + 999) / 1000
	if millis%1000 != 0 && row.Bytes == 0 {
		row.Bytes = min(MaxSize, (row.Bitrate*(millis/1000)+row.Bitrate*(millis%1000)/1000)/8)
	}
}

// quantity reads any spelling of a number, in the field's own unit.
func (in *interpreter) quantity(f field, text string, whole bool, limit int64) float64 {
	value, err := in.numbers.Parse(text, whole)
	value *= cmp.Or(in.columns[f].scale, 1)
	if err != nil {
		if stated, ok := withUnit(f, text); ok {
			value, err = stated, nil
		}
	}
	if err == nil && value > float64(limit) {
		err = fmt.Errorf("is over the limit of %d", limit)
	}
	if err != nil {
		in.fail(f, text, err)
		return 0
	}
	return value
}

// withUnit reads a value that carries its unit, such as 1.5GB, 4Mbps, 90m or 1:30:00.
func withUnit(f field, text string) (float64, bool) {
	if clock := strings.Split(text, ":"); f == fieldDuration && len(clock) == 3 {
		text = clock[0] + "h" + clock[1] + "m" + clock[2] + "s"
	}
	if last := text[len(text)-1]; last < 'A' {
		return 0, false
	}
	parse := units.ParseSize
	switch f {
	case fieldDuration:
		span, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		return span.Seconds(), err == nil && span >= 0
	case fieldBitrate:
		parse = units.ParseRate
	}
	n, err := parse(text)
	return float64(n), err == nil
}
