package format

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"example.com/foresite/internal/base/textfile"
)

const maxDepth = 16

var errNotJSON = errors.New("it is not a JSON object")

// textOrNotNumber finds, outside strings, what Python writes for a float that JSON has no spelling for.
var textOrNotNumber = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|(NaN|-?Infinity)`)

// jsonLines decodes one object a line, after any prefix such as syslog's.
type jsonLines struct{ keyed }

func probeJSON(sample []string, at int, options *Options) (*layout, error) {
	if !isFirstObject(sample, at) {
		return nil, nil
	}
	prefix, _, _ := cutObject(sample[at])
	d := &jsonLines{keyed{interpreter: newInterpreter(options)}}
	d.numbers.Decimal = cmp.Or(options.Decimal, '.')
	return &layout{name: JSON, decoder: d, in: d.interpreter}, d.study(d, sample[at:], prefixTime(prefix) != "")
}

func isFirstObject(sample []string, at int) bool {
	return isObject(sample[at]) && !slices.ContainsFunc(sample[:at], isObject)
}

func isObject(line string) bool {
	_, _, ok := cutObject(line)
	return ok
}

func (d *jsonLines) decode(_ *textfile.Lines, row *Row) error {
	prefix, object, ok := cutObject(row.Text)
	if !ok {
		return errNotJSON
	}
	d.cells = cells{}
	d.walk(&d.root, gjson.Parse(object), 0)
	return d.finish(prefix, row)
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

func (d *jsonLines) walk(parent *key, object gjson.Result, depth int) {
	object.ForEach(func(name, value gjson.Result) bool {
		k := d.child(parent, name.Str)
		switch {
		case k == nil:
		case value.IsObject() && depth < maxDepth:
			d.walk(k, value, depth+1)
		case !d.wants(k) || value.IsObject():
		case value.IsArray(): // as Go's servers log a header
			d.take(k, textOf(value.Get("0")))
		default:
			d.take(k, textOf(value))
		}
		return true
	})
}

func textOf(value gjson.Result) string {
	if value.Type == gjson.Number || value.IsBool() {
		return value.Raw
	}
	return value.Str
}
