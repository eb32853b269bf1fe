package secret

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
)

// rereadAfter keeps the disk out of all but a few requests.
const rereadAfter = time.Second

// source is a secret's value, and the file that it follows, if any.
type source struct {
	path  string
	limit int
	// optional files may be absent or empty. One that was there and has gone takes the secret with it.
	optional bool

	value   atomic.Pointer[string]
	everSet atomic.Bool
	log     atomic.Pointer[zerolog.Logger]

	// reading guards the rest.
	reading   sync.Mutex
	readAt    time.Time
	fromFile  bool
	lastFault string
}

// follow reads the file for the first time. A pipe can be read only once, so its value then stays.
func follow(s *source) (Text, error) {
	if err := s.read(); err != nil {
		return Text{}, err
	}
	if info, err := os.Stat(s.path); err == nil && !info.Mode().IsRegular() {
		return New(*s.value.Load()), nil
	}
	return Text{s}, nil
}

func (s *source) set(value string) {
	if value != "" {
		s.everSet.Store(true)
	}
	s.value.Store(&value)
}

// current waits for another caller's read, since after a quiet spell the last value may be long out of date.
func (s *source) current() string {
	if s.path != "" {
		s.reading.Lock()
		defer s.reading.Unlock()
		if time.Since(s.readAt) >= rereadAfter {
			s.reread()
		}
	}
	return *s.value.Load()
}

// reread keeps the last value while the file is unusable, as it is halfway through being written.
func (s *source) reread() {
	before := *s.value.Load()
	if err := s.read(); err != nil {
		if err.Error() != s.lastFault {
			s.complain(err)
		}
		s.lastFault = err.Error()
		return
	}
	s.lastFault = ""
	if now := *s.value.Load(); now != before {
		s.logger().Info().Str("file", s.path).Bool("removed", now == "").Msg("took up a changed secret")
	}
}

func (s *source) read() error {
	s.readAt = time.Now()
	value, err := s.contents()
	if s.fromFile && errors.Is(err, fs.ErrNotExist) {
		// The kubelet swaps a link and then deletes the old folder, which an open that is under way can fall into.
		value, err = s.contents()
	}
	absent := errors.Is(err, fs.ErrNotExist) || (err == nil && value == "")
	switch {
	case absent && s.optional:
		if s.fromFile {
			s.set("")
		}
		return nil
	case err != nil:
		return err
	case absent:
		return fmt.Errorf("%s is empty", s.path)
	}
	s.fromFile = true
	s.set(value)
	return nil
}

// contents leaves out the byte-order mark and the line break that editors add.
func (s *source) contents() (string, error) {
	file, err := os.Open(s.path)
	if err != nil {
		// The path is left out, since a common slip is to pass the secret itself.
		return "", fmt.Errorf("cannot open the file: %w", errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, int64(s.limit)+1))
	if len(data) > s.limit {
		return "", fmt.Errorf("%s is longer than the limit of %d bytes", s.path, s.limit)
	}
	return strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n"), err
}

func (s *source) complain(err error) {
	s.logger().Error().Err(err).Str("file", s.path).Msg("keeping the previous secret")
}

func (s *source) logger() *zerolog.Logger {
	if log := s.log.Load(); log != nil {
		return log
	}
	return new(zerolog.Nop())
}
