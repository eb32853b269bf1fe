package textfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
)

var spreadJSON = regexp.MustCompile(`^\s*(\[\s*\{\s*"|\{[ \t\r]*\n)`)

// FlattenJSON puts each object of a JSON array, or of a run of indented objects, on a line of its
// own. It leaves any other text alone.
func (s *Stream) FlattenJSON() error {
	head, err := s.Peek()
	if err == nil && spreadJSON.Match(head) {
		s.push("one object counted as one line", &objectLines{text: s.reader})
	}
	return err
}

type objectLines struct {
	text              io.Reader
	depth, arrays     int
	inString, escaped bool
	closed            bool // the last byte ended an object
}

func (o *objectLines) Read(p []byte) (int, error) {
	n, err := o.text.Read(p)
	for i, c := range p[:n] {
		p[i] = o.translate(c)
	}
	if errors.Is(err, io.EOF) && (o.depth > 0 || o.arrays > 0) {
		err = fmt.Errorf("%w: the JSON ends early", ErrTruncated)
	}
	return n, err
}

func (o *objectLines) translate(c byte) byte {
	closed := o.closed
	o.closed = false
	switch {
	case o.inString:
		o.inString, o.escaped = o.escaped || c != '"', !o.escaped && c == '\\'
	case c == '"':
		o.inString = true
	case c == '{':
		o.depth++
	case c == '}':
		o.depth--
		o.closed = o.depth == 0
	case o.depth == 0 && c == '[':
		o.arrays, c = o.arrays+1, ' '
	case o.depth == 0 && c == ']':
		o.arrays, c = o.arrays-1, ' '
	case c == '\n', c == '\r', o.depth == 0 && c == ',':
		c = ' '
	}
	if closed && c == ' ' {
		return '\n'
	}
	return c
}
