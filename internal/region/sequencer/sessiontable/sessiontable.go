// Package sessiontable finds an open session by its site and name, faster than a Go map. A slot has
// only a hash and a number, so far more of them stay in the processor's cache.
package sessiontable

import (
	"hash/maphash"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// leastSlots is a power of two, like every size of the table.
const leastSlots = 64

// Key is how a node's reports refer to a session.
type Key struct {
	Site topology.SiteID
	Name string
}

// Table is a set of sessions with different keys. It keeps no key itself.
type Table struct {
	keyOf func(model.SessionID) Key
	// The seed keeps anyone from choosing names that collide. It moves no session's number.
	seed  maphash.Seed
	slots []slot // open addressing, at most half full
	count int
}

type slot struct {
	hash uint32
	id   model.SessionID
}

// New returns an empty table. A session's key must stay the same from Add until after Remove.
func New(keyOf func(model.SessionID) Key) *Table {
	return &Table{keyOf: keyOf, seed: maphash.MakeSeed(), slots: make([]slot, leastSlots)}
}

// Find returns the session with a key, or zero.
func (t *Table) Find(key Key) model.SessionID {
	hash := t.hash(key)
	for at := t.wrap(hash); ; at = t.wrap(at + 1) {
		if s := t.slots[at]; s.id == 0 || (s.hash == hash && t.keyOf(s.id) == key) {
			return s.id
		}
	}
}

// Add takes a session whose key the table lacks.
func (t *Table) Add(id model.SessionID) {
	t.count++
	if 2*t.count > len(t.slots) {
		old := t.slots
		t.slots = make([]slot, 2*len(old))
		for _, s := range old {
			if s.id != 0 {
				t.place(s)
			}
		}
	}
	t.place(slot{t.hash(t.keyOf(id)), id})
}

// Remove takes a session that was added.
func (t *Table) Remove(id model.SessionID) {
	hole := t.wrap(t.hash(t.keyOf(id)))
	for t.slots[hole].id != id {
		hole = t.wrap(hole + 1)
	}
	// Those that had to pass its slot move up, or Find would stop short of them.
	for at := t.wrap(hole + 1); t.slots[at].id != 0; at = t.wrap(at + 1) {
		if t.wrap(at-t.slots[at].hash) >= t.wrap(at-hole) {
			t.slots[hole] = t.slots[at]
			hole = at
		}
	}
	t.slots[hole] = slot{}
	t.count--
}

func (t *Table) place(s slot) {
	at := t.wrap(s.hash)
	for t.slots[at].id != 0 {
		at = t.wrap(at + 1)
	}
	t.slots[at] = s
}

func (t *Table) hash(key Key) uint32 {
	const scatter = 0x9e3779b1 // odd and large, so that a name lies far apart at two sites
	return uint32(maphash.String(t.seed, key.Name)) + uint32(key.Site)*scatter
}

func (t *Table) wrap(at uint32) uint32 { return at & uint32(len(t.slots)-1) }
