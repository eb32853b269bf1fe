package format

import (
	"regexp"
	"slices"
	"strings"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace/logs/lineformat"
)

// shipperPrefix is what syslog, in its old and new forms, or a container runtime puts before a line.
var shipperPrefix = regexp.MustCompile(`^(?:\S+ std(?:out|err) [FP] |(?:<\d+>)?1 \S+ \S+ \S+ \S+ \S+ (?:-|\[[^\]]*\]) |[^/"|\t]*?: |[\w.-]+ +\| )`)

// patterned decodes the lines of a format string, as a table whose columns are its variables.
type patterned struct {
	table
	matcher *lineformat.Matcher
}

func newPatterned(pattern *lineformat.Pattern, options *Options) *patterned {
	d := &patterned{table: table{interpreter: newInterpreter(options)}, matcher: pattern.NewMatcher()}
	d.dashIsZero = true
	d.numbers.Decimal = '.'
	return d
}

// probeLineFormat fits the format string that the user gave.
func probeLineFormat(sample []string, at int, options *Options) (*layout, error) {
	if isRemark(sample[at]) {
		return nil, nil
	}
	d := newPatterned(options.LineFormat, options)
	if _, err := d.match(sample[at]); err != nil {
		return nil, err
	}
	return d.layout(lineFormat, options.LineFormat, sample[at:])
}

// probeVendors fits the products' fixed layouts, unless --map describes the columns by number.
func probeVendors(sample []string, at int, options *Options) (*layout, error) {
	if options.Catalog || options.Mapping.positional() || isRemark(sample[at]) {
		return nil, nil
	}
	for _, vendor := range lineformat.Layouts() {
		name := Name(vendor.Vendor)
		if options.Format != "" && options.Format != name && (options.Format != W3C || name != cloudFront) {
			continue
		}
		d := newPatterned(vendor.Pattern, options)
		if _, err := d.match(sample[at]); err == nil {
			return d.layout(name, vendor.Pattern, sample[at:])
		}
	}
	return nil, nil
}

func (d *patterned) layout(name Name, pattern *lineformat.Pattern, sample []string) (*layout, error) {
	var rows [][]string
	for _, line := range sample {
		if found, err := d.match(line); err == nil {
			rows = append(rows, slices.Clone(found))
		}
	}
	return &layout{name: name, decoder: d, in: d.interpreter, unusable: d.setHeader(pattern.Names(), rows)}, nil
}

func (d *patterned) match(line string) ([]string, error) {
	found, err := d.matcher.Match(line)
	if err == nil {
		return found, nil
	}
	const longestPrefix = 256
	if prefix := shipperPrefix.FindString(line[:min(len(line), longestPrefix)]); prefix != "" {
		return d.matcher.Match(line[len(prefix):])
	}
	return nil, err
}

func (d *patterned) decode(_ *textfile.Lines, row *Row) error {
	found, err := d.match(strings.TrimRight(row.Text, "\r"))
	if err != nil {
		return err
	}
	return d.decodeCells(found, row)
}
