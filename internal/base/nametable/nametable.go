// Package nametable finds a name's number faster than a Go map. Every request needs that for its item,
// its site and its category. A map waits for memory three times where this mostly waits once.
package nametable

import (
	"hash/maphash"
	"math/rand/v2"
	"runtime"
	"slices"
)

// leastSlots is a power of two, like every size of a table.
const leastSlots = 64

// Table numbers names from 1. The empty name has no number.
type Table struct {
	names   []string // by number
	short   shortNames
	long    longNames
	pending []search // scratch of FindAll
}

type search struct {
	head, tail uint64
	// home is a short name's first slot, and a long one's hash.
	home uint32
}

// New returns a table without names.
func New() *Table {
	t := &Table{}
	t.short.salts, t.long.seed = [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64() | 1}, maphash.MakeSeed()
	t.Reset([]string{""})
	return t
}

// Names lists the names by number. A number that is not in use has the empty name.
func (t *Table) Names() []string { return t.names }

// Len is the number of names.
func (t *Table) Len() int { return t.short.count + t.long.count }

// Reset replaces the names by a list like that of Names, which the table takes over.
func (t *Table) Reset(names []string) {
	t.names = names
	t.short.reset(names)
	t.long.slots, t.long.count = make([]longSlot, leastSlots), 0
	for number, name := range names {
		if len(name) > shortBytes {
			t.long.add(name, uint32(number))
		}
	}
}

// Keep removes the names whose numbers are not marked, and tells freed of each number.
func (t *Table) Keep(kept []bool, freed func(number uint32)) {
	t.long.keep(kept)
	for number, name := range t.names {
		if !kept[number] && name != "" {
			t.names[number] = ""
			freed(uint32(number))
		}
	}
	t.short.reset(t.names)
}

// Add enters a name that the table lacks. The number must be one that is not in use, or len(Names()).
func (t *Table) Add(name string, number uint32) {
	if int(number) == len(t.names) {
		t.names = append(t.names, name)
	} else {
		t.names[number] = name
	}
	if len(name) > shortBytes {
		t.long.add(name, number)
	} else {
		t.short.add(number, t.names)
	}
}

// Find returns the number of a name, or zero.
func (t *Table) Find(name string) uint32 {
	if len(name) > shortBytes {
		return t.long.find(name, t.long.hash(name), t.names)
	}
	head, tail := ends(name)
	return t.short.probe(len(name), head, tail, t.short.home(head, tail))
}

// FindAll is Find for many names. It works in short loops, in which the waits for memory overlap.
func (t *Table) FindAll(names []string, numbers []uint32) {
	t.pending = slices.Grow(t.pending[:0], len(names))[:len(names)]
	anyLong := false
	for i, name := range names {
		p := &t.pending[i]
		if len(name) > shortBytes {
			p.home, anyLong = t.long.hash(name), true
		} else {
			p.head, p.tail = ends(name)
			p.home = t.short.home(p.head, p.tail)
		}
	}
	for i, name := range names {
		home := t.pending[i].home
		if len(name) > shortBytes {
			numbers[i] = t.long.slots[t.long.wrap(home)].number
		} else {
			numbers[i] = t.short.slots[home].number
		}
	}
	if anyLong {
		t.loadCandidates(names, numbers)
	}
	for i, name := range names {
		switch p := &t.pending[i]; {
		case numbers[i] == 0:
		case len(name) > shortBytes:
			numbers[i] = t.long.find(name, p.home, t.names)
		default:
			numbers[i] = t.short.probe(len(name), p.head, p.tail, p.home)
		}
	}
}

// loadCandidates brings the texts that long names will be compared with into the processor's cache.
func (t *Table) loadCandidates(names []string, numbers []uint32) {
	for i, name := range names {
		if len(name) > shortBytes {
			numbers[i] = t.long.candidate(t.pending[i].home)
		}
	}
	sum := 0
	for _, number := range numbers {
		sum += len(t.names[number])
	}
	for _, number := range numbers {
		if text := t.names[number]; text != "" {
			sum += int(text[0]) + int(text[len(text)-1])
		}
	}
	runtime.KeepAlive(sum) // or the compiler drops the reads
}
