package core

import "hash/maphash"

// inlineBytes is the longest name that a slot holds itself. It makes a slot half a cache line.
const inlineBytes = 23

// nameTable finds an item's number by its name. Every event needs that, and a Go map waits for memory
// three times where this mostly waits once. It cannot delete, so a sweep builds a new one.
type nameTable struct {
	seed  maphash.Seed
	slots []nameSlot // open addressing, at most half full
	count int
}

type nameSlot struct {
	hash   uint32
	id     ItemID
	length uint8 // zero for a name that is too long to be inline
	inline [inlineBytes]byte
}

// newNameTable indexes the names that are not empty, by their places in the list.
func newNameTable(names []string) nameTable {
	t := nameTable{seed: maphash.MakeSeed(), slots: make([]nameSlot, 64)}
	for id, name := range names {
		if name != "" {
			t.add(name, ItemID(id))
		}
	}
	return t
}

// find returns zero for an unknown name. Names is the list by number.
func (t *nameTable) find(name string, names []string) ItemID {
	hash, mask := uint32(maphash.String(t.seed, name)), uint32(len(t.slots)-1)
	for at := hash & mask; ; at = (at + 1) & mask {
		switch slot := &t.slots[at]; {
		case slot.id == 0:
			return 0
		case slot.hash != hash:
		case slot.length > 0 && string(slot.inline[:slot.length]) == name, slot.length == 0 && names[slot.id] == name:
			return slot.id
		}
	}
}

// add takes a name that the table lacks.
func (t *nameTable) add(name string, id ItemID) {
	if t.count++; 2*t.count > len(t.slots) {
		old := t.slots
		t.slots = make([]nameSlot, 2*len(old))
		for _, slot := range old {
			if slot.id != 0 {
				t.place(slot)
			}
		}
	}
	slot := nameSlot{hash: uint32(maphash.String(t.seed, name)), id: id}
	if len(name) <= inlineBytes {
		slot.length = uint8(copy(slot.inline[:], name))
	}
	t.place(slot)
}

func (t *nameTable) place(slot nameSlot) {
	mask := uint32(len(t.slots) - 1)
	at := slot.hash & mask
	for t.slots[at].id != 0 {
		at = (at + 1) & mask
	}
	t.slots[at] = slot
}
