package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// Miniature is a cache that exists only to show how a policy would do on a sample of a site's requests. It makes
// no decisions, and knows nothing of locks, orders or other sites.
type Miniature struct {
	cache     Cache
	admission Admission // may be nil
	slots     map[model.ItemID]Slot
	// hashed counts the copies by their items' low bits. Most items that are looked for are not in the sample.
	hashed [hashedItems]uint16
}

const hashedItems = 2048

// NewMiniature returns an empty miniature without capacity.
func NewMiniature(site topology.SiteID, evictor func(*Cache) Evictor, admission Admission) *Miniature {
	m := &Miniature{cache: Cache{Site: site}, admission: admission, slots: map[model.ItemID]Slot{}}
	m.cache.evictor = evictor(&m.cache)
	return m
}

// Len is the number of copies held.
func (m *Miniature) Len() int { return m.cache.Len() }

// Find returns the slot of an item's copy, or zero.
func (m *Miniature) Find(item model.ItemID) Slot {
	if m.hashed[item%hashedItems] == 0 {
		return 0
	}
	return m.slots[item]
}

// Serve answers a request with a Hit, a Fill or a Stream.
func (m *Miniature) Serve(e *model.Event) model.Op {
	cache := &m.cache
	if slot := m.slots[e.Item]; slot != 0 && cache.Copy(slot).Size >= e.Size {
		cache.evictor.Hit(slot, e)
		return model.Hit
	} else if slot != 0 {
		m.remove(slot)
	}
	cache.evictor.Missed(e)
	admitted := m.admission == nil || m.admission.Admits(e, cache.Site, 0)
	if !admitted || !cache.CanStore(e.Size) || !cache.evictor.Wants(e) {
		return model.Stream
	}
	for cache.Free() < e.Size {
		m.remove(cache.evictor.Victim(e))
	}
	slot := cache.add(e)
	m.index(slot)
	cache.evictor.Stored(slot, e)
	return model.Fill
}

// Resize sets the capacity, at the time of an event.
func (m *Miniature) Resize(capacity int64, e *model.Event) {
	m.cache.state.Capacity = capacity
	for m.cache.Free() < 0 {
		m.remove(m.cache.evictor.Victim(&model.Event{Time: e.Time, Site: m.cache.Site}))
	}
}

// Keep drops the copies whose keys have left the sample.
func (m *Miniature) Keep(sampled func(key uint64) bool) {
	for slot := range m.cache.Slots() {
		if !sampled(m.cache.Copy(slot).Key) {
			m.remove(slot)
		}
	}
}

func (m *Miniature) index(slot Slot) {
	item := m.cache.Copy(slot).Item
	m.slots[item] = slot
	m.hashed[item%hashedItems]++
}

func (m *Miniature) remove(slot Slot) {
	item := m.cache.Copy(slot).Item
	delete(m.slots, item)
	m.hashed[item%hashedItems]--
	m.cache.remove(slot)
}

// Mark implements model.Holder.
func (m *Miniature) Mark(keep func(model.ItemID)) { m.cache.mark(keep) }

// Persist saves the miniature, or restores it into a new one with the same policy.
func (m *Miniature) Persist(c *persist.Codec) {
	m.cache.persist(c)
	m.cache.evictor.Persist(c)
	if m.admission != nil {
		m.admission.Persist(c)
	}
	if c.Loading() {
		for slot := range m.cache.Slots() {
			m.index(slot)
		}
	}
}
