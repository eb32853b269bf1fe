package format

import (
	"strings"
)

// maxKeys bounds the keys that are remembered, since a log may use data as keys.
const maxKeys = 10_000

// key is a name in a log's records, with those of the objects around it.
type key struct {
	path     string
	columns  []column
	children map[string]*key
}

// keyed collects the cells of records that name each value, and so may differ in their columns.
type keyed struct {
	*interpreter
	root key
	// names lists the paths seen.
	names []string
	cells cells
	// seen gathers the values of every key while a sample is studied, and is nil otherwise.
	seen map[string][]string
}

// study chooses the columns from a sample, and says what they lack. Timed says that a line's start has a time.
func (k *keyed) study(d decoder, sample []string, timed bool) error {
	k.seen = map[string][]string{}
	decodeSample(d, sample)
	k.vetting = vet(k.names, k.seen, &k.options.Mapping)
	k.root, k.names, k.seen = key{}, nil, nil
	decodeSample(d, sample)
	known := k.schema
	if timed {
		known.offer(column{field: fieldDate})
	}
	return known.complete(k.names, k.options)
}

// finish interprets the cells taken. A record that names no time has the one before its keys.
func (k *keyed) finish(prefix string, row *Row) error {
	if k.seen != nil {
		return errNoRecord
	}
	if !k.has(fieldTime) && !k.has(fieldDate) {
		k.cells[fieldTime] = prefixTime(prefix)
	}
	return k.interpret(&k.cells, row)
}

// prefixTime finds the time in "<134>2026-01-02T03:04:05Z host", "<134>1 2026-01-02T03:04:05Z host",
// "2026-01-02 03:04:05" or "1767323045.250".
func prefixTime(prefix string) string {
	prefix = strings.TrimPrefix(prefix[strings.IndexByte(prefix, '>')+1:], "1 ")
	words := strings.Fields(prefix)
	switch {
	case len(words) == 0:
	case len(words[len(words)-1]) >= len("1767323045") && strings.Trim(words[len(words)-1], "0123456789.") == "":
		return words[len(words)-1]
	case len(words[0]) >= len("2006-01-02T15:04:05") && words[0][len("2006-01-02")] == 'T':
		return words[0]
	case len(words) > 1 && len(words[0]) == len("2006-01-02") && strings.Count(words[1], ":") == 2:
		return words[0] + " " + words[1]
	}
	return ""
}

// wants reports whether take has any use for a key's values.
func (k *keyed) wants(of *key) bool { return len(of.columns) > 0 || k.seen != nil }

func (k *keyed) take(of *key, text string) {
	if k.seen != nil {
		k.seen[of.path] = append(k.seen[of.path], text)
		return
	}
	for _, c := range of.columns {
		if title := k.titleColumnOf(c); title.field != unused {
			c = title
		}
		k.offer(c)
		if k.columns[c.field].rank == c.rank {
			k.cells[c.field] = text
			if !c.field.isText() {
				k.cells[c.field] = strings.TrimSpace(text)
			}
		}
	}
}

func (k *keyed) titleColumnOf(c column) column {
	if c.field != fieldItem || !c.vague {
		return column{}
	}
	return k.titleColumn(c.name, &k.options.Mapping)
}

// child returns nil for a path that is too long to be a column's.
func (k *keyed) child(parent *key, name string) *key {
	if known, ok := parent.children[name]; ok {
		return known
	}
	if len(parent.path)+len(name) >= maxLabelBytes {
		return nil
	}
	found := &key{path: strings.Clone(name)}
	if parent != &k.root {
		found.path = parent.path + "." + name
	}
	found.columns = k.candidates(found.path, "")
	if len(k.names) < maxKeys {
		if parent.children == nil {
			parent.children = map[string]*key{}
		}
		parent.children[found.path[len(found.path)-len(name):]] = found
		k.names = append(k.names, found.path)
	}
	return found
}
