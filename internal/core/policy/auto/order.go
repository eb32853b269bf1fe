package auto

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// members says, by slot, where each of a site's copies is ranked. It is all that a segment costs the policy.
type members struct {
	all []member
	// uses counts the site's stores and hits, and wraps round.
	uses uint32
}

type member struct {
	// Run is a segment's run, or the negative of a whole item's place in its ranking.
	Run runID
	// Before and After are its neighbours in the run's list.
	Before, After place.Slot
	// Used is the count of uses at its last.
	Used uint32
}

func (m *members) at(slot place.Slot) *member { return &m.all[slot] }

func (m *members) use(slot place.Slot) *member {
	m.uses++
	found := model.At(&m.all, slot)
	found.Used = m.uses
	return found
}

// byLastUse lists a cache's copies, the one used longest ago first.
func (m *members) byLastUse(cache *place.Cache) []place.Slot {
	return slices.SortedStableFunc(cache.Slots(), func(a, b place.Slot) int { return cmp.Compare(m.uses-m.all[b].Used, m.uses-m.all[a].Used) })
}

func (m *member) whole() wholeID { return wholeID(max(0, -m.Run)) }

// order is a site's order of eviction: its whole items and its runs of segments, by their worth.
type order struct {
	second  *int64
	members members
	wholes  wholeRanking
	runs    runRanking
}

// Lowest implements place.Order. A call of wholes.expire must come before it.
func (o *order) Lowest() (place.Slot, float64) {
	whole, wholeWorth := o.wholes.lowest()
	segment, segmentWorth := o.runs.lowest(*o.second)
	if segment == 0 || (whole != 0 && wholeWorth <= segmentWorth) {
		return whole, float64(wholeWorth)
	}
	return segment, float64(segmentWorth)
}

// Removed implements place.Order.
func (o *order) Removed(slot place.Slot) {
	if id := o.members.at(slot).whole(); id != 0 {
		o.wholes.setAside(id)
	} else {
		o.runs.unlink(slot)
	}
}

// Unlocked implements place.Order.
func (o *order) Unlocked(slot place.Slot) {
	if id := o.members.at(slot).whole(); id != 0 {
		o.wholes.putBack(id)
	} else {
		o.runs.link(slot)
	}
}

func (o *order) addWhole(slot place.Slot) wholeID {
	id := o.wholes.copies.Add(rankedCopy{Slot: slot})
	o.members.at(slot).Run = -runID(id)
	return id
}

// drop takes a copy out for good.
func (o *order) drop(slot place.Slot) {
	if m := o.members.at(slot); m.whole() != 0 {
		o.wholes.drop(m.whole())
		m.Run = 0
	} else {
		o.runs.drop(slot)
	}
}

func (o *order) worth(slot place.Slot) float32 {
	m := o.members.at(slot)
	if m.whole() != 0 {
		return o.wholes.copy(m.whole()).Floor
	}
	return o.runs.run(m.Run).Worth
}

func (o *order) persist(c *persist.Codec) {
	persist.Slice(c, &o.members.all)
	persist.Value(c, &o.members.uses)
	o.wholes.persist(c)
	o.runs.persist(c)
}
