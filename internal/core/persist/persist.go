// Package persist saves and restores the core's state machines.
//
// A type describes its state once, in a Persist method that serves both directions. Values travel
// as gob, so a struct may gain fields without a new format version; only exported fields are kept.
package persist

import (
	"encoding/gob"
	"fmt"
	"io"
)

// Version is the layout that Persist methods write today. Raise it when one of them adds, drops or
// reorders a call of Value, and branch on Codec.Version to read the earlier layouts.
const Version = 1

// State is a state machine that can be saved and restored.
type State interface {
	Persist(*Codec)
}

// Codec carries state in one direction. After an error it does nothing.
type Codec struct {
	// Version is the layout being read or written.
	Version int

	encoder *gob.Encoder
	decoder *gob.Decoder
	err     error
}

// Save writes the states in order.
func Save(w io.Writer, states ...State) error {
	return (&Codec{Version: Version, encoder: gob.NewEncoder(w)}).run(states)
}

// Load restores what Save wrote into freshly built states. After an error, discard them.
// The input is trusted: verify its checksum first.
func Load(r io.Reader, states ...State) error {
	return (&Codec{decoder: gob.NewDecoder(r)}).run(states)
}

func (c *Codec) run(states []State) error {
	Value(c, &c.Version)
	if c.err == nil && (c.Version < 1 || c.Version > Version) {
		return fmt.Errorf("state has layout version %d, and this build reads 1 to %d", c.Version, Version)
	}
	for _, state := range states {
		if c.err == nil {
			state.Persist(c)
		}
	}
	return c.err
}

// Loading reports whether state is being restored, and all has gone well so far.
func (c *Codec) Loading() bool { return c.decoder != nil && c.err == nil }

// Fail stops the codec with the given error, if it is not nil.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Value saves *v, or replaces it with the saved value.
func Value[T any](c *Codec, v *T) {
	// The wrapper lets nil slices and maps through, which gob refuses at the top level.
	var box struct{ V T }
	switch {
	case c.err != nil:
	case c.encoder != nil:
		box.V = *v
		c.err = c.encoder.Encode(&box)
	default:
		c.err = c.decoder.Decode(&box)
		if c.err == nil {
			*v = box.V
		}
	}
}

// Map is Value for a map, which it never leaves nil.
func Map[K comparable, V any](c *Codec, m *map[K]V) {
	Value(c, m)
	if *m == nil {
		*m = map[K]V{}
	}
}
