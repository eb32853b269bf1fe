package format

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Mapping names the columns of fields, as --map does.
type Mapping struct{ names [fieldCount]string }

// ignored is what a Mapping calls the column of a field that is not to be read.
const ignored = "-"

// ParseMapping reads pairs such as "time=ts".
func ParseMapping(pairs []string) (Mapping, error) {
	fields := map[string]field{}
	for f := fieldTime; f < fieldCount; f++ {
		fields[vocabulary[f].name] = f
	}
	var m Mapping
	for _, pair := range pairs {
		key, name, _ := strings.Cut(pair, "=")
		f, name := fields[strings.ToLower(strings.TrimSpace(key))], strings.TrimSpace(name)
		if f == unused || name == "" {
			return m, fmt.Errorf("%q is not FIELD=COLUMN, with a field among %s", pair, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		m.names[f] = name
	}
	return m, nil
}

// positional reports whether the item's column is given by its number, so that no header is needed.
func (m *Mapping) positional() bool {
	_, err := strconv.Atoi(m.names[fieldItem])
	return err == nil
}

// columns lists the fields that a name gives. A position, from 1, is another name for a table's column.
func (m *Mapping) columns(name, position string) []column {
	var mapped []column
	found := recognise(name)
	for f, wanted := range m.names {
		if wanted != "" && wanted != ignored && (strings.EqualFold(wanted, name) || wanted == position) {
			mapped = append(mapped, column{name: name, field: field(f), rank: rankMapped, scale: statedScale(field(f), name), quirk: found.quirk})
		}
	}
	if mapped == nil && found.field != unused && m.names[found.field] == "" {
		return []column{found}
	}
	return mapped
}

// statedScale reads the unit from the last word of a name.
func statedScale(f field, name string) float64 {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return 0
	}
	return unitSuffixes[f][words[len(words)-1]]
}

func (m *Mapping) ignores(f field) bool { return m.names[f] == ignored }

// namesColumns reports whether the mapping does more than to ignore some.
func (m *Mapping) namesColumns() bool {
	return slices.ContainsFunc(m.names[:], func(name string) bool { return name != "" && name != ignored })
}
