package model

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
)

// nameTable finds an item's number by its name. Every event needs that, and a Go map waits for memory
// three times where this mostly waits once. It cannot delete, so a sweep fills it anew.
type nameTable struct {
	// The seeds keep anyone from choosing names that collide. They move no item's number.
	seed  maphash.Seed
	salts [3]uint64
	slots []nameSlot // open addressing, at most half full
	count int
}

// nameSlot is half a cache line.
type nameSlot struct {
	// head and tail are those of a short name. For a long one, head is its hash.
	head, tail uint64
	key        uint64
	length     uint32
	id         ItemID
}

// newNameTable indexes the names that are not empty, by their places in the list.
func newNameTable(names []string) nameTable {
	t := nameTable{seed: maphash.MakeSeed(), salts: [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64() | 1}}
	t.fill(names)
	return t
}

// fill goes in the order of the numbers. The most wanted names tend to come first, and get the slots that they hash to.
func (t *nameTable) fill(names []string) {
	t.count = 0
	for _, name := range names {
		t.count += min(1, len(name))
	}
	// A swept table soon grows back, and new memory for each size would double the peak.
	if size := max(64, 1<<bits.Len(uint(2*t.count))); size <= cap(t.slots) && size >= cap(t.slots)/4 {
		t.slots = t.slots[:size]
		clear(t.slots)
	} else {
		t.slots = make([]nameSlot, size)
	}
	for id, name := range names {
		if name != "" {
			t.place(name, ItemID(id))
		}
	}
}

func (t *nameTable) spell(name string) (head, tail uint64) {
	if len(name) > ShortBytes {
		return maphash.String(t.seed, name), 0
	}
	return Ends(name)
}

func (t *nameTable) home(head, tail uint64) int {
	high, low := bits.Mul64(head^t.salts[0], tail^t.salts[1])
	return int((high^low)*t.salts[2]>>32) & (len(t.slots) - 1)
}

// find returns the slot of a name, or the empty one where it belongs. Names is the list by number.
func (t *nameTable) find(name string, head, tail uint64, at int, names []string) *nameSlot {
	for ; ; at = (at + 1) & (len(t.slots) - 1) {
		slot := &t.slots[at]
		if slot.id == 0 || (slot.head == head && slot.tail == tail && int(slot.length) == len(name) && (len(name) <= ShortBytes || names[slot.id] == name)) {
			return slot
		}
	}
}

// add takes a name that the table lacks and the list has.
func (t *nameTable) add(id ItemID, names []string) {
	if t.count++; 2*t.count > len(t.slots) {
		t.fill(names)
	} else {
		t.place(names[id], id)
	}
}

func (t *nameTable) place(name string, id ItemID) {
	head, tail := t.spell(name)
	at := t.home(head, tail)
	for t.slots[at].id != 0 {
		at = (at + 1) & (len(t.slots) - 1)
	}
	t.slots[at] = nameSlot{head: head, tail: tail, key: Key(name), length: uint32(len(name)), id: id}
}

// ShortBytes is the longest name that its Ends and its length tell from every other.
const ShortBytes = 16

// Ends are the first and the last bytes of a name as numbers, which are quicker to compare than texts.
func Ends(name string) (head, tail uint64) {
	switch n := len(name); {
	case n >= 4:
		inner := min(4, n>>3<<2) // no branch on the length, which would be a coin toss
		return fourBytes(name) | fourBytes(name[inner:])<<32, fourBytes(name[n-4-inner:]) | fourBytes(name[n-4:])<<32
	case n > 0:
		return uint64(name[0]) | uint64(name[n/2])<<8, uint64(name[n-1])
	}
	return 0, 0
}

func fourBytes(s string) uint64 {
	_ = s[3]
	return uint64(uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24)
}
