// Package cell reads numbers and times as programs and people write them.
package cell

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// AmbiguousError says that a value has two readings, and names the flag that settles it.
type AmbiguousError string

func (e AmbiguousError) Error() string { return string(e) }

var (
	errNotNumber = errors.New("is not a number")
	errNegative  = errors.New("is negative")

	numberShape  = regexp.MustCompile(`^([0-9.,' ]*[0-9][0-9.,']*)([eE][+-]?[0-9]{1,3})?$`)
	groupedShape = regexp.MustCompile(`^[1-9][0-9]{0,2}(?:[.,' ][0-9]{2})*(?:[.,' ][0-9]{3})+$`)
)

// Digits reads a number of at most 18 digits and nothing else.
func Digits(text string) (n int64, ok bool) {
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = n*10 + int64(digit)
	}
	return n, text != "" && len(text) <= 18
}

// Missing reports whether a cell is one of the usual ways to write that there is no value.
func Missing(text string) bool {
	switch text {
	case "", "-", "null", "NULL", "(null)", `\N`, "None", "NaN", "nan", "NA", "N/A", "n/a", "#N/A":
		return true
	}
	return false
}

// Numbers reads the numbers of one file, and learns from them which mark is the decimal one.
type Numbers struct {
	// Decimal is '.' or ',' once it has been stated or seen.
	Decimal byte
	// Usual is the mark that, in this kind of file, is decimal unless the file shows otherwise.
	Usual byte
}

// Parse reads a number that is not negative. In a whole one, such as a count of bytes, a mark before
// the last three digits can only separate thousands.
func (n *Numbers) Parse(text string, whole bool) (float64, error) {
	if head, tail, ok := strings.Cut(text, "."); ok && n.Decimal == '.' && isDigits(head) && isDigits(tail) {
		return finite(text)
	}
	text = strings.TrimPrefix(norm.NFKC.String(text), "+") // also makes plain spaces of no-break ones
	parts := numberShape.FindStringSubmatch(strings.ReplaceAll(strings.TrimPrefix(text, "-"), "’", "'"))
	switch {
	case parts == nil:
		return 0, errNotNumber
	case text[0] == '-':
		return 0, errNegative
	}
	integer, fraction, err := n.split(parts[1], whole, parts[2] != "")
	if err != nil {
		return 0, err
	}
	if !isDigits(integer) && !groupedShape.MatchString(integer) || !isDigits(fraction) {
		return 0, errNotNumber
	}
	return finite(strings.Map(dropMarks, integer) + "." + fraction + parts[2])
}

// split cuts a number at its decimal mark.
func (n *Numbers) split(text string, whole, scientific bool) (integer, fraction string, err error) {
	at := strings.LastIndexAny(text, ".,")
	if at < 0 {
		return text, "", nil
	}
	mark, integer, fraction := text[at], text[:at], text[at+1:]
	decimal := n.Decimal
	switch {
	case strings.IndexByte(integer, mark) >= 0:
		decimal = '.' + ',' - mark
	case scientific || !isDigits(integer) || !groupedShape.MatchString(text):
		decimal = mark
	case decimal != 0:
	case whole && (mark != n.Usual || fraction != "000"):
		return text, "", nil
	case !whole && mark == n.Usual:
		return integer, fraction, nil
	default:
		return "", "", AmbiguousError("could have a decimal mark or a thousands mark: say which with --decimal point or --decimal comma")
	}
	if n.Decimal == 0 {
		n.Decimal = decimal
	}
	if mark != decimal {
		return text, "", nil
	}
	return integer, fraction, nil
}

func finite(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsInf(value, 0) {
		return 0, errNotNumber
	}
	return value, nil
}

func dropMarks(r rune) rune {
	if r < '0' {
		return -1
	}
	return r
}

func isDigits(text string) bool { return leadingDigits(text) == len(text) }

func leadingDigits(text string) int {
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return i
		}
	}
	return len(text)
}
