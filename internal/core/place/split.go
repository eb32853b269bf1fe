package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// A pool with a local share runs its policy twice. Each run has a placer of its own, which decides nothing
// and only mirrors the copies and locks of one share of every site. So a policy needs no notion of shares.

// The shares of a site.
const (
	homeShare = iota
	localShare
)

// mirrors is the Planner of a pool with a local share.
type mirrors [2]*Placer

func splitRules(p *Placer, topo *topology.Topology, local float64, build func(*Placer) Rules) Rules {
	var both mirrors
	for i := range both {
		mirror := &Placer{caches: []*Cache{nil}, orders: orders{names: p.Names}}
		mirror.rules = build(mirror)
		mirror.directory = route.NewDirectory(topo, mirror.rules.Metric)
		both[i] = mirror
	}
	rules := both[homeShare].rules
	if rules.Planner != nil {
		rules.Planner = &both
	}
	rules.Evictor = func(whole *Cache) Evictor {
		whole.split = newSplit(p, &both, whole, local)
		return whole.split
	}
	return rules
}

func (m *mirrors) Price(*model.Penalty) {}

// Moved is left to the splits, which know the share.
func (m *mirrors) Moved(model.ItemID) {}

func (m *mirrors) Plan(e *model.Event) {
	for _, mirror := range m {
		mirror.rules.Planner.Plan(e)
	}
}

func (m *mirrors) Mark(keep func(model.ItemID)) {
	for _, mirror := range m {
		mirror.rules.Planner.Mark(keep)
	}
}

func (m *mirrors) Persist(c *persist.Codec) {
	for _, mirror := range m {
		mirror.rules.Planner.Persist(c)
	}
}

// split is the Evictor of a site with two shares. A copy stays in the share that it was stored in, even if
// its home moves.
type split struct {
	placer  *Placer
	mirrors *mirrors
	whole   *Cache
	local   float64
	shares  [2]*Cache
	places  []sharePlace // by the site's slot
}

type sharePlace struct {
	Share uint8
	Slot  Slot
}

func newSplit(p *Placer, both *mirrors, whole *Cache, local float64) *split {
	s := &split{placer: p, mirrors: both, whole: whole, local: local}
	for i, mirror := range both {
		s.shares[i] = &Cache{Site: whole.Site, observer: whole.observer}
		*model.At(&mirror.caches, whole.Site) = s.shares[i]
	}
	s.fit()
	for i, share := range s.shares {
		share.evictor = both[i].rules.Evictor(share)
	}
	return s
}

// fit follows the topology. Pins may take a share beyond its size, and the other then has what is left.
func (s *split) fit() {
	for _, mirror := range s.mirrors {
		if topo := s.placer.Topology(); mirror.Topology() != topo {
			mirror.directory.Reshape(topo)
		}
	}
	total := s.whole.Capacity()
	local := int64(s.local * float64(total))
	s.shares[homeShare].state.Capacity = max(0, total-max(local, s.shares[localShare].state.Locked))
	s.shares[localShare].state.Capacity = max(0, min(local, total-s.shares[homeShare].state.Locked))
}

// shareOf says where a new copy belongs.
func (s *split) shareOf(e *model.Event) uint8 {
	if s.placer.directory.Home(e.Key) == s.whole.Site {
		return homeShare
	}
	return localShare
}

// shareFor is the cache that a new copy belongs in, at its present size.
func (s *split) shareFor(e *model.Event) *Cache {
	s.fit()
	return s.shares[s.shareOf(e)]
}

func (s *split) fits(e *model.Event) bool { return s.shareFor(e).CanStore(e.Size) }

// find returns the share that has a copy, and the copy's slot there.
func (s *split) find(slot Slot) (*Cache, Slot) {
	return s.shares[s.places[slot].Share], s.places[slot].Slot
}

func (s *split) Hit(slot Slot, e *model.Event) {
	share, at := s.find(slot)
	share.evictor.Hit(at, e)
}

func (s *split) Missed(e *model.Event) { s.shareFor(e).evictor.Missed(e) }

func (s *split) Wants(e *model.Event) bool { return s.shareFor(e).evictor.Wants(e) }

// makeRoom evicts from the share that an item belongs in, until it fits there or only locked copies are left.
func (s *split) makeRoom(e *model.Event) {
	for share := s.shareFor(e); share.Free() < e.Size && share.hasUnlocked(); {
		s.placer.Evict(s.whole, s.victimOf(share, e), Displaced)
	}
}

// Victim comes from the share that is furthest beyond its size.
func (s *split) Victim(e *model.Event) Slot {
	s.fit()
	from, other := s.shares[homeShare], s.shares[localShare]
	if !from.hasUnlocked() || (other.hasUnlocked() && other.Free() < from.Free()) {
		from = other
	}
	return s.victimOf(from, e)
}

func (s *split) victimOf(share *Cache, e *model.Event) Slot {
	return s.placer.Find(s.whole.Site, share.Copy(share.evictor.Victim(e)).Item)
}

func (s *split) Stored(slot Slot, e *model.Event) {
	in := s.shareOf(e)
	share, mirror := s.shares[in], s.mirrors[in]
	at := share.add(e)
	*model.At(&s.places, slot) = sharePlace{in, at}
	mirror.directory.Add(e.Item, route.Holding{Site: share.Site, Slot: int32(at)})
	share.evictor.Stored(at, e)
	mirror.moved(e.Item)
}

func (s *split) Removed(slot Slot) {
	share, at := s.find(slot)
	item, mirror := share.Copy(at).Item, s.mirrors[s.places[slot].Share]
	share.remove(at)
	mirror.directory.Remove(item, share.Site)
	mirror.moved(item)
}

// Unlocked is left to mirrorLock.
func (s *split) Unlocked(Slot) {}

// mirrorLock follows a change in the holds on one of the site's copies.
func (s *split) mirrorLock(slot Slot) {
	share, at := s.find(slot)
	l := &share.locks.all[at]
	switch locked := s.whole.locks.all[slot].holds > 0; {
	case locked && l.holds == 0:
		share.hold(l)
	case !locked && l.holds > 0:
		share.releaseLock(l)
		if share.locks.noticed[at] {
			share.tellUnlocked(at)
		}
	}
}

func (s *split) Mark(keep func(model.ItemID)) {
	for _, share := range s.shares {
		share.evictor.Mark(keep)
	}
}

// Persist comes after the site's own copies and locks.
func (s *split) Persist(c *persist.Codec) {
	persist.Slice(c, &s.places)
	for _, share := range s.shares {
		share.persist(c)
	}
	if c.Loading() {
		s.mirrorLoaded()
	}
	for _, share := range s.shares {
		share.evictor.Persist(c)
	}
}

func (s *split) mirrorLoaded() {
	for slot := range s.whole.Slots() {
		share, at := s.find(slot)
		s.mirrors[s.places[slot].Share].directory.Add(share.Copy(at).Item, route.Holding{Site: share.Site, Slot: int32(at)})
		if s.whole.locks.all[slot].holds > 0 {
			share.locks.all[at].holds, share.locks.noticed[at] = 1, true
		}
	}
}
