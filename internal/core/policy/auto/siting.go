package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// This file chooses the site that stores a miss, where the sites act as one cache: the viewer's own, one that the
// miss passes, or one where room is cheaper.

const (
	// rentMinutes is the time over which a site's rent is averaged. From one minute to the next it says little.
	rentMinutes = 180
	// rentGap is the share of the viewer's site's rent that another's must be below. Closer ones differ by chance.
	rentGap = 0.8
	// transitCost is what it costs, in fetches, to pass a large item through a site. It takes a copy's room for as
	// long as it is watched.
	transitCost = 0.25
	// handoverSeconds is how long a site keeps a copy for another to fetch.
	handoverSeconds = 10
	// maxHandovers bounds the copies on their way, and the search among them.
	maxHandovers = 256
)

// HandedOver is why a copy goes that its site stored only for another to fetch.
const HandedOver place.Cause = "handed-over"

// handover takes a miss to a site that it does not pass. A node fetches before the placer has decided, so the only
// way there that does not ask the origin twice is through the viewer's site.
type handover struct {
	Item candidate
	// From is the origin if the viewer's site could not store the item.
	From, To topology.SiteID
	// Sent is set once the copy has been ordered. From keeps its own until the second Until.
	Sent  bool
	Until int64
}

// leaving is the site that holds an item only to hand it over, or else the origin.
func (c *cooperation) leaving(item model.ItemID) topology.SiteID {
	for i := range c.state.Handovers {
		if h := &c.state.Handovers[i]; h.Item.Item == item {
			return h.From
		}
	}
	return topology.Origin
}

// followRents samples each site's lowest copy once a minute, since a site without viewers has no misses to do so.
func (p *planner) followRents() {
	state, minute := &p.cooperation.state, forecast.Minute(p.second)
	if minute == state.Rented {
		return
	}
	weight := min(1, float32(minute-state.Rented)/rentMinutes)
	state.Rented = minute
	for _, s := range p.sites[1:] {
		s.order.wholes.expire()
		_, lowest := s.order.Lowest()
		rent := model.At(&state.Rents, s.cache.Site)
		// A site whose copies are all on their way elsewhere says nothing of its rent.
		if lowest < priceless/2 {
			*rent += float32(weight * (float32(lowest) - *rent))
		}
	}
}

// rent is about what a newcomer must be worth at the site.
func (s *evictor) rent(n *newcomer) float32 {
	if n.size <= s.cache.Free() && !s.nearlyFull() {
		return 0
	}
	return s.bar(n, *model.At(&s.planner.cooperation.state.Rents, s.cache.Site))
}

// stay is how long a miss would be held, and what each of its bytes would be asked for meanwhile.
type stay struct{ days, requests float32 }

// stayOf takes about the wait for a request, for the miss or for the site's lowest copy, but no longer than the log is old.
func (s *evictor) stayOf(n *newcomer) stay {
	now := s.planner.clock.Now
	days := min(float32(now)+1, n.weight/(min(n.worth, s.rent(n))+leastRequests))
	age := float32(now - n.outlook.Since)
	requests := n.outlook.Forecast.Requests(age, age+days)
	if n.isSegment { // and a viewer under way, if its worth says that there is one
		requests = float32(requests*n.title.requestsPerViewing(n.of)) + 1
	}
	return stay{days, requests * n.watched}
}

// profit ranks the sites that could store an item. Its worth may be high only for the moment.
func (s *evictor) profit(n *newcomer, held stay) float32 {
	return min(n.worth*held.days, n.weight*held.requests) - float32(s.rent(n)*held.days) - n.cost
}

// storeOnTheWay offers a miss to the sites that it passes, if one of them is a better place than the viewer's.
func (p *planner) storeOnTheWay(e *model.Event) {
	source := p.placer.Source(e, e.Site).Site
	sites := p.placer.Directory().Path(source, e.Site).Sites
	if !slices.ContainsFunc(sites[1:len(sites)-1], func(id topology.SiteID) bool { return route.Relays(p.placer.Topology(), id) }) {
		return
	}
	var best *site
	var offered, chosen newcomer
	var most float32
	var held stay
	for _, id := range slices.Backward(sites[1:]) {
		if (id != e.Site && !route.Relays(p.placer.Topology(), id)) || !p.mayStore(id, e) || !p.sites[id].appraiseMiss(e, &offered) {
			continue
		}
		if best == nil {
			held = p.sites[id].stayOf(&offered)
		}
		if profit := p.sites[id].profit(&offered, held); best == nil || profit > most {
			best, chosen, most = p.sites[id], offered, profit
		}
	}
	if best != nil && best.cache.Site != e.Site && best.saves(&chosen) {
		p.placer.Prefetch(best.cache, e, source, 0)
	}
}

func (p *planner) mayStore(id topology.SiteID, item *model.Event) bool {
	return p.placer.Find(id, item.Item) == 0 && p.placer.MayStore(p.sites[id].cache, item)
}

// wantsMiss is Wants for the viewer's site.
func (s *evictor) wantsMiss(e *model.Event) bool {
	var own newcomer
	if !s.appraiseMiss(e, &own) {
		return false
	}
	if s.planner.handOver(e, &own, s.cache.Site) {
		s.cache.Considering(e.Item)
		return s.cache.Tested(testHandover, 1, 0, true)
	}
	return s.saves(&own)
}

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
	if own.supply.ways[e.Site].source != topology.Origin || len(c.state.Handovers) == maxHandovers {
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
	if to.profit(&there, held) <= bar || (from != topology.Origin && !viewers.affords(e.Item, e.Size)) || !to.saves(&there) {
		return false
	}
	c.state.Handovers = append(c.state.Handovers, handover{Item: candidateOf(e), From: from, To: to.cache.Site})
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
		state.Handovers = slices.Delete(state.Handovers, 0, 1)
		slot := p.placer.Find(done.From, done.Item.Item)
		if slot != 0 && p.placer.Find(done.To, done.Item.Item) != 0 && !p.sites[done.From].cache.Locked(slot) {
			p.placer.Evict(p.sites[done.From].cache, slot, HandedOver)
		} else { // it stays for as long as it is worth its room
			p.Moved(done.Item.Item)
		}
	}
}

func (p *planner) send(h *handover) {
	h.Sent, h.Until = true, p.second+handoverSeconds
	item := h.Item.event(h.To)
	if p.mayStore(h.To, item) && (h.From == topology.Origin || p.placer.Find(h.From, item.Item) != 0) {
		p.placer.Prefetch(p.sites[h.To].cache, item, p.placer.Source(item, h.To).Site, 0)
	}
}
