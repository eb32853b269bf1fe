// Package textfile undoes the ways in which a text gets saved: compression, encodings and line ends.
package textfile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	sniffBytes    = 4096
	maxZstdWindow = 256 << 20
)

// ErrTruncated says that a file stops in the middle of a structure.
var ErrTruncated = errors.New("the file is truncated")

var bzip2Magic = regexp.MustCompile(`^BZh[1-9]1AY&SY`)

// Stream is the content of a file, with the layers that have been taken off it.
type Stream struct {
	// Layers names them, the outermost first.
	Layers []string
	// Stopped, if set, is asked before each read of a layer. A small archive can hold minutes of reading.
	Stopped func() error

	reader *bufio.Reader
	live   bool
}

// NewStream wraps a file. A live stream is one whose writer may pause, so it is never read ahead.
func NewStream(file io.Reader, live bool) *Stream {
	return &Stream{reader: bufio.NewReaderSize(file, sniffBytes), live: live}
}

func (s *Stream) Read(p []byte) (int, error) { return s.reader.Read(p) }

// Peek returns the first few kilobytes without consuming them.
func (s *Stream) Peek() ([]byte, error) {
	want := sniffBytes
	if s.live {
		want = len("PAR1")
	}
	if _, err := s.reader.Peek(want); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return s.reader.Peek(s.reader.Buffered())
}

func (s *Stream) push(layer string, content io.Reader) {
	if s.Stopped != nil {
		content = stoppable{content, s.Stopped}
	}
	s.Layers, s.reader = append(s.Layers, layer), bufio.NewReaderSize(content, sniffBytes)
}

type stoppable struct {
	content io.Reader
	stopped func() error
}

func (s stoppable) Read(p []byte) (int, error) {
	if err := s.stopped(); err != nil {
		return 0, err
	}
	return s.content.Read(p)
}

// Decompress takes off one layer of compression, and reports whether there was one.
func (s *Stream) Decompress() (bool, error) {
	head, err := s.Peek()
	var archive archiveReader
	switch {
	case err != nil:
		return false, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		archive.kind = "gzip"
		archive.content, err = gzip.NewReader(s.reader)
	case isZstd(head):
		archive.kind = "zstd"
		// With a concurrency of one the decoder starts no goroutine, and so needs no closing.
		archive.content, err = zstd.NewReader(s.reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	case bzip2Magic.Match(head):
		archive = archiveReader{"bzip2", bzip2.NewReader(s.reader)}
	default:
		return false, refuseContainer(head)
	}
	if err != nil {
		return false, archive.explain(err)
	}
	s.push(archive.kind, archive)
	return true, nil
}

func isZstd(head []byte) bool {
	skippable := len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
	return skippable || bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd"))
}

func refuseContainer(head []byte) error {
	const tarMagicAt = 257
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return errors.New("it is a zip archive or a spreadsheet: unpack it, or save it as CSV")
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		return errors.New("it is compressed with xz: pipe it through xz -dc")
	case len(head) > tarMagicAt && head[tarMagicAt-1] == 0 && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")):
		return errors.New("it is a tar archive: unpack it, and name the folder")
	}
	return nil
}

type archiveReader struct {
	kind    string
	content io.Reader
}

func (a archiveReader) Read(p []byte) (int, error) {
	n, err := a.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = a.explain(err)
	}
	return n, err
}

func (a archiveReader) explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: the %s archive ends early", ErrTruncated, a.kind)
	}
	return fmt.Errorf("reading the %s archive: %w", a.kind, err)
}
