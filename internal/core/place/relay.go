package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// relay says whether a site acts as a mid-tier cache: one that may keep what passes through it.
type relay uint8

const (
	never relay = iota
	always
	// untilViewed is for the inner sites of a tree that declares no roles. A viewer's request shows
	// such a site to be an edge that merely lies on the way to others.
	untilViewed
)

// findRelays picks among the sites that nodes fetch through, and returns nil if it picks none.
// A chain is as likely to be a row of edge sites, so a site
// with one child counts only under an admission rule, which exists to place copies along a path.
func findRelays(topo *topology.Topology, hasAdmission bool) []relay {
	declared := false
	for _, id := range topo.CacheSites() {
		declared = declared || topo.Sites[id].Role == topology.MidTier
	}
	relays, found := make([]relay, len(topo.Sites)), false
	for _, id := range topo.CacheSites() {
		switch children := len(topo.Into(id)) - 1; {
		case !route.Relays(topo, id):
		case topo.Sites[id].Role == topology.MidTier:
			relays[id], found = always, true
		case !declared && (children > 1 || (children == 1 && hasAdmission)):
			relays[id], found = untilViewed, true
		}
	}
	if !found {
		return nil
	}
	return relays
}

func (p *Placer) relaysFor(site topology.SiteID) bool {
	return p.relays != nil &&
		(p.relays[site] == always || (p.relays[site] == untilViewed && !p.caches[site].state.HasViewers))
}

// passRelays offers a miss to the mid-tier caches on its way down. It returns the holder that is then
// nearest to the viewer, and the number of caches passed.
func (p *Placer) passRelays(e *model.Event, source route.Holding) (route.Holding, int) {
	if p.relaysFor(source.Site) {
		p.caches[source.Site].evictor.Hit(Slot(source.Slot), e)
	}
	sites, depth := p.directory.Path(source.Site, e.Site).Sites, 0
	for _, site := range sites[1 : len(sites)-1] {
		if !p.relaysFor(site) || p.directory.Closed(site) || p.Find(site, e.Item) != 0 {
			continue
		}
		if cache := p.caches[site]; p.accepts(cache, e, depth) {
			slot := p.store(cache, e, model.Prefetch, p.directory.Path(source.Site, site))
			source = route.Holding{Site: site, Slot: int32(slot)}
		}
		depth++
	}
	return source, depth
}

// giveUp evicts a mid-tier copy that has just moved down, if the admission rule asks for that.
func (p *Placer) giveUp(source route.Holding) {
	if !p.rules.Admission.Moves() || !p.relaysFor(source.Site) {
		return
	}
	if cache := p.caches[source.Site]; !cache.Locked(Slot(source.Slot)) {
		p.Evict(cache, Slot(source.Slot), MovedDown)
	}
}
