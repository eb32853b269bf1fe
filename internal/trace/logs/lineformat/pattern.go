// Package lineformat cuts a log's lines into named cells, by the format string that wrote them.
package lineformat

import (
	"errors"
	"fmt"
	"strings"
)

const (
	maxVariables = 256
	// retries is how often a line's free texts may be lengthened. It keeps matching linear.
	retries = 64
	// openEnd, at the end of a format, stands for whatever else a line holds.
	openEnd = "..."
)

// Pattern is a compiled format string.
type Pattern struct {
	lead      string
	variables []variable
	open      bool
	// padded lets more blanks follow each one of the format.
	padded bool
}

type variable struct {
	name string
	shape
	// end is the text that follows. Where there is none, stop is the byte with which the next variable begins.
	end    string
	stop   byte
	quoted bool
}

// piece is a variable of a format string, or the text between two.
type piece struct {
	text     string
	variable bool
	shape    shape
}

func named(name string) piece { return piece{text: name, variable: true, shape: shapeOf(name)} }

func compile(pieces []piece) (*Pattern, error) {
	p := &Pattern{}
	text := &p.lead
	for _, piece := range pieces {
		switch {
		case !piece.variable:
			*text += piece.text
		case len(p.variables) > 0 && *text == "" && continuesURL(piece.text):
		default:
			p.variables = append(p.variables, variable{name: piece.text, shape: piece.shape})
			text = &p.variables[len(p.variables)-1].end
		}
	}
	if len(p.variables) == 0 || len(p.variables) > maxVariables {
		return nil, fmt.Errorf("a format has 1 to %d variables, such as nginx's $status or Apache's %%>s", maxVariables)
	}
	*text, p.open = strings.CutSuffix(*text, openEnd)
	p.findQuotes()
	return p, p.findStops()
}

// continuesURL lets $uri$is_args$args be one cell.
func continuesURL(name string) bool {
	return name == "is_args" || name == "args" || name == "query_string"
}

func (p *Pattern) findQuotes() {
	before := &p.lead
	for i := range p.variables {
		v := &p.variables[i]
		if strings.HasSuffix(*before, `"`) && strings.HasPrefix(v.end, `"`) {
			*before, v.end = strings.TrimSuffix(*before, `"`), v.end[1:]
			v.quoted = true
		}
		before = &v.end
	}
}

func (p *Pattern) findStops() error {
	for i := range len(p.variables) - 1 {
		switch v, next := &p.variables[i], &p.variables[i+1]; {
		case v.end != "" || v.quoted:
		case next.quoted:
			v.stop = '"'
		case next.name == "request_uri" || next.name == "uri":
			v.stop = '/'
		default:
			return fmt.Errorf("nothing stands between %s and %s, so they cannot be told apart", v.name, next.name)
		}
	}
	return nil
}

// Names lists the variables, in the order of the cells.
func (p *Pattern) Names() []string {
	names := make([]string, len(p.variables))
	for i := range p.variables {
		names[i] = p.variables[i].name
	}
	return names
}

// Matcher cuts lines by one pattern.
type Matcher struct {
	pattern *Pattern
	cells   []string
	retries int
	// reached is the furthest variable that was tried on the present line.
	reached int
}

// NewMatcher returns a matcher for one goroutine.
func (p *Pattern) NewMatcher() *Matcher {
	return &Matcher{pattern: p, cells: make([]string, len(p.variables))}
}

var errStart = errors.New("it does not start as the line format does")

// Match returns the cells of a line, which are valid until the next call.
func (m *Matcher) Match(line string) ([]string, error) {
	rest, starts := strings.CutPrefix(line, m.pattern.lead)
	if !starts {
		return nil, errStart
	}
	m.retries, m.reached = retries, 0
	if !m.match(0, rest) {
		return nil, fmt.Errorf("it leaves the line format at variable %d, %s", m.reached+1, m.pattern.variables[m.reached].name)
	}
	return m.cells, nil
}

// match gives a variable the shortest value with which the rest of the line fits.
func (m *Matcher) match(at int, text string) bool {
	p := m.pattern
	if at == len(p.variables) {
		return p.open || strings.TrimSpace(text) == ""
	}
	m.reached = max(m.reached, at)
	if p.padded {
		text = strings.TrimLeft(text, " \t")
	}
	v := &p.variables[at]
	mayEndLine := at == len(p.variables)-1 && (p.open || strings.TrimSpace(v.end) == "")
	for from := 0; from <= len(text); m.retries-- {
		value, rest, found := v.cut(text, from, mayEndLine)
		if !found {
			return false
		}
		m.cells[at] = value
		if v.admits(value) && m.match(at+1, rest) {
			return true
		}
		if v.quoted || !v.spans || m.retries <= 0 {
			return false
		}
		from = len(value) + 1
	}
	return false
}

func (v *variable) admits(value string) bool {
	if v.quoted && v.spans {
		return true
	}
	if v.valid != nil {
		return v.valid(value)
	}
	// Without this a line's last word would swallow the fields that the format lacks.
	return v.spans || v.quoted || v.end != "" || v.stop != 0 || !strings.ContainsAny(value, " \t")
}

// cut takes a value of at least some length from the start of a text.
func (v *variable) cut(text string, from int, mayEndLine bool) (value, rest string, found bool) {
	if v.quoted && strings.HasPrefix(text, `"`) {
		return v.cutQuoted(text[1:], mayEndLine)
	}
	at := -1
	if v.stop != 0 {
		at = strings.IndexByte(text[from:], v.stop)
	} else if v.end != "" {
		at = strings.Index(text[from:], v.end)
	}
	if at >= 0 {
		value, rest = text[:from+at], text[from+at+len(v.end):]
	} else {
		value = strings.TrimRight(text, " ")
	}
	// Amazon's logs leave the quotes off an absent value.
	return value, rest, (at >= 0 || mayEndLine) && (!v.quoted || value == "-")
}

func (v *variable) cutQuoted(text string, mayEndLine bool) (value, rest string, found bool) {
	for from := 0; ; {
		at := strings.IndexByte(text[from:], '"')
		if at < 0 {
			return "", "", false
		}
		value, from = text[:from+at], from+at+1
		if EndsInEscape(value) {
			continue
		}
		if rest, found = strings.CutPrefix(text[from:], v.end); found || (mayEndLine && rest == "") {
			return value, rest, true
		}
	}
}

// EndsInEscape reports whether a quote after a text belongs to it, as Apache writes one: \".
func EndsInEscape(text string) bool {
	return (len(text)-len(strings.TrimRight(text, `\`)))%2 == 1
}
