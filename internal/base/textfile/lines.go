package textfile

import (
	"errors"
	"io"
	"strings"
	"unsafe"
)

const (
	// MaxLineBytes limits a line.
	MaxLineBytes = 1 << 20
	blockBytes   = 128 << 10
	// A lent block fits the processor's cache, and is refilled before its last line is cut short.
	lentBytes    = 64 << 10
	reclaimBelow = 2 << 10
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
	block      []byte // only appended to unless it is lent, since strings point into it
	rest       string
	err        error // what ended the text, other than io.EOF
	discarding bool
	// lent says that no line of the block has been given away for good, so that it may be overwritten.
	lent bool
}

// NewLines reads the lines of a text.
func NewLines(text io.Reader) *Lines { return &Lines{text: text} }

// Next returns the next line without its LF, or io.EOF.
func (l *Lines) Next() (string, error) {
	l.lent = false
	for searched := 0; ; {
		if end := strings.IndexByte(l.rest[searched:], '\n'); end >= 0 {
			line := l.rest[:searched+end]
			if l.rest, searched = l.rest[len(line)+1:], 0; l.discarding {
				l.discarding = false
				continue
			}
			if l.Number++; len(line) > MaxLineBytes {
				return "", ErrLongLine
			}
			return line, nil
		}
		if l.discarding {
			l.rest = ""
		} else if len(l.rest) > MaxLineBytes {
			l.Number++
			l.rest, l.discarding = "", true
			return "", ErrLongLine
		}
		if searched = len(l.rest); !l.ReadMore() {
			return l.last()
		}
	}
}

func (l *Lines) last() (string, error) {
	switch {
	case l.err != nil:
		return "", l.err
	case l.rest == "" || l.Growing:
		return "", io.EOF
	}
	line := l.rest
	l.Number++
	l.rest, l.Unended = "", true
	return line, nil
}

// Ahead is the text after the last line, as far as it has been read.
func (l *Lines) Ahead() string { return l.rest }

// Skip passes over the first lines of Ahead, which take so many bytes with their line ends.
func (l *Lines) Skip(lines, bytes int) {
	l.Number += int64(lines)
	l.rest = l.rest[bytes:]
}

// Reclaim reads more if little is ahead, into the memory of the lines that were skipped since its last
// call. That spares the collector a whole file's garbage. Lines from Next stay as they are.
func (l *Lines) Reclaim() {
	if len(l.rest) >= reclaimBelow || l.discarding {
		return
	}
	if !l.lent {
		l.block, l.lent = make([]byte, 0, lentBytes), true
	}
	l.block = append(l.block[:0], l.rest...)
	l.view(len(l.block))
	l.ReadMore()
}

// Unread takes back the line that Next has just returned, which must have had a line end.
func (l *Lines) Unread(line string) {
	l.Number--
	l.block = append(append(append(make([]byte, 0, len(line)+1+len(l.rest)), line...), '\n'), l.rest...)
	l.view(len(l.block))
}

// ReadMore extends Ahead, and reports whether there was more.
func (l *Lines) ReadMore() bool {
	if len(l.block) == cap(l.block) {
		l.block = append(make([]byte, 0, len(l.rest)+blockBytes), l.rest...)
	}
	for l.err == nil {
		n, err := l.text.Read(l.block[len(l.block):cap(l.block)])
		l.block = l.block[:len(l.block)+n]
		l.view(len(l.rest) + n)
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

func (l *Lines) view(unread int) {
	tail := l.block[len(l.block)-unread:]
	l.rest = unsafe.String(unsafe.SliceData(tail), len(tail))
}
