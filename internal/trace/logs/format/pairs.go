package format

import (
	"errors"
	"slices"
	"strings"

	"example.com/foresite/internal/base/textfile"
)

// leastPairs tells a record from a sentence or a URL with an equals sign in it.
const leastPairs = 2

var errNotPairs = errors.New("it does not look like key=value key=value")

// pairs decodes logfmt and its like, where blanks divide key=value, and LTSV, where tabs divide key:value.
type pairs struct {
	keyed
	ltsv bool
}

func probePairs(sample []string, at int, options *Options) (*layout, error) {
	for _, ltsv := range []bool{true, false} {
		d := &pairs{keyed{interpreter: newInterpreter(options)}, ltsv}
		isRecord := func(line string) bool {
			_, n := d.each(line, func(string, string) {})
			return n >= leastPairs && !isRemark(line)
		}
		if !isRecord(sample[at]) || slices.ContainsFunc(sample[:at], isRecord) {
			continue
		}
		prefix, _ := d.each(sample[at], func(string, string) {})
		d.numbers.Decimal = '.'
		return &layout{name: Pairs, decoder: d, in: d.interpreter}, d.study(d, sample[at:], prefixTime(prefix) != "")
	}
	return nil, nil
}

func (d *pairs) decode(_ *textfile.Lines, row *Row) error {
	d.cells = cells{}
	prefix, n := d.each(strings.TrimRight(row.Text, "\r"), func(name, value string) {
		if k := d.child(&d.root, name); k != nil && d.wants(k) {
			d.take(k, value)
		}
	})
	if n < leastPairs {
		return errNotPairs
	}
	return d.finish(prefix, row)
}

// each visits the pairs of a line, and returns what comes before them and their number.
func (d *pairs) each(line string, visit func(name, value string)) (prefix string, n int) {
	for rest := line; rest != ""; {
		before := line[:len(line)-len(rest)]
		var name, value string
		if d.ltsv {
			name, value, rest = cutLabelled(rest)
		} else {
			name, value, rest = cutAssigned(rest)
		}
		if !isKey(name) {
			continue
		}
		if n == 0 {
			prefix = before
		}
		n++
		visit(name, value)
	}
	return prefix, n
}

func cutLabelled(text string) (name, value, rest string) {
	pair, rest, _ := strings.Cut(text, "\t")
	name, value, found := strings.Cut(pair, ":")
	if !found || strings.HasPrefix(value, "//") {
		return "", "", rest
	}
	return name, value, rest
}

var quoteUnescaper = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// cutAssigned lets a value go on over blanks where it is in quotes or brackets, or is a Content-Range.
func cutAssigned(text string) (name, value, rest string) {
	word, _, rest := cutField(text)
	name, value, found := strings.Cut(word, "=")
	switch {
	case !found:
		return "", "", rest
	case len(value) > 1 && value[0] == '"':
		return name, quoteUnescaper.Replace(strings.TrimSuffix(value[1:], `"`)), rest
	case value == "bytes", strings.HasPrefix(value, "[") && !strings.Contains(value, "]"):
		if next, after := cutWord(rest); !strings.Contains(next, "=") {
			return name, value + " " + next, after
		}
	}
	return name, value, rest
}

func isKey(name string) bool {
	for i := range len(name) {
		c := name[i]
		letter := c|0x20-'a' <= 'z'-'a' || c == '_' || c == '@'
		if !letter && (i == 0 || (c-'0' > 9 && c != '-' && c != '.')) {
			return false
		}
	}
	return name != ""
}
