// Package secret holds passwords and tokens so that they cannot be printed, and loads TLS files.
// What comes from a file follows that file, so replacing it needs no restart.
package secret

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/rs/zerolog"
)

const (
	hidden   = "[hidden]"
	maxBytes = 64 << 10
)

// Text is a password or a token. The zero value is none. It is safe for concurrent use.
type Text struct {
	// A pointer prints as an address even where fmt cannot reach our methods: in an unexported field.
	source *source
}

// New wraps a value that never changes.
func New(value string) Text {
	if value == "" {
		return Text{}
	}
	s := new(source)
	s.set(value)
	return Text{s}
}

// Load follows the file at path. Without a path it follows the file that is named after the variable in the
// folder of FolderVariable, which may come and go. Until there is such a file, the variable itself holds.
func Load(path string, variable Variable) (Text, error) {
	if path != "" {
		return follow(&source{path: path, limit: maxBytes})
	}
	fromEnvironment := strings.TrimRight(os.Getenv(string(variable)), "\r\n")
	folder := os.Getenv(string(FolderVariable))
	if folder == "" {
		return New(fromEnvironment), nil
	}
	// A misspelt folder would otherwise leave a server without its tokens.
	if _, err := os.Stat(folder); err != nil {
		return Text{}, fmt.Errorf("%s: %w", FolderVariable, err)
	}
	s := &source{path: filepath.Join(folder, string(variable)), limit: maxBytes, optional: true}
	s.set(fromEnvironment)
	text, err := follow(s)
	if err != nil {
		return Text{}, fmt.Errorf("%s in %s: %w", variable, FolderVariable, err)
	}
	return text, nil
}

// LogTo says where to report that the secret's file has changed, or has become unusable.
func (t Text) LogTo(log zerolog.Logger) {
	if t.source != nil {
		t.source.log.Store(&log)
	}
}

// IsSet reports whether there is a secret now.
func (t Text) IsSet() bool { return t.Reveal() != "" }

// WasEverSet is what a guard asks, since taking a token away must not open the door to all.
func (t Text) WasEverSet() bool { return t.IsSet() || (t.source != nil && t.source.everSet.Load()) }

// Reveal returns the secret itself, as it is now.
func (t Text) Reveal() string {
	if t.source == nil {
		return ""
	}
	return t.source.current()
}

// Is reports whether there is a secret and the text is it, in a time that tells nothing about either.
func (t Text) Is(text string) bool {
	want, got := sha256.Sum256([]byte(t.Reveal())), sha256.Sum256([]byte(text))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && text != ""
}

// Parse returns a function that gives what a secret means now. A new value that does not parse is logged, and
// the last that did holds. The errors of parse must not quote the secret.
func Parse[T any](t Text, parse func(string) (T, error)) (current func() T, err error) {
	seen := t.Reveal()
	parsed, err := parse(seen)
	if err != nil {
		return nil, err
	}
	var mutex sync.Mutex
	return func() T {
		mutex.Lock()
		defer mutex.Unlock()
		if now := t.Reveal(); now != seen {
			seen = now
			if next, err := parse(now); err == nil {
				parsed = next
			} else {
				t.source.complain(err)
			}
		}
		return parsed
	}, nil
}

func (Text) String() string { return hidden }

// MarshalText hides the secret from JSON and from logs.
func (Text) MarshalText() ([]byte, error) { return []byte(hidden), nil }
