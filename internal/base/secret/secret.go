// Package secret holds passwords and tokens so that they cannot be printed, and loads TLS files.
package secret

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

const (
	hidden   = "[hidden]"
	maxBytes = 64 << 10
)

// Text is a password or a token. The zero value is none.
type Text struct {
	// A pointer prints as an address even where fmt cannot reach our methods: in an unexported field.
	value *string
}

// New wraps a value.
func New(value string) Text {
	if value == "" {
		return Text{}
	}
	return Text{&value}
}

// Load reads the file at path or, without one, the environment variable. The line break that
// editors add to a file is no part of the secret.
func Load(path string, variable Variable) (Text, error) {
	if path == "" {
		return New(strings.TrimRight(os.Getenv(string(variable)), "\r\n")), nil
	}
	file, err := os.Open(path)
	if err != nil {
		// The path is left out, since a common slip is to pass the secret itself.
		return Text{}, fmt.Errorf("cannot open the file: %w", errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	value := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	switch {
	case err != nil:
		return Text{}, err
	case len(data) > maxBytes:
		return Text{}, fmt.Errorf("%s is longer than the limit of %d bytes", path, maxBytes)
	case value == "":
		return Text{}, fmt.Errorf("%s is empty", path)
	}
	return New(value), nil
}

// IsSet reports whether there is a secret.
func (t Text) IsSet() bool { return t.value != nil }

// Reveal returns the secret itself.
func (t Text) Reveal() string {
	if t.value == nil {
		return ""
	}
	return *t.value
}

// Is reports whether there is a secret and the text is it, in a time that tells nothing about either.
func (t Text) Is(text string) bool {
	want, got := sha256.Sum256([]byte(t.Reveal())), sha256.Sum256([]byte(text))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && t.IsSet()
}

func (Text) String() string { return hidden }

// MarshalText hides the secret from JSON and from logs.
func (Text) MarshalText() ([]byte, error) { return []byte(hidden), nil }
