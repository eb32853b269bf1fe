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
	// repriced are copies with new rows. They wait for Plan, by when the links' rows are in too.
	repriced []nacCopy
}

type nacCopy struct {
	site *nacSite
	slot place.Slot
}

func (p *nacPlanner) Price(row *model.Penalty) {
	p.offer.set(row, row.Value)
	if slot := p.placer.Find(row.Site, row.Item); slot != 0 {
		p.sites[row.Site].requests[slot] = row.Value
		p.repriced = append(p.repriced, nacCopy{p.sites[row.Site], slot})
	}
}

func (p *nacPlanner) Plan(e *model.Event) {
	p.offer.keepFor(e)
	for _, c := range p.repriced {
		if c.site.cache.Copy(c.slot).Item != 0 {
			c.site.rerank(c.slot)
		}
	}
	p.repriced = p.repriced[:0]
}

// Moved reranks the item's other copies, whose next best source may have changed.
func (p *nacPlanner) Moved(item model.ItemID) {
	for holding := range p.placer.Directory().Holders(item) {
		p.sites[holding.Site].rerank(place.Slot(holding.Slot))
	}
}

// fetchCost is what a byte costs from the best holder other than the site itself.
func (p *nacPlanner) fetchCost(item model.ItemID, site topology.SiteID) float64 {
	_, cost := p.placer.Directory().Nearest(item, site, 0)
	return cost.Price
}

func (p *nacPlanner) Persist(*persist.Codec) {}

type nacSite struct {
	*place.Ranking
	planner  *nacPlanner
	cache    *place.Cache
	rule     replacement
	requests []float32 // by slot
}

func (s *nacSite) penalty(slot place.Slot) float64 {
	return float64(s.requests[slot]) * s.planner.fetchCost(s.cache.Copy(slot).Item, s.cache.Site)
}

func (s *nacSite) rerank(slot place.Slot) { s.Set(slot, s.penalty(slot)) }

// Lowest prices the candidate again, because link prices move between a copy's rows.
func (s *nacSite) Lowest() (place.Slot, float64) {
	for {
		slot, worth := s.Ranking.Lowest()
		if slot == 0 || s.penalty(slot) == worth {
			return slot, worth
		}
		s.rerank(slot)
	}
}

func (s *nacSite) Victim(*model.Event) place.Slot {
	slot, _ := s.Lowest()
	return slot
}

func (s *nacSite) Wants(e *model.Event) bool {
	return s.rule.allows(s.cache, s, e.Size, float64(s.planner.offer.of(e.Item))*s.planner.fetchCost(e.Item, s.cache.Site))
}

func (s *nacSite) Stored(slot place.Slot, e *model.Event) {
	*model.At(&s.requests, slot) = s.planner.offer.of(e.Item)
	s.rerank(slot)
}

func (s *nacSite) Persist(c *persist.Codec) {
	s.Ranking.Persist(c)
	persist.Value(c, &s.requests)
}
