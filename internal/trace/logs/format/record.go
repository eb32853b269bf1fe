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

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/textfile"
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
	vetting
	options *Options
	times   cell.Times
	numbers cell.Numbers
	// verbatim says that the file is a canonical trace to the letter, so no item is ever respelled.
	verbatim bool
	// dashIsZero says that "-" is how the format writes 0 bytes, and utcByDefault that it defines times as UTC.
	dashIsZero, utcByDefault bool
	// plainKey says that an item is a URL's path without tokens.
	plainKey       bool
	cacheSpellings map[string]trace.CacheStatus

	// These two sum up what was done to the rows so far.
	repaired bool
	changes  cachekey.Changes
	// err is the first fault of the row that is being read.
	err error
}

func newInterpreter(options *Options) *interpreter {
	return &interpreter{
		options:  options,
		times:    cell.Times{Zone: options.Zone, Order: options.DateOrder, Unit: options.TimeUnit},
		numbers:  cell.Numbers{Decimal: options.Decimal},
		plainKey: !options.Key.Customised(), cacheSpellings: map[string]trace.CacheStatus{},
	}
}

func (in *interpreter) interpret(c *cells, row *Row) error {
	if in.urls {
		splitRequestLine(c)
	}
	if skip := in.notARequest(c); skip != nil {
		return skip
	}
	in.err = nil
	row.Request = trace.Request{Time: in.time(c), Item: in.item(c), Cache: in.cacheStatus(c)}
	row.Site = in.site(c[fieldSite])
	row.Category, row.User = in.label(fieldCategory, c[fieldCategory]), in.label(fieldUser, c[fieldUser])
	row.Title = in.text(fieldTitle, c[fieldTitle], maxItemBytes)
	row.Size = in.whole(fieldSize, c[fieldSize], MaxSize)
	row.Bitrate = in.whole(fieldBitrate, c[fieldBitrate], maxBitrate)
	in.delivered(fieldBytes, c[fieldBytes], row)
	if in.watched {
		in.duration(c[fieldDuration], row)
	}
	if in.dialect.endTimed {
		row.Time = max(0, row.Time-row.Duration)
	}
	row.Response = Response{}
	in.readPlayerReport(c, row)
	if !in.canonical {
		in.response(c, row)
	} else if in.has(fieldOffset) || in.has(fieldRange) || in.has(fieldAskedRange) {
		in.readRange(c, 0, row)
	}
	return in.err
}

// candidates lists the fields that a column may give.
func (in *interpreter) candidates(name, position string) []column {
	switch c, overridden := in.overrides[name]; {
	case !overridden:
		return in.options.Mapping.columns(name, position)
	case c.field == unused:
		return nil
	default:
		return []column{c}
	}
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
	if !cell.Missing(c[fieldZone]) {
		text += " " + c[fieldZone]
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

func (in *interpreter) site(text string) string {
	switch in.columns[fieldSite].quirk {
	case siteLast:
		text = text[strings.LastIndexByte(text, '-')+1:]
	case siteFirst:
		text, _, _ = strings.Cut(text, "-")
	default:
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
