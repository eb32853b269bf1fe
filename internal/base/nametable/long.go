package nametable

import "hash/maphash"

// longNames finds the names that are too long for a slot. A catalog of segments has millions, so a slot has only
// a hash and a number, and the table grows and shrinks without reading a name again.
type longNames struct {
	// The seed keeps anyone from choosing names that collide. It moves no name's number.
	seed  maphash.Seed
	slots []longSlot // open addressing, at most three quarters full
	count int
}

type longSlot struct{ hash, number uint32 }

func (l *longNames) hash(name string) uint32 { return uint32(maphash.String(l.seed, name)) }

func (l *longNames) wrap(at uint32) uint32 { return at & uint32(len(l.slots)-1) }

// candidate is the number of the first name with a hash, or zero.
func (l *longNames) candidate(hash uint32) uint32 {
	for at := l.wrap(hash); ; at = l.wrap(at + 1) {
		if s := l.slots[at]; s.number == 0 || s.hash == hash {
			return s.number
		}
	}
}

func (l *longNames) find(name string, hash uint32, names []string) uint32 {
	for at := l.wrap(hash); ; at = l.wrap(at + 1) {
		if s := l.slots[at]; s.number == 0 || (s.hash == hash && names[s.number] == name) {
			return s.number
		}
	}
}

func (l *longNames) add(name string, number uint32) {
	l.count++
	if 4*l.count > 3*len(l.slots) {
		old := l.slots
		l.slots = make([]longSlot, 2*len(old))
		for _, s := range old {
			if s.number != 0 {
				l.place(s)
			}
		}
	}
	l.place(longSlot{l.hash(name), number})
}

func (l *longNames) place(s longSlot) {
	at := l.wrap(s.hash)
	for l.slots[at].number != 0 {
		at = l.wrap(at + 1)
	}
	l.slots[at] = s
}

// keep drops the other numbers. It starts at a free slot and places each name again, so none lies beyond a new hole.
func (l *longNames) keep(kept []bool) {
	var start uint32
	for l.slots[start].number != 0 {
		start++
	}
	for at := l.wrap(start + 1); at != start; at = l.wrap(at + 1) {
		s := l.slots[at]
		l.slots[at] = longSlot{}
		if s.number != 0 && kept[s.number] {
			l.place(s)
		} else if s.number != 0 {
			l.count--
		}
	}
}
