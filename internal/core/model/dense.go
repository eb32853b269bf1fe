package model

import (
	"iter"

	"example.com/foresite/internal/core/persist"
)

// At returns the entry of a table that is indexed by a small number, and grows the table to hold it.
// The pointer is valid until the table next grows.
func At[T any, I ~uint16 | ~uint32 | ~int32 | ~int](table *[]T, i I) *T {
	if int(i) >= len(*table) {
		*table = append(*table, make([]T, int(i)+1-len(*table))...)
	}
	return &(*table)[i]
}

// Pool is a table whose entries are handed out and given back. Entry zero is never handed out, so
// zero can mean none. Its fields are exported only to be persisted.
type Pool[I ~uint32 | ~int32, T any] struct {
	Entries []T
	Free    []I
}

// Add stores a value and returns its place.
func (p *Pool[I, T]) Add(value T) I {
	i, entry := p.Take()
	*entry = value
	return i
}

// Take hands out a zero entry for the caller to fill in, which is quicker than the copy that Add makes.
func (p *Pool[I, T]) Take() (I, *T) {
	i := I(max(1, len(p.Entries)))
	if n := len(p.Free); n > 0 {
		i, p.Free = p.Free[n-1], p.Free[:n-1]
	}
	return i, At(&p.Entries, int(i))
}

// Remove zeroes an entry and gives its place back.
func (p *Pool[I, T]) Remove(i I) {
	var zero T
	p.Entries[i] = zero
	p.Free = append(p.Free, i)
}

// Len is the number of entries in use.
func (p *Pool[I, T]) Len() int { return max(0, len(p.Entries)-1) - len(p.Free) }

// All yields the entries in use, in the order of their places. The loop may remove the entry at hand.
func (p *Pool[I, T]) All() iter.Seq2[I, *T] {
	return func(yield func(I, *T) bool) {
		free := make([]bool, len(p.Entries))
		for _, i := range p.Free {
			free[i] = true
		}
		for i := 1; i < len(free); i++ {
			if !free[i] && !yield(I(i), &p.Entries[i]) {
				return
			}
		}
	}
}

// Persist saves or restores a pool that may be large.
func (p *Pool[I, T]) Persist(c *persist.Codec) {
	persist.Slice(c, &p.Entries)
	persist.Slice(c, &p.Free)
}
