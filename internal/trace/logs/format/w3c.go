package format

import (
	"slices"
	"strings"

	"example.com/foresite/internal/base/textfile"
)

const fieldsDirective = "#Fields:"

// w3c decodes the W3C extended format, whose #Fields lines may change the columns at any point.
type w3c struct{ table }

func probeW3C(sample []string, at int, options *Options) (*layout, error) {
	names, ok := strings.CutPrefix(sample[at], fieldsDirective)
	if !ok {
		return nil, nil
	}
	d := &w3c{table{interpreter: newInterpreter(options)}}
	d.utcByDefault = true
	var rows [][]string
	for _, line := range sample[at+1:] {
		if strings.HasPrefix(line, fieldsDirective) {
			break
		}
		if found, err := d.splitRow(line); err == nil && !isRemark(line) {
			rows = append(rows, slices.Clone(found))
		}
	}
	return &layout{name: W3C, decoder: d, in: d.interpreter}, d.setHeader(strings.Fields(names), rows)
}

func (d *w3c) decode(_ *textfile.Lines, row *Row) error {
	line := strings.TrimRight(row.Text, "\r")
	if names, ok := strings.CutPrefix(line, fieldsDirective); ok {
		return d.changeHeader(strings.Fields(names))
	}
	if strings.HasPrefix(line, "#") {
		return errNoRecord
	}
	found, err := d.splitRow(line)
	if err != nil {
		return err
	}
	return d.decodeCells(found, row)
}

func (d *w3c) changeHeader(names []string) error {
	if slices.Equal(names, d.names) {
		return errNoRecord
	}
	if err := d.setHeader(names, nil); err != nil {
		return err
	}
	return errNoRecord
}

func (d *w3c) splitRow(line string) ([]string, error) {
	d.delimiter = ' '
	if strings.Contains(line, "\t") {
		d.delimiter = '\t'
	}
	d.unquoted = d.delimiter == '\t'
	return d.split(line)
}
