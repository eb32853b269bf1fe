// Package nametable finds a name's number faster than a Go map. Every request needs that for its item,
// its site and its category. A map waits for memory three times where this mostly waits once.
package nametable

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// shortBytes is the longest name that its two ends and its length tell from every other.
const shortBytes = 16

// leastSlots is a power of two, like every size of the table.
const leastSlots = 64

// Table numbers names from 1. The empty name has no number.
type Table struct {
	names []string // by number
	count int
	slots []slot // open addressing, at most half full
	// The seeds keep anyone from choosing names that collide. They move no name's number.
	seed    maphash.Seed
	salts   [3]uint64
	pending []search // scratch of FindAll
}

type slot struct {
	// head and tail are the ends of a short name. For a long one, head is its hash.
	head, tail uint64
	length     uint32
	number     uint32
}

type search struct {
	head, tail uint64
	home       uint32
}

// New returns a table without names.
func New() *Table {
	t := &Table{seed: maphash.MakeSeed(), salts: [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64() | 1}}
	t.Reset([]string{""})
	return t
}

// Names lists the names by number. A number that is not in use has the empty name.
func (t *Table) Names() []string { return t.names }

// Len is the number of names.
func (t *Table) Len() int { return t.count }

// Reset replaces the names by a list like that of Names, which the table takes over. It is the only way to remove one.
func (t *Table) Reset(names []string) {
	t.names = names
	t.count = 0
	for _, name := range names {
		t.count += min(1, len(name))
	}
	// A table that has shrunk soon grows back, and new memory for each size would double the peak.
	if size := max(leastSlots, 1<<bits.Len(uint(2*t.count))); size <= cap(t.slots) && size >= cap(t.slots)/4 {
		t.slots = t.slots[:size]
		clear(t.slots)
	} else {
		t.slots = make([]slot, size)
	}
	// The most wanted names tend to have the first numbers, and so get the slots that they hash to.
	for number, name := range names {
		if name != "" {
			t.place(name, uint32(number))
		}
	}
}

// Add enters a name that the table lacks. The number must be one that is not in use, or len(Names()).
func (t *Table) Add(name string, number uint32) {
	if int(number) == len(t.names) {
		t.names = append(t.names, name)
	} else {
		t.names[number] = name
	}
	t.count++
	if 2*t.count > len(t.slots) {
		t.Reset(t.names)
	} else {
		t.place(name, number)
	}
}

// Find returns the number of a name, or zero.
func (t *Table) Find(name string) uint32 {
	head, tail := t.ends(name)
	return t.probe(name, head, tail, t.home(head, tail))
}

// FindAll is Find for many names. It works in short loops, in which the waits for memory overlap.
func (t *Table) FindAll(names []string, numbers []uint32) {
	t.pending = slices.Grow(t.pending[:0], len(names))[:len(names)]
	for i, name := range names {
		p := &t.pending[i]
		p.head, p.tail = t.ends(name)
		p.home = t.home(p.head, p.tail)
	}
	for i := range t.pending {
		numbers[i] = t.slots[t.pending[i].home].number
	}
	for i, name := range names {
		p := &t.pending[i]
		if numbers[i] != 0 {
			numbers[i] = t.probe(name, p.head, p.tail, p.home)
		}
	}
}

func (t *Table) probe(name string, head, tail uint64, at uint32) uint32 {
	for ; ; at = t.wrap(at + 1) {
		s := &t.slots[at]
		if s.number == 0 || (s.head == head && s.tail == tail && int(s.length) == len(name) && (len(name) <= shortBytes || t.names[s.number] == name)) {
			return s.number
		}
	}
}

func (t *Table) place(name string, number uint32) {
	head, tail := t.ends(name)
	at := t.home(head, tail)
	for t.slots[at].number != 0 {
		at = t.wrap(at + 1)
	}
	t.slots[at] = slot{head: head, tail: tail, length: uint32(len(name)), number: number}
}

// home is the first slot to try.
func (t *Table) home(head, tail uint64) uint32 {
	high, low := bits.Mul64(head^t.salts[0], tail^t.salts[1])
	return t.wrap(uint32((high ^ low) * t.salts[2] >> 32))
}

func (t *Table) wrap(at uint32) uint32 { return at & uint32(len(t.slots)-1) }

// ends are the first and the last bytes of a short name as numbers, which are quicker to compare than texts.
func (t *Table) ends(name string) (head, tail uint64) {
	switch n := len(name); {
	case n > shortBytes:
		return maphash.String(t.seed, name), 0
	case n >= 4:
		inner := min(4, n>>3<<2) // no branch on the length, which the processor would often guess wrongly
		return fourBytes(name) | fourBytes(name[inner:])<<32, fourBytes(name[n-4-inner:]) | fourBytes(name[n-4:])<<32
	case n > 0:
		return uint64(name[0]) | uint64(name[n/2])<<8, uint64(name[n-1])
	}
	return 0, 0
}

func fourBytes(s string) uint64 {
	_ = s[3] // one check of the bounds for all four
	return uint64(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24)
}
