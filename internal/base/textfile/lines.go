package textfile

import (
	"errors"
	"io"
	"strings"

	"example.com/foresite/internal/base/readbuffer"
)

const (
	// MaxLineBytes limits a line.
	MaxLineBytes = 1 << 20
	// refillBelow is the text ahead under which Reclaim reads more, so that it seldom ends in the middle of the first line.
	refillBelow = 2 << 10
)

// ErrLongLine refuses a line of more than MaxLineBytes. Reading may go on with the next line.
var ErrLongLine = errors.New("the line is longer than the limit of 1 MiB")

// Lines reads a text by lines. They are views of large blocks, so reading one allocates nothing.
type Lines struct {
	// Growing says that the text may go on after io.EOF, so a line counts only once it has ended.
	Growing bool
	// Number is that of the last line read, from 1.
	Number int64
	// Unended says that the last line read had no line end.
	Unended bool

	text       io.Reader
	buffer     readbuffer.Buffer
	err        error // what ended the text, other than io.EOF
	discarding bool
}

// NewLines reads the lines of a text.
func NewLines(text io.Reader) *Lines { return &Lines{text: text} }

// Next returns the next line without its LF, or io.EOF.
func (l *Lines) Next() (string, error) {
	l.buffer.Keep()
	for searched := 0; ; {
		ahead := l.Ahead()
		if end := strings.IndexByte(ahead[searched:], '\n'); end >= 0 {
			line := ahead[:searched+end]
			l.buffer.Skip(len(line) + 1)
			if l.discarding {
				l.discarding, searched = false, 0
				continue
			}
			l.Number++
			if len(line) > MaxLineBytes {
				return "", ErrLongLine
			}
			return line, nil
		}
		if l.discarding {
			l.buffer.Skip(len(ahead))
		} else if len(ahead) > MaxLineBytes {
			l.Number++
			l.buffer.Skip(len(ahead))
			l.discarding = true
			return "", ErrLongLine
		}
		searched = len(l.Ahead())
		if !l.ReadMore() {
			return l.last()
		}
	}
}

func (l *Lines) last() (string, error) {
	line := l.Ahead()
	switch {
	case l.err != nil:
		return "", l.err
	case line == "" || l.Growing:
		return "", io.EOF
	}
	l.Skip(1, len(line))
	l.Unended = true
	return line, nil
}

// Ahead is the text after the last line, as far as it has been read.
func (l *Lines) Ahead() string { return l.buffer.Text() }

// Skip passes over the first lines of Ahead, which take so many bytes with their line ends.
func (l *Lines) Skip(lines, bytes int) {
	l.Number += int64(lines)
	l.buffer.Skip(bytes)
}

// SkipBlank passes over the lines of white space at the start of Ahead, far quicker than Next would.
func (l *Lines) SkipBlank() {
	ahead := l.Ahead()
	blank := ahead[:len(ahead)-len(strings.TrimLeft(ahead, " \t\r\n"))]
	if !l.discarding {
		l.Skip(strings.Count(blank, "\n"), strings.LastIndexByte(blank, '\n')+1)
	}
}

// Reclaim reads more if little is ahead, into the memory of the lines that were skipped since its last
// call. Lines from Next stay as they are.
func (l *Lines) Reclaim() {
	if len(l.Ahead()) < refillBelow && !l.discarding {
		l.buffer.Reuse()
		l.ReadMore()
	}
}

// Unread takes back the line that Next has just returned, which must have had a line end.
func (l *Lines) Unread(line string) {
	l.Number--
	l.buffer.Prepend(line + "\n")
}

// ReadMore extends Ahead, and reports whether there was more.
func (l *Lines) ReadMore() bool {
	for l.err == nil {
		n, err := l.buffer.Fill(l.text)
		if !errors.Is(err, io.EOF) {
			l.err = err
		}
		if n > 0 || err != nil {
			return n > 0
		}
	}
	return false
}

// Err is the failure that has ended the text early, if any.
func (l *Lines) Err() error { return l.err }
