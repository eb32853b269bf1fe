package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// This file chooses the site that stores a miss, where the sites act as one cache: the viewer's own, one that the
// miss passes, or one where room is cheaper.

// rentMinutes is the time over which a site's rent is averaged. From one minute to the next it says little.
const rentMinutes = 180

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
	return s.planner.handOver(e, &own, s.cache.Site) || s.saves(&own)
}
