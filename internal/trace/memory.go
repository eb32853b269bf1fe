package trace

import (
	"errors"
	"io"
)

const sliceBatch = 4096

type sliceSource struct{ rest []Request }

// FromSlice is a Source over sorted requests in memory. Its batches alias the slice.
func FromSlice(requests []Request) Source { return &sliceSource{requests} }

func (s *sliceSource) Next() ([]Request, error) {
	if len(s.rest) == 0 {
		return nil, io.EOF
	}
	n := min(len(s.rest), sliceBatch)
	batch := s.rest[:n:n]
	s.rest = s.rest[n:]
	return batch, nil
}

// Each hands every batch of a source to visit, and stops at the first error.
func Each(source Source, visit func([]Request) error) error {
	for {
		batch, err := source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(batch)
		}
		if err != nil {
			return err
		}
	}
}

// ReadAll collects a whole source in memory.
func ReadAll(source Source) ([]Request, error) {
	var all []Request
	err := Each(source, func(batch []Request) error {
		all = append(all, batch...)
		return nil
	})
	return all, err
}
