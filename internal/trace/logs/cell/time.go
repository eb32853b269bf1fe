package cell

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// MaxTime bounds Unix seconds, in the year 5138. A number from here on is in a smaller unit.
const MaxTime = 100_000_000_000

const day = 24 * 3600

// SpreadsheetDays is the Unit of the serial numbers that spreadsheets keep dates as.
const SpreadsheetDays = day * time.Second

var (
	errNotTime   = errors.New("is not a time: use RFC 3339, a log-style date or a Unix time")
	errTimeRange = errors.New("is before 1970 or too far in the future")
)

// DateOrder says how to read 01/02/2026.
type DateOrder string

// The date orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// Times reads the times of one file.
type Times struct {
	// Zone is that of times that name none. Nil is UTC.
	Zone *time.Location
	// Order is set once it has been stated or seen.
	Order DateOrder
	// Unit is that of Unix times. Zero means that a number's size tells.
	Unit time.Duration
	// Zoneless says that a time had no zone.
	Zoneless bool

	lastText string
	last     int64
}

// Parse returns Unix seconds, rounded down.
func (t *Times) Parse(text string) (int64, error) {
	if text == t.lastText && text != "" {
		return t.last, nil
	}
	seconds, err := t.parse(text)
	if err == nil && (seconds < 0 || seconds >= MaxTime) {
		err = errTimeRange
	}
	if err != nil {
		return 0, err
	}
	t.lastText, t.last = text, seconds
	return seconds, nil
}

func (t *Times) parse(text string) (int64, error) {
	digits := leadingDigits(text)
	if date, ok := compactDate(text, digits); ok && t.Unit == 0 {
		return t.parseDate(date)
	}
	if rest := text[digits:]; digits > 0 && (rest == "" || (rest[0] == '.' || rest[0] == ',') && isDigits(rest[1:])) {
		return t.parseNumber(text[:digits], rest)
	}
	seconds, err := t.parseDate(text)
	if errors.Is(err, errNotTime) {
		// A spreadsheet writes a Unix time as 1,767,225,600 or 1.7672256E+09.
		if value, numberErr := new(Numbers).Parse(text, true); numberErr == nil {
			return t.parseNumber(strconv.FormatFloat(math.Floor(value), 'f', 0, 64), "")
		}
	}
	return seconds, err
}

// parseNumber takes the fraction with its mark.
func (t *Times) parseNumber(whole, fraction string) (int64, error) {
	const unixEpochDay, dayOf2100 = 25_569, 73_051
	n, err := strconv.ParseInt(whole, 10, 64)
	switch {
	case err != nil, t.Unit == SpreadsheetDays && n > dayOf2100:
		return 0, errTimeRange
	case t.Unit == SpreadsheetDays:
		part, _ := strconv.ParseFloat("0."+strings.TrimLeft(fraction, ".,"), 64) // it is all digits
		return t.inZone(time.Unix((n-unixEpochDay)*day+int64(math.Round(part*day)), 0)), nil
	case t.Unit == 0 && t.lastText == "" && n > unixEpochDay && n < dayOf2100 && len(fraction) > len(".000"):
		return 0, AmbiguousError("could be seconds or a spreadsheet's days: say which with --time-unit s or --time-unit days")
	}
	return t.fromUnix(n), nil
}

func (t *Times) fromUnix(n int64) int64 {
	if t.Unit != 0 {
		return n / int64(time.Second/t.Unit)
	}
	for n >= MaxTime {
		n /= 1000
	}
	return n
}

// compactDate spells out 20260102030405 and 20260102T030405Z. As milliseconds, the first would be in the year 2612.
func compactDate(text string, digits int) (string, bool) {
	if (digits != 14 && digits != 8) || !strings.HasPrefix(text, "20") {
		return "", false
	}
	clock := strings.TrimLeft(text[8:], "T ")
	if leadingDigits(clock) != 6 {
		return "", false
	}
	return text[:4] + "-" + text[4:6] + "-" + text[6:8] + "T" + clock[:2] + ":" + clock[2:4] + ":" + clock[4:], true
}

// ParseZone reads a name such as Europe/Berlin, or an offset such as +02:00.
func ParseZone(name string) (*time.Location, error) {
	if offset, rest, ok := cutOffset(strings.TrimPrefix(name, "UTC")); ok && rest == "" {
		return time.FixedZone(name, offset), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, errors.New("unknown time zone: use a name such as Europe/Berlin, or an offset such as +02:00")
	}
	return zone, nil
}

// inZone places a wall-clock reading. In an hour that the zone repeats, a step back starts its second run.
func (t *Times) inZone(wall time.Time) int64 {
	t.Zoneless = true
	if t.Zone == nil {
		return wall.Unix()
	}
	offsetAt := func(seconds int64) int64 {
		_, offset := time.Unix(seconds, 0).In(t.Zone).Zone()
		return int64(offset)
	}
	const disorder = 10 * 60 // a smaller step is only a row out of order
	before, after := offsetAt(wall.Unix()-day), offsetAt(wall.Unix()+day)
	first, second := wall.Unix()-before, wall.Unix()-after
	if before != after && offsetAt(second) == after && (offsetAt(first) != before || t.last > first+disorder) {
		return second
	}
	return first
}
