package nametable

import "math/bits"

// shortBytes is the longest name that its two ends and its length tell from every other.
const shortBytes = 16

// shortNames keeps each name in its slot, so that finding one waits for memory once.
type shortNames struct {
	// The salts keep anyone from choosing names that collide. They move no name's number.
	salts [3]uint64
	slots []shortSlot // open addressing, at most half full
	count int
}

type shortSlot struct {
	head, tail uint64
	length     uint32
	number     uint32
}

// reset enters the short ones of a list of names by number.
func (t *shortNames) reset(names []string) {
	t.count = 0
	for _, name := range names {
		if name != "" && len(name) <= shortBytes {
			t.count++
		}
	}
	// A table that has shrunk soon grows back, and new memory for each size would double the peak.
	if size := max(leastSlots, 1<<bits.Len(uint(2*t.count))); size <= cap(t.slots) && size >= cap(t.slots)/4 {
		t.slots = t.slots[:size]
		clear(t.slots)
	} else {
		t.slots = make([]shortSlot, size)
	}
	// The most wanted names tend to have the first numbers, and so get the slots that they hash to.
	for number, name := range names {
		if name != "" && len(name) <= shortBytes {
			t.place(name, uint32(number))
		}
	}
}

// add enters a name that has just joined the list.
func (t *shortNames) add(number uint32, names []string) {
	t.count++
	if 2*t.count > len(t.slots) {
		t.reset(names)
	} else {
		t.place(names[number], number)
	}
}

func (t *shortNames) place(name string, number uint32) {
	head, tail := ends(name)
	at := t.home(head, tail)
	for t.slots[at].number != 0 {
		at = t.wrap(at + 1)
	}
	t.slots[at] = shortSlot{head, tail, uint32(len(name)), number}
}

func (t *shortNames) probe(length int, head, tail uint64, at uint32) uint32 {
	for ; ; at = t.wrap(at + 1) {
		if s := &t.slots[at]; s.number == 0 || (s.head == head && s.tail == tail && int(s.length) == length) {
			return s.number
		}
	}
}

// home is the first slot to try.
func (t *shortNames) home(head, tail uint64) uint32 {
	high, low := bits.Mul64(head^t.salts[0], tail^t.salts[1])
	return t.wrap(uint32((high ^ low) * t.salts[2] >> 32))
}

func (t *shortNames) wrap(at uint32) uint32 { return at & uint32(len(t.slots)-1) }

// ends are the first and the last bytes of a name as numbers, which are quicker to compare than texts.
func ends(name string) (head, tail uint64) {
	switch n := len(name); {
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
