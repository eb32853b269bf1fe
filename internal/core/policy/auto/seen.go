package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

const (
	// seenSlots is room for the whole items of a large region's day. Beyond it some pass for new, and the contest
	// then scores that mood lower.
	seenSlots   = 1 << 17
	seenSeconds = daySeconds
)

// seenItems remembers the whole items that a region has been asked for in the last day.
type seenItems struct{ Slots []sighting }

// sighting has a part of an item's key that its slot does not tell, and the low half of a second.
type sighting struct{ Check, Second uint32 }

// again takes in a request, and reports whether the item was seen before.
func (s *seenItems) again(key uint64, second int64) bool {
	slot, now := model.At(&s.Slots, uint32(key%seenSlots)), sighting{uint32(key>>24) | 1, uint32(second)}
	before := *slot
	*slot = now
	return before.Check == now.Check && now.Second-before.Second < seenSeconds
}

// waryAdmission is that mood as a rule for a miniature.
type waryAdmission struct{ contest *contest }

func (a waryAdmission) Admits(*model.Event, topology.SiteID, int) bool { return a.contest.familiar }
func (waryAdmission) Moves() bool                                      { return false }
func (waryAdmission) Mark(func(model.ItemID))                          {}
func (waryAdmission) Persist(*persist.Codec)                           {}
