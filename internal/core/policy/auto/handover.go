package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

const (
	// rentGap is the share of the viewer's site's rent that another's must be below. Closer ones differ by chance.
	rentGap = 0.8
	// transitCost is what it costs, in fetches, to pass a large item through a site. It takes a copy's room for as
	// long as it is watched.
	transitCost = 0.25
	// handoverSeconds is how long a site keeps a copy for another to fetch.
	handoverSeconds = 10
	// maxHandovers bounds the copies on their way. It allows for some hundreds a second.
	maxHandovers = 4096
)

// handover takes a miss to a site that it does not pass. A node fetches before the placer has decided, so the only
// way there that does not ask the origin twice is through the viewer's site.
type handover struct {
	Item candidate
	// From is the origin if the viewer's site could not store the item.
	From, To topology.SiteID
	// Cost is that of getting a byte there and storing it.
	Cost float32
	// Sent is set once the copy has been ordered, or given up. From keeps its own until the second Until.
	Sent  bool
	Until int64
}

// leaving is the site that holds an item only to hand it over, or else the origin.
func (c *cooperation) leaving(item model.ItemID) topology.SiteID { return c.handingOver[item] }

// storeElsewhere is for a miss that the viewer's site has no room for.
func (p *planner) storeElsewhere(e *model.Event) {
	var own newcomer
	if p.sites[e.Site].appraiseMiss(e, &own) {
		p.handOver(e, &own, topology.Origin)
	}
}

// handOver plans a copy at another site, if the origin supplies the miss and that site is the better place.
func (p *planner) handOver(e *model.Event, own *newcomer, from topology.SiteID) bool {
	c, viewers := &p.cooperation, p.sites[e.Site]
	_, isUnderWay := c.handingOver[e.Item]
	if own.supply.ways[e.Site].source != topology.Origin || isUnderWay || len(c.state.Handovers) == maxHandovers {
		return false
	}
	var passing, bar float32
	held := viewers.stayOf(own)
	if from != topology.Origin {
		passing, bar = own.cost, max(0, viewers.profit(own, held))
		if e.Session != 0 && e.Size > viewers.cache.Capacity()/smallShare {
			passing += float32(transitCost * own.fetch)
		}
	}
	to := p.cheapestRoom(e, own, from, held.days)
	var there newcomer
	if to == nil || !to.appraise(e, &there) {
		return false
	}
	there.cost = passing + to.cost(&there, c.markets.costs[from][to.cache.Site])
	profit := to.profit(&there, held)
	if profit <= bar || !to.saves(&there) {
		return false
	}
	if from != topology.Origin && (!viewers.affords(e.Item, e.Size) || !viewers.exceeds(testHandover, profit, bar)) {
		return false
	}
	c.state.Handovers = append(c.state.Handovers, handover{Item: candidateOf(e), From: from, To: to.cache.Site, Cost: there.cost})
	c.handingOver[e.Item] = from
	return true
}

// cheapestRoom is the site where a copy would cost least, if that is less than at the viewer's. Valuing the copy
// at every site would take far longer, and its worth differs little.
func (p *planner) cheapestRoom(e *model.Event, own *newcomer, from topology.SiteID, days float32) (cheapest *site) {
	least := float32(unreachable)
	if from != topology.Origin {
		least = rentGap * p.sites[from].rent(own) * days
	}
	for id, transfer := range p.cooperation.markets.costs[from] {
		if id == int(topology.Origin) || id == int(e.Site) {
			continue
		}
		s := p.sites[id]
		if cost := float32(s.rent(own)*days) + transfer; cost < least && p.mayStore(s.cache.Site, e) {
			cheapest, least = s, cost
		}
	}
	return cheapest
}

// followHandovers orders the copies that the last miss called for, and drops those that have been fetched.
func (p *planner) followHandovers() {
	state := &p.cooperation.state
	if last := len(state.Handovers) - 1; last >= 0 && !state.Handovers[last].Sent {
		p.send(&state.Handovers[last])
	}
	for len(state.Handovers) > 0 && state.Handovers[0].Until <= p.second {
		done := state.Handovers[0]
		state.Handovers = state.Handovers[1:]
		delete(p.cooperation.handingOver, done.Item.Item)
		slot := p.placer.Find(done.From, done.Item.Item)
		if slot != 0 && p.placer.Find(done.To, done.Item.Item) != 0 && !p.sites[done.From].cache.Locked(slot) {
			p.placer.Evict(p.sites[done.From].cache, slot, place.HandedOver)
		} else { // it stays for as long as it is worth its room
			p.Moved(done.Item.Item)
		}
	}
}

func (p *planner) send(h *handover) {
	h.Sent, h.Until = true, p.second+handoverSeconds
	item, to := h.Item.event(h.To), p.sites[h.To]
	isAtHand := h.From == topology.Origin || p.placer.Find(h.From, item.Item) != 0
	var n newcomer
	if !isAtHand || !p.mayStore(h.To, item) || !to.appraise(item, &n) {
		return
	}
	n.cost = h.Cost
	if to.saves(&n) {
		p.placer.Prefetch(to.cache, item, p.placer.Source(item, h.To).Site, 0)
	}
}
