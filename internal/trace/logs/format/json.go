package format

import (
	"errors"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"

	"example.com/foresite/internal/base/textfile"
)

const (
	// maxKeys bounds the keys that are remembered, since a log may use data as keys.
	maxKeys  = 10_000
	maxDepth = 16
)

var errNotJSON = errors.New("it is not a JSON object")

// textOrNotNumber finds, outside strings, what Python writes for a float that JSON has no spelling for.
var textOrNotNumber = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|(NaN|-?Infinity)`)

// key is a path into the objects of a log.
type key struct {
	path     string
	columns  []column
	children map[string]*key
}

// jsonLines decodes one object a line, after any prefix such as syslog's.
type jsonLines struct {
	*interpreter
	root key
	// names lists the paths seen.
	names []string
	cells cells
}

func (d *jsonLines) decode(_ *textfile.Lines, row *Row) error {
	prefix, object, ok := cutObject(row.Text)
	if !ok {
		return errNotJSON
	}
	d.cells = cells{}
	d.walk(&d.root, gjson.Parse(object), 0)
	if !d.has(fieldTime) && !d.has(fieldDate) {
		d.cells[fieldTime] = syslogTime(prefix)
	}
	return d.interpret(&d.cells, row)
}

func cutObject(line string) (prefix, object string, ok bool) {
	start := strings.IndexByte(line, '{')
	if start < 0 {
		return "", "", false
	}
	object = strings.TrimRight(line[start:], " \t\r,")
	ok = gjson.Valid(object)
	if !ok && (strings.Contains(object, "NaN") || strings.Contains(object, "Infinity")) {
		object = textOrNotNumber.ReplaceAllString(object, `"$1$2"`)
		ok = gjson.Valid(object)
	}
	return line[:start], object, ok
}

// syslogTime finds the time in "<134>2026-01-02T03:04:05Z host" or "<134>1 2026-01-02T03:04:05Z host".
func syslogTime(prefix string) string {
	prefix = strings.TrimPrefix(prefix[strings.IndexByte(prefix, '>')+1:], "1 ")
	if word, _ := cutWord(prefix); len(word) >= len("2006-01-02T15:04:05") && word[10] == 'T' {
		return word
	}
	return ""
}

func (d *jsonLines) walk(parent *key, object gjson.Result, depth int) {
	object.ForEach(func(name, value gjson.Result) bool {
		k := d.child(parent, name.Str)
		switch {
		case value.IsObject() && depth < maxDepth:
			d.walk(k, value, depth+1)
		case len(k.columns) == 0 || value.IsObject():
		case value.IsArray(): // as Go's servers log a header
			d.take(k, value.Get("0"))
		default:
			d.take(k, value)
		}
		return true
	})
}

func (d *jsonLines) take(k *key, value gjson.Result) {
	text := value.Str
	if value.Type == gjson.Number {
		text = value.Raw
	}
	for _, c := range k.columns {
		if title := d.titleColumnOf(c); title.field != unused {
			c = title
		}
		d.offer(c)
		if d.columns[c.field].rank == c.rank {
			d.cells[c.field] = text
			if !c.field.isText() {
				d.cells[c.field] = strings.TrimSpace(text)
			}
		}
	}
}

func (d *jsonLines) titleColumnOf(c column) column {
	if c.field != fieldItem || !c.vague {
		return column{}
	}
	return d.titleColumn(c.name, &d.options.Mapping)
}

func (d *jsonLines) child(parent *key, name string) *key {
	if k, ok := parent.children[name]; ok {
		return k
	}
	k := &key{path: strings.Clone(name)}
	if parent != &d.root {
		k.path = parent.path + "." + name
	}
	k.columns = d.options.Mapping.columns(k.path, "")
	if len(d.names) < maxKeys && len(k.path) <= maxLabelBytes {
		if parent.children == nil {
			parent.children = map[string]*key{}
		}
		parent.children[k.path[len(k.path)-len(name):]] = k
		d.names = append(d.names, k.path)
	}
	return k
}
