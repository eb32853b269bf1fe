package format

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/cell"
)

// newTable prepares a table whose first line, header or not, is the given one.
func newTable(line string, options *Options) (*table, *layout) {
	t := &table{interpreter: newInterpreter(options), splitter: splitter{delimiter: delimiterOf(line, options.Format)}}
	name := CSV
	switch t.delimiter {
	case ';':
		t.numbers.Usual = ','
	case '\t':
		name, t.numbers.Usual = TSV, '.'
	case ' ':
		name = Text
	}
	if t.numbers.Usual == 0 {
		t.numbers.Decimal = cmp.Or(options.Decimal, '.')
	}
	return t, &layout{name: name, decoder: t, in: t.interpreter}
}

// delimiterOf picks the mark that a line has most of, or blanks if it has none.
func delimiterOf(line string, stated Name) byte {
	switch stated {
	case TSV:
		return '\t'
	case Text:
		return ' '
	}
	best, most := byte(' '), 0
	for _, mark := range []byte("\t;,|") {
		if n := strings.Count(line, string(mark)); n > most {
			best, most = mark, n
		}
	}
	return best
}

// probeHeader fits a line that names the columns of the lines below it. What is above it is a title.
func probeHeader(sample []string, at int, options *Options) (*layout, error) {
	line := strings.TrimLeft(sample[at], "#")
	t, found := newTable(line, options)
	names, err := t.split(line)
	if err != nil || len(names) < 2 || isObject(line) || options.Mapping.positional() {
		return nil, nil //nolint:nilerr // it is not a header
	}
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
		if !utf8.ValidString(name) {
			names[i], _ = textfile.RepairWestern(names[i])
		}
	}
	err = t.setHeader(names, nil)
	t.exact, found.skip = t.verbatim && !strings.Contains(line, ", "), at+1
	switch {
	case err == nil && ((t.delimiter != ' ' && t.canonical) || t.describes(sample[at+1:])):
		return found, t.setHeader(t.names, t.splitAll(sample[at+1:]))
	case err != nil && t.delimiter != ' ' && !isRemark(sample[at]) && t.hasWordsForNames():
		return nil, err
	}
	return nil, nil
}

func (t *table) splitAll(lines []string) (rows [][]string) {
	for _, line := range lines {
		if found, err := t.split(line); err == nil && len(found) >= t.needed && !t.isFurniture(found) {
			rows = append(rows, slices.Clone(found))
		}
	}
	return rows
}

// describes tells a header from a title that happens to hold words such as "time" and "content".
func (t *table) describes(lines []string) bool {
	for _, line := range lines {
		found, err := t.split(line)
		if t.delimiter == ' ' && fits(t, line) || t.delimiter != ' ' && (err != nil || len(found) >= t.needed) {
			return true
		}
	}
	return t.delimiter != ' ' && firstRecord(lines) < 0
}

func (t *table) hasWordsForNames() bool {
	named := 0
	for _, name := range t.names {
		if _, numeric := cell.Digits(name); numeric || len(name) > maxLabelBytes || strings.ContainsRune(name, 0) {
			return false
		} else if name != "" {
			named++
		}
	}
	return 2*named > len(t.names)
}

// probeHeadless fits "time id size", and any table whose columns --map gives by number.
func probeHeadless(sample []string, at int, options *Options) (*layout, error) {
	if at != firstRecord(sample) {
		return nil, nil
	}
	t, found := newTable(sample[at], options)
	first, err := t.split(sample[at])
	if err != nil {
		return nil, nil //nolint:nilerr // it is not a row
	}
	t.openEnded = t.delimiter == ' '
	if options.Mapping.positional() {
		names := make([]string, len(first))
		for i := range names {
			names[i] = "#" + strconv.Itoa(i+1)
		}
		if err = t.setHeader(names, nil); err == nil && !fits(t, sample[at]) {
			found.skip = at + 1 // a header after all
		}
		return found, err
	}
	names := []string{"time", "id", "size"}
	if _, err := strconv.ParseFloat(first[0], 64); err != nil || options.Catalog || (len(first) > len(names) && !t.openEnded) {
		return nil, nil //nolint:nilerr // it is not a row
	}
	if t.setHeader(names[:min(len(names), len(first))], nil) != nil {
		return nil, nil //nolint:nilerr // it has one cell
	}
	misfits := slices.DeleteFunc(slices.Clone(sample), func(line string) bool { return isRemark(line) || fits(t, line) })
	if 2*len(misfits) > len(sample)-at {
		return nil, nil
	}
	return found, nil
}
