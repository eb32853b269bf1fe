package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// This file prefetches while links that are billed by their peak have room, so that the evening finds at hand what
// it would have fetched.

const (
	// sweepMinutes is the time in which every copy is looked at: a short night.
	sweepMinutes = 360
	// quietLead is how many times the lowest copy's worth a prefetch must have. It has to last until the evening.
	quietLead = 2.5
)

// freeShare is the most that a prefetch may cost, as a share of what the fetch that it forestalls would.
const freeShare = 0.25

// sweeps are where the sweep over each site's tables has got to, as of a minute.
type sweeps struct {
	Minute               int64
	Wholes, Runs, Wishes []int
}

// prefetchQuietly does a minute's share of a sweep over all that the region holds or has lately missed.
func (p *planner) prefetchQuietly() {
	state, minute := &p.cooperation.state, forecast.Minute(p.second)
	if !state.BilledByPeak || minute == state.Sweeps.Minute {
		return
	}
	state.Sweeps.Minute = minute
	for i := range state.Links {
		link := &state.Links[i]
		link.Credit = min(0, link.Credit) + link.Spare
	}
	if !p.cooperation.isQuiet() || !p.FillWindow.allows(p.second, p.placer.Topology().Zone) {
		return
	}
	for _, s := range p.sites[1:] {
		s.sweepWishes()
		s.sweepCopies()
	}
}

func (c *cooperation) isQuiet() bool {
	return slices.ContainsFunc(c.state.Links, func(link linkOutlook) bool { return link.Spare > 0 })
}

// sweep visits a minute's share of a table's places.
func sweep(at *int, places int, visit func(int)) {
	for range (places + sweepMinutes - 1) / sweepMinutes {
		*at = (*at + 1) % places
		visit(*at)
	}
}

func (s *evictor) sweepWishes() {
	p, site := s.planner, s.cache.Site
	wishes := *model.At(&p.prefetcher.Wishes, site)
	sweep(model.At(&p.cooperation.state.Sweeps.Wishes, site), len(wishes), func(at int) {
		if wishes[at].Item != 0 && s.prefetchIfFree(&wishes[at]) {
			wishes[at] = candidate{}
		}
	})
}

// sweepCopies offers the site's copies to the others.
func (s *evictor) sweepCopies() {
	p, site := s.planner, s.cache.Site
	at := &p.cooperation.state.Sweeps
	sweep(model.At(&at.Wholes, site), len(s.order.wholes.copies.Entries), func(id int) {
		if slot := s.order.wholes.copy(wholeID(id)).Slot; slot != 0 {
			p.spread([]candidate{s.candidateIn(slot, model.Place{})})
		}
	})
	var run []candidate
	// A further copy is seldom worth more than one that is there, and most are near the rent.
	least := quietLead * *model.At(&p.cooperation.state.Rents, site)
	sweep(model.At(&at.Runs, site), len(s.order.runs.runs.Entries), func(id int) {
		found := s.order.runs.run(runID(id))
		if found.Worth < least {
			return
		}
		where := model.Place{Segment: found.Key.First, Rendition: found.Key.Rendition, Move: model.Accompanies}
		run = run[:0]
		for slot := found.Head; slot != 0; slot = s.order.members.at(slot).After {
			run = append(run, s.candidateIn(slot, where))
		}
		p.spread(run)
	})
}

func (s *evictor) candidateIn(slot place.Slot, where model.Place) candidate {
	held := s.cache.Copy(slot)
	return candidate{Item: held.Item, Title: held.Title, Key: held.Key, Size: held.Size, Category: held.Category, Place: where}
}

// spread offers items that are worth alike to every site. One that declines an item is not offered the rest.
func (p *planner) spread(items []candidate) {
	for _, s := range p.sites[1:] {
		for i := range items {
			if !s.prefetchIfFree(&items[i]) {
				break
			}
		}
	}
}

// prefetchIfFree stores an item if the way from its source is all but free now, and the copy is worth its room.
func (s *evictor) prefetchIfFree(w *candidate) bool {
	p, site := s.planner, s.cache.Site
	item := w.event(site)
	var n newcomer
	if !p.mayStore(site, item) || !s.appraise(item, &n) {
		return false
	}
	n.isQuiet = true
	if n.worth <= s.rent(&n) {
		return false
	}
	source, links := p.placer.Source(item, site).Site, p.cooperation.state.Links
	path := p.placer.Directory().Path(source, site)
	isSpent := func(id topology.LinkID) bool { return int(id) >= len(links) || links[id].Credit <= 0 }
	price := volumePrice(p.placer.Topology(), path)
	n.cost = s.cost(&n, price)
	if price > freeShare*n.fetch || slices.ContainsFunc(path.Links, isSpent) || !s.saves(&n) {
		return false
	}
	p.placer.Prefetch(s.cache, item, source, 0)
	for _, id := range path.Links {
		links[id].Credit -= float32(item.Size)
	}
	return true
}

// volumePrice is that of a TB on a path, without its peak prices.
func volumePrice(topo *topology.Topology, path *topology.Path) float32 {
	var price float64
	if path.Source() == topology.Origin {
		price = topo.OriginPrice
	}
	for _, link := range path.Links {
		price += topo.Links[link].Price
	}
	return float32(price)
}
