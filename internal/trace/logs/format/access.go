package format

import (
	"errors"
	"strings"

	"example.com/foresite/internal/base/textfile"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
)

var (
	errNotCombined = errors.New(`it does not look like HOST - USER [TIME] "REQUEST" STATUS BYTES`)
	errNotSquid    = errors.New("it does not look like TIME ELAPSED CLIENT RESULT/STATUS BYTES METHOD URL")
)

// access fills a row from the parts that every access log has.
func (in *interpreter) access(row *Row, when, method, url, status, bytes, user string) error {
	if skip := skipReason(method, status, true); skip != nil {
		return skip
	}
	in.err = nil
	seconds, err := in.times.Parse(when)
	if err != nil {
		in.fail(fieldTime, when, err)
	}
	row.Request = trace.Request{
		Time:  seconds,
		Item:  in.urlItem(url, ""),
		Bytes: in.whole(fieldBytes, bytes, MaxSize),
	}
	if user != "-" {
		row.User = in.text(fieldUser, user, maxLabelBytes)
	}
	row.Least = max(row.Bytes, 1)
	return in.err
}

// combined decodes the common and combined logs of nginx, Apache and Varnish. Anything may come
// before the time, such as a virtual host or a syslog prefix, and anything after the bytes.
type combined struct{ *interpreter }

func (d combined) decode(_ *textfile.Lines, row *Row) error {
	quote := strings.IndexByte(row.Text, '"')
	closing := strings.LastIndexByte(row.Text[:max(quote, 0)], ']')
	opening := strings.LastIndexByte(row.Text[:max(closing, 0)], '[')
	if opening < 0 {
		return errNotCombined
	}
	request, rest := cutRequest(row.Text[quote+1:])
	status, rest := cutWord(rest)
	bytes, _ := cutWord(rest)
	if (len(status) != 3 || statusCode(status) == "") && status != "-" || bytes == "" {
		return errNotCombined
	}
	method, url := cutWord(request)
	if end := strings.LastIndexByte(url, ' '); end > 0 && strings.HasPrefix(url[end:], " HTTP") {
		url = url[:end]
	}
	url = strings.TrimLeft(url, " ")
	if url == "" {
		return Skip("no request")
	}
	before := strings.TrimRight(row.Text[:opening], " ")
	user := "-"
	if at := strings.LastIndexByte(before, ' '); at >= 0 {
		user = before[at+1:]
	}
	return d.access(row, row.Text[opening+1:closing], method, url, status, bytes, user)
}

// cutRequest reads up to the closing quote. Apache writes a quote inside as \".
func cutRequest(text string) (request, rest string) {
	for from := 0; ; {
		at := strings.IndexByte(text[from:], '"')
		if at < 0 {
			return text, ""
		}
		request, from = text[:from+at], from+at+1
		if escaped := (len(request)-len(strings.TrimRight(request, `\`)))%2 == 1; !escaped && strings.HasPrefix(text[from:], " ") {
			return request, text[from:]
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

// squid decodes Squid's native log.
type squid struct{ *interpreter }

func (d squid) decode(_ *textfile.Lines, row *Row) error {
	const when, elapsed, result, bytes, method, url, user = 0, 1, 3, 4, 5, 6, 7
	var words [user + 1]string
	rest := row.Text
	if prefix, message, ok := strings.Cut(rest, ": "); ok && !strings.Contains(prefix, "/") { // syslog's
		rest = message
	}
	for i := range words {
		words[i], rest = cutWord(rest)
	}
	_, status, _ := strings.Cut(words[result], "/")
	if _, timed := cell.Digits(strings.TrimPrefix(words[elapsed], "-")); !timed || len(status) != 3 || statusCode(status) == "" || words[url] == "" {
		return errNotSquid
	}
	return d.access(row, words[when], words[method], words[url], status, words[bytes], words[user])
}

// w3c decodes the W3C extended format, whose #Fields lines may change the columns at any point.
type w3c struct{ table }

const fieldsDirective = "#Fields:"

func (d *w3c) decode(_ *textfile.Lines, row *Row) error {
	line := strings.TrimRight(row.Text, "\r")
	if names, ok := strings.CutPrefix(line, fieldsDirective); ok {
		if err := d.setHeader(strings.Fields(names)); err != nil {
			return err
		}
		return errNoRecord
	}
	if strings.HasPrefix(line, "#") {
		return errNoRecord
	}
	d.delimiter = ' '
	if strings.Contains(line, "\t") {
		d.delimiter = '\t'
	}
	d.unquoted = d.delimiter == '\t'
	found, err := d.split(line)
	if err != nil {
		return err
	}
	return d.decodeCells(found, row)
}
