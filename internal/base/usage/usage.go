// Package usage marks the errors that a different command line would cure. They end a command with status 2.
package usage

import (
	"errors"
	"fmt"
)

type markedError struct{ error }

func (e markedError) Unwrap() error { return e.error }

// Wrap marks an error, which must not be nil, and leaves its text as it is.
func Wrap(err error) error { return markedError{err} }

// Errorf is fmt.Errorf for wrong usage.
func Errorf(format string, args ...any) error { return Wrap(fmt.Errorf(format, args...)) }

// Is reports whether an error, or one that it wraps, has been marked.
func Is(err error) bool { return errors.As(err, new(markedError)) }
