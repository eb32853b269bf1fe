package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

type nacPlanner struct {
	unmarked
	placer *place.Placer
	sites  []*nacSite
	offer  offer[float32]
}

func (p *nacPlanner) newSite(cache *place.Cache, rule replacement) *nacSite {
	site := &nacSite{planner: p, rule: rule}
	site.groupedRanking = newGroupedRanking(cache, func(slot place.Slot) float64 {
		return p.fetchCost(cache.Copy(slot).Item, cache.Site)
	})
	*model.At(&p.sites, cache.Site) = site
	return site
}

func (p *nacPlanner) Price(row *model.Penalty) {
	p.offer.set(row, row.Value)
	if slot := p.placer.Find(row.Site, row.Item); slot != 0 {
		site := p.sites[row.Site]
		site.set(slot, site.copies[slot].Group, float64(row.Value))
	}
}

// PriceLink implements place.LinkFollower.
func (p *nacPlanner) PriceLink(*model.Penalty) { p.reprice() }

func (p *nacPlanner) Plan(e *model.Event) {
	p.offer.keepFor(e)
	if e.Kind == model.Health || e.Kind == model.Drain || e.Kind == model.Reshape {
		p.reprice()
	}
}

// reprice follows a change that may alter the fetch cost of any copy.
func (p *nacPlanner) reprice() {
	for _, site := range p.sites {
		if site != nil {
			site.reweighAll()
		}
	}
}

// Moved regroups the item's copies, whose next best source may have changed.
func (p *nacPlanner) Moved(item model.ItemID) {
	group := p.holdersKey(item)
	for holding := range p.placer.Directory().Holders(item) {
		site := p.sites[holding.Site]
		site.set(place.Slot(holding.Slot), group, site.copies[holding.Slot].Score)
	}
}

// holdersKey is a hash of the set of sites that hold an item.
func (p *nacPlanner) holdersKey(item model.ItemID) (key uint64) {
	for holding := range p.placer.Directory().Holders(item) {
		key = model.Mix(key + uint64(holding.Site))
	}
	return key
}

// fetchCost is what a byte costs from the best holder other than the site itself.
func (p *nacPlanner) fetchCost(item model.ItemID, site topology.SiteID) float64 {
	_, cost := p.placer.Directory().Nearest(item, site, 0)
	return cost.Price
}

func (p *nacPlanner) Persist(*persist.Codec) {}

// nacSite scores a copy by its predicted requests. Copies with the same holders have the same fetch cost, so they
// are a group: with four sites, new link prices change at most eight weights, however large the cache.
type nacSite struct {
	*groupedRanking
	planner *nacPlanner
	rule    replacement
}

func (s *nacSite) Wants(e *model.Event) bool {
	return s.rule.allows(s.cache, s, e.Size, float64(s.planner.offer.of(e.Item))*s.planner.fetchCost(e.Item, s.cache.Site))
}

func (s *nacSite) Stored(slot place.Slot, e *model.Event) {
	s.set(slot, s.planner.holdersKey(e.Item), float64(s.planner.offer.of(e.Item)))
}

func (s *nacSite) Persist(c *persist.Codec) {
	if c.Version >= groupedLayout {
		s.groupedRanking.Persist(c)
		return
	}
	entries, ticks := loadPlainRanking(c)
	var requests []float32 // by slot
	persist.Value(c, &requests)
	if !c.Loading() {
		return
	}
	s.ticks = ticks
	for slot := range s.cache.Slots() {
		group := s.planner.holdersKey(s.cache.Copy(slot).Item)
		*model.At(&s.copies, slot) = groupedCopy{Group: group, Score: float64(requests[slot]), Tick: entries[slot].Tie}
	}
	s.rebuild()
}
