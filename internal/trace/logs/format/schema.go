package format

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// schema is the choice of a column for each field.
type schema struct {
	columns [fieldCount]column
	// canonical says that the time and the item go by those names, and that nothing speaks of HTTP.
	// Such a trace means what it says: its items are any text, and a size that it leaves out is 1.
	canonical bool
	// urls says that an item may be a URL or a request line.
	urls bool
	// watched says that the duration is a viewer's. In an access log it is the server's.
	watched bool
	// sizeIsSent says that a plain "size" beside an HTTP status is the response's, as Caddy and Fluentd log it.
	sizeIsSent bool
}

func (s *schema) has(f field) bool { return s.columns[f].field != unused }

// offer takes a column if it is surer than the one that its field has.
func (s *schema) offer(c column) bool {
	if s.has(c.field) && s.columns[c.field].rank <= c.rank {
		return false
	}
	s.columns[c.field] = c
	item, http := s.columns[fieldItem], s.has(fieldStatus) || s.has(fieldMethod)
	named := func(f field) bool { return fold(s.columns[f].name) == vocabulary[f].name }
	s.canonical = named(fieldTime) && named(fieldItem) && !http && (!s.has(fieldBytes) || named(fieldBytes))
	s.urls = http || !named(fieldItem) && !strings.HasSuffix(fold(item.name), "id") && fold(item.name) != "title"
	s.watched = !http || s.has(fieldBitrate) || !s.columns[fieldDuration].bare
	s.sizeIsSent = s.columns[fieldSize].rank == rankCanonical && !s.has(fieldBytes) && !s.has(fieldBitrate)
	return true
}

// bind chooses among a table's columns, given its first rows, and returns the position of each field's, or -1.
func (in *interpreter) bind(names []string, rows [][]string) (positions [fieldCount]int) {
	in.schema = schema{}
	in.vetting = vet(names, byName(names, rows), &in.options.Mapping)
	for f := range positions {
		positions[f] = -1
	}
	for i, name := range names {
		for _, c := range in.candidates(name, strconv.Itoa(i+1)) {
			if in.offer(c) {
				positions[c.field] = i
			}
		}
	}
	for i, name := range names {
		if c := in.titleColumn(name, &in.options.Mapping); c.field != unused && in.offer(c) {
			positions[fieldTitle] = i
		}
	}
	in.times.Zone = in.options.Zone
	if in.columns[fieldSite].quirk == cloudFrontEdge { // always, so --timezone is for the files beside it
		in.times.Zone = time.UTC
	}
	return positions
}

// titleColumn tells a canonical trace's title, which groups items, from a title that is the item.
func (s *schema) titleColumn(name string, mapping *Mapping) column {
	if fold(name) == "title" && fold(s.columns[fieldItem].name) == "item" && mapping.names[fieldTitle] == "" {
		return column{name: name, field: fieldTitle, rank: rankCanonical}
	}
	return column{}
}

// complete says what a log with these names lacks.
func (s *schema) complete(names []string, options *Options) error {
	for f, wanted := range options.Mapping.names {
		if wanted != "" && wanted != ignored && !s.has(field(f)) {
			return fmt.Errorf("it has no column %q, named as the %s; it has %s", wanted, vocabulary[f].name, list(names))
		}
	}
	flag := "--map"
	if options.Catalog {
		flag = "--catalog-map"
	}
	switch {
	case !s.has(fieldTime) && !s.has(fieldDate) && !options.Catalog:
		return fmt.Errorf("no column is known as the time: name one with %s time=NAME; it has %s", flag, list(names))
	case !s.has(fieldItem):
		return fmt.Errorf("no column is known as the item: name one with %s item=NAME; it has %s", flag, list(names))
	}
	return nil
}

// String lists the choice as --map would spell it.
func (s *schema) String() string {
	var pairs []string
	for f, c := range s.columns {
		switch name := vocabulary[f].name; {
		case c.field == unused, c.field == fieldDuration && !s.watched:
		case c.name == name:
			pairs = append(pairs, name)
		default:
			pairs = append(pairs, name+"="+Printable(c.name))
		}
	}
	return strings.Join(pairs, ", ")
}

func list(names []string) string {
	const most = 40
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, Quote(name))
	}
	if len(names) > most {
		shown = append(shown, "and more")
	}
	return strings.Join(shown, ", ")
}

// Quote makes the start of a user's text safe for a terminal.
func Quote(text string) string {
	const most = 120
	if len(text) > most {
		return strconv.Quote(strings.ToValidUTF8(text[:most], "")) + "..."
	}
	return strconv.Quote(text)
}

// Printable is a name as it is, or in quotes if a terminal would act on it.
func Printable(name string) string {
	if quoted := strconv.Quote(name); len(quoted) != len(name)+2 && strings.ReplaceAll(quoted, `\\`, `\`) != `"`+name+`"` {
		return quoted
	}
	return name
}
