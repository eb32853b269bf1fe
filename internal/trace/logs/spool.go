package logs

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"example.com/foresite/internal/base/tempdir"
)

// TempFile is a file that is gone once it is closed, or the process has ended.
type TempFile struct {
	*os.File
	unlinked bool
}

// NewTempFile makes an empty file wherever temporary files can be made.
func NewTempFile() (*TempFile, error) {
	f, err := tempdir.File("foresite-*")
	if err != nil {
		return nil, err
	}
	return &TempFile{File: f, unlinked: os.Remove(f.Name()) == nil}, nil // Windows removes no open file
}

// Close closes and removes the file.
func (t *TempFile) Close() error {
	if t.unlinked {
		return t.File.Close()
	}
	return errors.Join(t.File.Close(), os.Remove(t.Name()))
}

const (
	spoolReadBytes = 256 << 10
	// spoolMemoryBytes of a pipe need no temporary file.
	spoolMemoryBytes = 8 << 20
)

// spool keeps what has been read from a pipe, so that it can be read again.
type spool struct {
	pipe   io.Reader
	memory []byte
	disk   *TempFile // takes over from memory
	size   int64
	err    error // what ended the pipe

	buffer  []byte
	pending chan readResult // set while a read is under way
}

type readResult struct {
	n   int
	err error
}

// ReadAt reads what has been kept.
func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	if s.disk != nil {
		return s.disk.ReadAt(p, offset)
	}
	return bytes.NewReader(s.memory).ReadAt(p, offset)
}

// reach reads the pipe until it has given more than so many bytes, or has ended.
func (s *spool) reach(ctx context.Context, offset int64) error {
	for s.size <= offset && s.err == nil {
		if s.pending == nil {
			s.startRead()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case result := <-s.pending:
			s.pending, s.err = nil, cmp.Or(s.keep(s.buffer[:result.n]), result.err)
		}
	}
	if s.size > offset || errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

// startRead reads in a goroutine, since nothing can interrupt a read of a pipe.
func (s *spool) startRead() {
	if s.buffer == nil {
		s.buffer = make([]byte, spoolReadBytes)
	}
	pending := make(chan readResult, 1)
	s.pending = pending
	go func() {
		n, err := s.pipe.Read(s.buffer)
		pending <- readResult{n, err}
	}()
}

func (s *spool) keep(data []byte) (err error) {
	size := s.size + int64(len(data))
	switch {
	case size <= spoolMemoryBytes:
		s.memory, s.size = append(s.memory, data...), size
		return nil
	case s.disk == nil:
		if s.disk, err = NewTempFile(); err != nil {
			return err
		}
		data, s.memory = append(s.memory, data...), nil
	}
	if _, err := s.disk.Write(data); err != nil {
		return fmt.Errorf("keeping a copy (TMPDIR says where): %w", err)
	}
	s.size = size
	return nil
}

// whole reads the pipe to its end.
func (s *spool) whole(ctx context.Context) (*io.SectionReader, error) {
	err := s.reach(ctx, math.MaxInt64)
	return io.NewSectionReader(s, 0, s.size), err
}

func (s *spool) close() error {
	if s == nil || s.disk == nil {
		return nil
	}
	return s.disk.Close()
}
