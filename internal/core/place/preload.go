package place

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Preloader is an Evictor with a large table by slot.
type Preloader interface {
	// Preload hands cpucache the entries of copies that are about to be hit.
	Preload(slots []Slot)
}

// upcoming is the scratch of Preload.
type upcoming struct {
	starts   []*model.Event
	items    []model.ItemID
	sessions []model.SessionID
	slots    [1 + model.NearSites][]Slot // by site
}

// Preload hands cpucache what the next events will need, and changes no decision. With a large catalog
// Apply otherwise spends most of its time waiting for memory.
func (p *Placer) Preload(events []model.Event) {
	u := &p.upcoming
	u.starts, u.items, u.sessions = u.starts[:0], u.items[:0], u.sessions[:0]
	for i := range events {
		if e := &events[i]; e.Kind == model.Start {
			u.starts = append(u.starts, e)
			u.items = append(u.items, e.Item)
		} else {
			u.sessions = append(u.sessions, e.Session)
		}
	}
	p.directory.Preload(u.items)
	cpucache.Load(p.sessions, u.sessions)
	for _, e := range u.starts {
		slot := p.Find(e.Site, e.Item)
		u.add(e.Site, slot)
		if slot == 0 && p.Topology().Priced() { // a miss then mostly comes from a peer
			for holding := range p.directory.Holders(e.Item) {
				u.add(holding.Site, Slot(holding.Slot))
			}
		}
	}
	for site, cache := range p.caches[:min(len(p.caches), len(u.slots))] {
		if cache != nil && cache.preloader != nil {
			cache.preloader.Preload(u.slots[site])
		}
	}
	for _, session := range u.sessions {
		if int(session) < len(p.sessions) {
			u.add(p.sessions[session].Site, p.sessions[session].Slot)
		}
	}
	for site, cache := range p.caches[:min(len(p.caches), len(u.slots))] {
		if cache != nil {
			cpucache.Load(cache.locks.all, u.slots[site])
		}
		u.slots[site] = u.slots[site][:0]
	}
}

func (u *upcoming) add(site topology.SiteID, slot Slot) {
	if int(site) < len(u.slots) {
		u.slots[site] = append(u.slots[site], slot)
	}
}
