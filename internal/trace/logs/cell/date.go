package cell

import (
	"errors"
	"strings"
	"time"
)

// zoneHours holds the abbreviations that mean one thing. CST, IST and BST do not.
var zoneHours = map[string]int{
	"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9,
	"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}

// reading is a date and a time of day, taken apart.
type reading struct {
	numbers              [3]string // of the date, as written
	count                int
	month                time.Month // if it was named
	dotted               bool
	hour, minute, second int
	offset               int
	zoned                bool
	unknownZone          bool
}

func (t *Times) parseDate(text string) (int64, error) {
	var r reading
	if rest, ok := r.readDate(text); !ok || !r.readSuffix(r.readClock(rest)) {
		return 0, errNotTime
	}
	year, month, day, err := t.calendar(&r)
	if err != nil {
		return 0, err
	}
	wall := time.Date(year, time.Month(month), day, r.hour, r.minute, min(r.second, 59), 0, time.UTC)
	switch {
	case month < 1 || month > 12 || r.hour > 23 || r.minute > 59 || r.second > 60 || wall.Day() != day || day > 31:
		return 0, errors.New("is not a real date and time")
	case r.zoned:
		return wall.Unix() - int64(r.offset), nil
	case r.unknownZone && t.Zone == nil:
		return 0, errors.New("ends in a zone that has several meanings or none: name the zone with --timezone")
	}
	return t.inZone(wall), nil
}

// readDate reads up to the time of day.
func (r *reading) readDate(text string) (rest string, ok bool) {
	for text != "" {
		digits, letters := leadingDigits(text), leadingLetters(text)
		switch {
		case digits > 0 && digits <= 2 && strings.HasPrefix(text[digits:], ":"):
			return text, true
		case digits > 4 || (digits > 0 && r.count == len(r.numbers)):
			return "", false
		case digits > 0:
			r.numbers[r.count], text = text[:digits], text[digits:]
			r.count++
		case letters > 0:
			if !r.readWord(text[:letters]) {
				return "", false
			}
			text = text[letters:]
		case strings.IndexByte(" -/.,:@_[", text[0]) >= 0 && (text[0] != '-' || r.count > 0):
			r.dotted, text = r.dotted || text[0] == '.', text[1:]
		default:
			return "", false
		}
	}
	return "", true
}

func (r *reading) readWord(word string) bool {
	if len(word) < 3 {
		return word == "T" || word == "t" || word == "at"
	}
	abbreviates := func(name string) bool { return len(word) <= len(name) && strings.EqualFold(word, name[:len(word)]) }
	for month := time.January; month <= time.December; month++ {
		if abbreviates(month.String()) && r.month == 0 {
			r.month = month
			return true
		}
	}
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(day.String()) {
			return true
		}
	}
	return false
}

func (r *reading) readClock(text string) (rest string) {
	for i, part := range [...]*int{&r.hour, &r.minute, &r.second} {
		digits := text
		if i > 0 {
			digits = strings.TrimPrefix(text, ":")
		}
		n := leadingDigits(digits)
		if n == 0 || n > 2 || (i > 0 && n != 2) {
			return text
		}
		*part, text = small(digits[:n]), digits[n:]
	}
	if len(text) > 1 && (text[0] == '.' || text[0] == ',') {
		text = text[1+leadingDigits(text[1:]):]
	}
	return text
}

// readSuffix reads what may follow the time of day: AM or PM, the zone, and the year of a Unix date.
func (r *reading) readSuffix(text string) bool {
	for text != "" {
		digits, letters := leadingDigits(text), leadingLetters(text)
		if offset, rest, ok := cutOffset(text); ok {
			r.offset, r.zoned, text = offset, true, rest
			continue
		}
		switch {
		case text[0] == ' ' || text[0] == ']':
			text = text[1:]
		case text[0] == '(' || text[0] == '[' || text[0] > '~': // the zone's name again, or a narrow space
			after, narrow := strings.CutPrefix(text, "\u202f")
			text = after
			if !narrow {
				return r.zoned
			}
		case digits == 4 && r.count == 1:
			r.numbers[1], r.count, text = text[:digits], 2, text[digits:]
		case letters > 0 && letters <= 5:
			r.readSuffixWord(strings.ToUpper(text[:letters]))
			text = text[letters:]
		default:
			return false
		}
	}
	return true
}

func (r *reading) readSuffixWord(word string) {
	switch {
	case word == "AM" && r.hour <= 12:
		r.hour %= 12
	case word == "PM":
		r.hour = max(r.hour, r.hour%12+12)
	case r.zoned:
	case word == "Z":
		r.zoned = true
	default:
		hours, known := zoneHours[word]
		r.offset, r.zoned, r.unknownZone = hours*3600, known, !known
	}
}

// cutOffset reads +02, +0200 or +02:00.
func cutOffset(text string) (seconds int, rest string, ok bool) {
	if text == "" || (text[0] != '+' && text[0] != '-') {
		return 0, "", false
	}
	n := leadingDigits(text[1:])
	hours, minutes, rest := text[1:1+n], "", text[1+n:]
	if n == 4 {
		hours, minutes = hours[:2], hours[2:]
	} else if len(rest) >= 3 && rest[0] == ':' && isDigits(rest[1:3]) {
		minutes, rest = rest[1:3], rest[3:]
	}
	seconds = small(hours)*3600 + small(minutes)*60
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, rest, n > 0 && len(hours) <= 2 && small(hours) <= 18 && small(minutes) < 60
}

func (t *Times) calendar(r *reading) (year, month, day int, err error) {
	a, b, c := small(r.numbers[0]), small(r.numbers[1]), small(r.numbers[2])
	yearFirst := len(r.numbers[0]) == 4
	switch {
	case r.month != 0 && r.count == 2 && yearFirst:
		return a, int(r.month), b, nil
	case r.month != 0 && r.count == 2:
		return fullYear(b), int(r.month), a, nil
	case r.month != 0 || r.count != 3 || len(r.numbers[1]) > 2 || len(r.numbers[2]) == 3:
		return 0, 0, 0, errNotTime
	case yearFirst:
		return a, b, c, nil
	case t.Order != "" || a == b:
	case a > 12 || (r.dotted && b <= 12): // no country writes the month first with dots
		t.Order = DayFirst
	case b > 12:
		t.Order = MonthFirst
	default:
		return 0, 0, 0, AmbiguousError("could be day-first or month-first: say which with --date-order dmy or --date-order mdy")
	}
	if t.Order == DayFirst {
		a, b = b, a
	}
	return fullYear(c), a, b, nil
}

func fullYear(year int) int {
	switch {
	case year < 70:
		return 2000 + year
	case year < 100:
		return 1900 + year
	}
	return year
}

func small(digits string) int {
	n, _ := Digits(digits)
	return int(n)
}

func leadingLetters(text string) int {
	for i := range len(text) {
		if text[i]|0x20-'a' > 'z'-'a' {
			return i
		}
	}
	return len(text)
}
