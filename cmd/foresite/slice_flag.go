package main

import (
	"fmt"
	"strings"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/trace/logs/format"
)

// sliceSize is the bytes of a slice, or zero for none.
type sliceSize int64

type sliceFlag struct {
	Slice sliceSize `default:"4MiB" help:"Cache the files that are asked for in ranges in slices of this size. With none they are cached whole."`
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *sliceSize) UnmarshalText(text []byte) error {
	if strings.EqualFold(string(text), "none") {
		*s = 0
		return nil
	}
	size, err := units.ParseSize(string(text))
	if err != nil || size < 1 || size > format.MaxSize {
		return fmt.Errorf("%q is neither a size such as 4MiB nor none", text)
	}
	*s = sliceSize(size)
	return nil
}
