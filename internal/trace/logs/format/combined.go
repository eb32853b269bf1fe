package format

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
	"example.com/foresite/internal/trace/logs/lineformat"
)

// maxQuotedBefore is how many quoted fields, such as a host, may come before the request.
const maxQuotedBefore = 3

var (
	errNotCombined = errors.New(`it does not look like HOST - USER [TIME] "REQUEST" STATUS BYTES`)
	errWhichBytes  = errors.New("it resembles the combined format, but which number after the status is the bytes sent is unclear: " +
		"give the server's format string with --line-format")
)

// combined decodes the common and combined logs of nginx, Apache and Varnish. Operators add fields to
// them anywhere, so it goes by the time and the request, and tells the other fields by their look.
type combined struct {
	*interpreter
	cells cells
}

func probeCombined(sample []string, at int, options *Options) (*layout, error) {
	d := &combined{interpreter: newInterpreter(options)}
	d.dashIsZero = true
	if options.Catalog || strings.HasPrefix(sample[at], "{") {
		return nil, nil
	}
	if err := tryLine(d, sample[at]); errors.Is(err, errWhichBytes) {
		return nil, err
	} else if isBroken(err) && !errors.Is(err, errNoHost) {
		return nil, nil
	}
	found := &layout{name: Combined, decoder: d, in: d.interpreter}
	if options.Mapping.namesColumns() {
		found.unusable = errors.New("--map has no effect on the combined format, whose fields have no names: describe them with --line-format")
	}
	return found, nil
}

func (d *combined) decode(_ *textfile.Lines, row *Row) error {
	c := &d.cells
	c[fieldCache], c[fieldRange], c[fieldAskedRange], c[fieldHost] = "", "", "", ""
	head, request, rest, found := d.cutRequest(row.Text)
	closing := strings.LastIndexByte(head, ']')
	opening := strings.LastIndexByte(head[:max(closing, 0)], '[')
	if !found || opening < 0 {
		return errNotCombined
	}
	if err := d.readTail(rest); err != nil {
		return err
	}
	if opening == 0 && c[fieldBytes] == "-" { // a proxy's flags, more likely
		return errWhichBytes
	}
	method, url := cutWord(request)
	if end := strings.LastIndexByte(url, ' '); end > 0 && strings.HasPrefix(url[end:], " HTTP") {
		url = url[:end]
	}
	c[fieldItem], c[fieldTime] = strings.TrimLeft(url, " "), head[opening+1:closing]
	if c[fieldItem] == "" {
		return Skip("no request")
	}
	if skip := skipReason(method, c[fieldStatus], true); skip != nil {
		return skip
	}
	d.readHead(head[:opening], head[closing+1:])
	if d.options.Key.KeepsHost() && c[fieldHost] == "" {
		c[fieldHost] = findHost(head[:opening], head[closing+1:], rest)
	}
	return d.fill(row)
}

// cutRequest finds the quoted field that a status follows, and takes that status.
func (d *combined) cutRequest(line string) (head, request, rest string, found bool) {
	rest = line
	for range maxQuotedBefore + 1 {
		quote := strings.IndexByte(rest, '"')
		if quote < 0 {
			break
		}
		head = line[:len(line)-len(rest)+quote]
		request, rest = cutQuotedField(rest[quote+1:])
		status, _, after := cutField(rest)
		if (status == "-" && strings.Contains(head, "]")) || (len(status) == 3 && statusCode(status) != "") {
			d.cells[fieldStatus] = status
			return head, request, after, true
		}
	}
	return "", "", "", false
}

// readTail reads what follows the status. The bytes are the one whole number before the referrer.
func (d *combined) readTail(rest string) error {
	bytes, numbers := "", 0
	for beforeReferrer := true; rest != ""; {
		var text string
		var quoted bool
		text, quoted, rest = cutField(rest)
		switch {
		case beforeReferrer && isWhole(text):
			bytes = text
			numbers++
		case d.readExtra(text) || !beforeReferrer:
		case quoted:
			beforeReferrer = false
		case numbers == 0 && (bytes == "" || text == "-"):
			bytes = text
		}
	}
	d.cells[fieldBytes] = bytes
	switch {
	case numbers > 1:
		return errWhichBytes
	case bytes == "":
		return errNotCombined
	}
	return nil
}

func isWhole(text string) bool {
	_, whole := cell.Digits(text)
	return whole
}

// readExtra takes a field that shows by its look that it is a range or the cache's status.
func (d *combined) readExtra(text string) bool {
	const longest = 80 // spares a user agent the tests
	if len(text) < len("HIT") || len(text) > longest {
		return false
	}
	name, value, named := strings.Cut(text, "=")
	if named && name != "bytes" {
		text = strings.Trim(value, `"`)
	}
	f := fieldCache
	switch {
	case named && name == "host":
		f = fieldHost
	case strings.HasPrefix(text, "bytes="):
		f = fieldAskedRange
	case isContentRange(text):
		f = fieldRange
	case !isCacheWord(text):
		return false
	}
	d.cells[f] = cmp.Or(d.cells[f], text)
	return true
}

var hostName = regexp.MustCompile(`^(?:[\w-]+\.)+[A-Za-z]{2,}(?::\d+)?$`)

// readHead reads the fields before the time, and those between it and the request.
func (d *combined) readHead(before, between string) {
	before = strings.TrimRight(before, " ")
	user := before[strings.LastIndexByte(before, ' ')+1:]
	d.cells[fieldUser] = ""
	if user != "-" && user != before && (user != strings.ToUpper(user) || !d.readExtra(user)) {
		d.cells[fieldUser] = user
	}
	for rest := between; len(rest) > 1; {
		var text string
		text, _, rest = cutField(rest)
		d.readExtra(text)
	}
}

// findHost passes over a syslog prefix, the client, the referrer and the user agent, which may look like one.
func findHost(before, between, tail string) string {
	const client = 3 // its place, from the time backwards
	candidates, words := strings.Fields(between), strings.Fields(before)
	for _, back := range []int{client + 1, client - 1} {
		if back <= len(words) {
			candidates = append(candidates, words[len(words)-back])
		}
	}
	for quotes := 0; tail != ""; {
		var text string
		var quoted bool
		text, quoted, tail = cutField(tail)
		if quoted {
			quotes++
		}
		if !quoted || quotes > 2 {
			candidates = append(candidates, text)
		}
	}
	for _, text := range candidates {
		if host := strings.Trim(text, `"`); hostName.MatchString(host) {
			return host
		}
	}
	return ""
}

// fill does for these few cells what interpret does, in half the time.
func (d *combined) fill(row *Row) error {
	c := &d.cells
	d.err = nil
	seconds, err := d.times.Parse(c[fieldTime])
	if err != nil {
		d.fail(fieldTime, c[fieldTime], err)
	}
	row.Request = trace.Request{Time: seconds, Item: d.urlItem(c[fieldItem], c)}
	d.delivered(fieldBytes, c[fieldBytes], row)
	if c[fieldUser] != "" && !d.options.Mapping.ignores(fieldUser) {
		row.User = d.text(fieldUser, c[fieldUser], maxLabelBytes)
	}
	if !d.options.Mapping.ignores(fieldCache) {
		row.Cache = d.cacheStatus(c)
	}
	row.Response = Response{Least: max(row.Bytes, 1)}
	if c[fieldStatus] == partialContent {
		d.readRange(c, 0, row)
	}
	return d.err
}

// cutField reads a word, or a quoted text without its quotes. A word may go on in quotes, as name="a b".
func cutField(text string) (value string, quoted bool, rest string) {
	for text != "" && text[0] <= ' ' {
		text = text[1:]
	}
	if strings.HasPrefix(text, `"`) {
		value, rest = cutQuotedField(text[1:])
		return value, true, rest
	}
	value, rest = cutWord(text)
	if at := strings.IndexByte(value, '"'); at > 0 && value[at-1] == '=' {
		_, rest = cutQuotedField(text[at+1:])
		value = text[:len(text)-len(rest)]
	}
	return value, false, rest
}

// cutQuotedField reads up to the quote that ends a field.
func cutQuotedField(text string) (value, rest string) {
	for from := 0; ; {
		at := strings.IndexByte(text[from:], '"')
		if at < 0 {
			return text, ""
		}
		value, from = text[:from+at], from+at+1
		if !lineformat.EndsInEscape(value) && (from == len(text) || text[from] <= ' ') {
			return value, text[from:]
		}
	}
}

func cutWord(text string) (word, rest string) {
	start := 0
	for start < len(text) && text[start] <= ' ' {
		start++
	}
	end := start
	for end < len(text) && text[end] > ' ' {
		end++
	}
	return text[start:end], text[end:]
}
