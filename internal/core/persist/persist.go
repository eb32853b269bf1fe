// Package persist saves and restores the core's state machines.
//
// A type describes its state once, in a Persist method that serves both directions. Values travel
// as gob, and only exported fields are kept. A struct may gain fields without a new version; a state
// that has a field which the struct lacks is refused.
package persist

import (
	"encoding/gob"
	"fmt"
	"io"
	"reflect"
	"slices"
)

// Version is the layout that Persist methods write today. Raise it when one of them adds, drops or
// reorders a call of Value or changes a field, and branch on Codec.Version to read the earlier layouts.
// Layout 1 names no parts and no shapes.
const Version = 5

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
	shapes  shapes
	part    string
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
	c.shapes.numbers = map[reflect.Type]int{}
	transfer(c, &c.Version)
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
	if c.err != nil || err == nil {
		return
	}
	c.err = err
	if c.part != "" {
		c.err = fmt.Errorf("part %q: %w", c.part, err)
	}
}

// Part names the values that follow. Sizes are the constants that give them their meaning and that their
// types do not show, such as the width of a table that is kept in one slice. Loading checks both.
func (c *Codec) Part(name string, sizes ...int) {
	c.part = name
	if c.Version < 2 {
		return
	}
	saved := struct {
		Name  string
		Sizes []int
	}{name, sizes}
	Value(c, &saved)
	if saved.Name != name {
		c.Fail(fmt.Errorf("part %.80q is in its place", saved.Name))
	} else if !slices.Equal(saved.Sizes, sizes) {
		c.Fail(fmt.Errorf("it has the sizes %v, and this build has %v", saved.Sizes, sizes))
	}
}

// Value saves *v, or replaces it with the saved value.
func Value[T any](c *Codec, v *T) {
	if c.Version >= 2 && c.err == nil {
		var header shapeHeader
		if c.encoder != nil {
			header = c.shapes.header(reflect.TypeFor[T]())
		}
		transfer(c, &header)
		if c.Loading() {
			c.Fail(c.shapes.check(header, reflect.TypeFor[T]()))
		}
	}
	transfer(c, v)
}

func transfer[T any](c *Codec, v *T) {
	// The wrapper lets nil slices and maps through, which gob refuses at the top level.
	var box struct{ V T }
	switch {
	case c.err != nil:
	case c.encoder != nil:
		box.V = *v
		c.Fail(c.encoder.Encode(&box))
	default:
		c.Fail(c.decoder.Decode(&box))
		if c.err == nil {
			*v = box.V
		}
	}
}

// chunkEntries keeps gob's buffers small, and its own cost for a value negligible.
const chunkEntries = 1 << 14

// Slice is Value for a slice that may have millions of entries. Gob would hold all of it in memory twice over.
func Slice[S ~[]T, T any](c *Codec, s *S) {
	if c.Version < 2 {
		Value(c, s)
		return
	}
	length := len(*s)
	Value(c, &length)
	if c.Loading() {
		*s = make(S, length)
	}
	for whole := range slices.Chunk(*s, chunkEntries) {
		chunk := whole
		Value(c, &chunk)
		if len(chunk) != len(whole) {
			c.Fail(fmt.Errorf("a list has %d entries where %d are due", len(chunk), len(whole)))
		}
		if c.Loading() {
			copy(whole, chunk)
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
