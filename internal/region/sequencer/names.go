package sequencer

import (
	"hash/maphash"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// sessionNames finds an open session by its site and name. It waits for memory less often than a Go
// map, and the wait can be taken ahead of time.
type sessionNames struct {
	// The seed keeps anyone from choosing names that collide. It moves no session's number.
	seed  maphash.Seed
	slots []nameSlot // open addressing, at most half full
	count int
}

type nameSlot struct {
	hash uint32
	id   model.SessionID
}

func newSessionNames() sessionNames {
	return sessionNames{seed: maphash.MakeSeed(), slots: make([]nameSlot, 64)}
}

func (t *sessionNames) hash(site topology.SiteID, name string) uint32 {
	const scatter = 0x9e3779b1
	return uint32(maphash.String(t.seed, name)) + uint32(site)*scatter
}

func (t *sessionNames) wrap(at uint32) uint32 { return at & uint32(len(t.slots)-1) }

// find returns zero for a session that is not among the open ones.
func (t *sessionNames) find(site topology.SiteID, name string, open []session) model.SessionID {
	hash := t.hash(site, name)
	for at := t.wrap(hash); ; at = t.wrap(at + 1) {
		if slot := t.slots[at]; slot.id == 0 || (slot.hash == hash && open[slot.id].Name == name && open[slot.id].Site == site) {
			return slot.id
		}
	}
}

func (t *sessionNames) add(id model.SessionID, open *session) {
	if t.count++; 2*t.count > len(t.slots) {
		old := t.slots
		t.slots = make([]nameSlot, 2*len(old))
		for _, slot := range old {
			if slot.id != 0 {
				t.place(slot)
			}
		}
	}
	t.place(nameSlot{t.hash(open.Site, open.Name), id})
}

func (t *sessionNames) place(slot nameSlot) {
	at := t.wrap(slot.hash)
	for t.slots[at].id != 0 {
		at = t.wrap(at + 1)
	}
	t.slots[at] = slot
}

// remove takes a session that was added, and moves up those that had to pass its slot.
func (t *sessionNames) remove(id model.SessionID, open *session) {
	hole := t.wrap(t.hash(open.Site, open.Name))
	for t.slots[hole].id != id {
		hole = t.wrap(hole + 1)
	}
	for at := t.wrap(hole + 1); t.slots[at].id != 0; at = t.wrap(at + 1) {
		if t.wrap(at-t.slots[at].hash) >= t.wrap(at-hole) {
			t.slots[hole], hole = t.slots[at], at
		}
	}
	t.slots[hole] = nameSlot{}
	t.count--
}
