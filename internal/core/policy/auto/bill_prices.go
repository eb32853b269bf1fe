package auto

import (
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// A link's row has its price for a TB now as its value, and these terms.
const (
	// usualTerm is the price that copies are valued by, which serve at all hours.
	usualTerm = iota
	// spareTerm is the bytes a minute that it can take on without nearing its billed rate or its bandwidth.
	spareTerm
	linkTerms
)

// Prices are planned for planSlots at a time.
const planSlots = 8

const (
	// nightShare is the share of its billed rate below which a region is quiet enough to prefetch.
	nightShare = 0.5
	// quietShare is the share of its billed rate that a link may be filled to for free. The rest is for the scatter of
	// five-minute means, and for a day unlike the others.
	quietShare = 0.7
	// leastShare is what a byte still counts for off the peak, or in the quieter direction. It keeps paths short.
	leastShare = 0.02

	// A link is dearer from nearlyFull of its bandwidth. When full it costs as much again as the dearest link.
	nearlyFull = 0.7
	// mostSurcharge, in such links, pays for a way round of a few hops. More would go to the origin, and raise the bill.
	mostSurcharge = 4
	// otherShare is the part of the origin's or the writes' price that stands for a link's, where links are free.
	otherShare = 0.001
	// rushKept is the share of a reported load that still counts a slot later. If a rush were forgotten as soon as
	// it had been turned away, it would swing between two paths.
	rushKept = 0.9
	// usualPeak is a region's billed rate over its mean, until it has a day of flows.
	usualPeak = 2
)

// billPrices turn the topology's prices and the links' forecast load into a price for a TB at each time of day.
type billPrices struct {
	// From is the minute at which the plan begins, and Next that of the next rows.
	From, Next int64
	Links      []linkPlan
	// Dearest is the price of a TB on the dearest link.
	Dearest float64
}

// linkPlan has loads in bytes a minute.
type linkPlan struct {
	// These are by slot. Quiet says that the whole region is.
	Prices, Loads [planSlots]float64
	Quiet         [planSlots]bool
	// Usual is the price in the busy hours. Neither it nor Prices has the surcharge for a full link, whose mean
	// over a day's demand is Surcharge.
	Usual, Surcharge float64
	// Room is the load up to which the link may be filled by prefetching, and Rush the one lately reported.
	Room, Rush float64
}

// regionLoad sums up the links' loads.
type regionLoad struct {
	links          []dayLoad
	total, busiest dayLoad
	billed         float64 // of the total
	hasVolumePrice bool
}

// advance offers no spare room while the region is busy: flows are forecast from days that may have been unlike this one.
func (b *billPrices) advance(history *forecast.History, isBusy bool, out *model.Penalties) {
	now := history.Now()
	if now < b.Next {
		return
	}
	slotStart := now - (now%slotMinutes+slotMinutes)%slotMinutes
	b.Next = slotStart + slotMinutes
	if b.Links == nil || now >= b.From+planSlots*slotMinutes {
		b.plan(history, slotStart)
	}
	slot := (now - b.From) / slotMinutes
	for i, link := range history.Topology().Links {
		if link.Retired {
			continue
		}
		id, plan := topology.LinkID(i), &b.Links[i]
		plan.Rush = max(history.LatestLoad(id, slotMinutes).Bytes, rushKept*plan.Rush)
		surcharge := b.surcharge(link, max(plan.Loads[slot], plan.Rush))
		var spare float64
		if plan.Quiet[slot] && !isBusy {
			spare = max(0, min(plan.Room-plan.Loads[slot], float64(nearlyFull*bytesAMinute(link))-plan.Rush))
		}
		usual := plan.Usual + max(plan.Surcharge, surcharge)
		out.Add(model.Penalty{Link: id, Value: float32(plan.Prices[slot] + surcharge)}, float32(usual), float32(spare))
	}
}

func bytesAMinute(link topology.Link) float64 { return float64(link.Bandwidth) / 8 * 60 }

// surcharge is what a TB costs more on a link that is nearly full: a stalled stream has no price, but loses a viewer.
func (b *billPrices) surcharge(link topology.Link, load float64) float64 {
	over := max(0, load/bytesAMinute(link)-nearlyFull) / (1 - nearlyFull)
	return float64(b.Dearest * min(over*over, mostSurcharge))
}

func (b *billPrices) plan(history *forecast.History, from int64) {
	topo := history.Topology()
	b.From, b.Dearest = from, dearest(topo)
	model.At(&b.Links, len(topo.Links)-1)
	region := regionLoad{hasVolumePrice: topo.OriginPrice > 0}
	for id, link := range topo.Links {
		region.hasVolumePrice = region.hasVolumePrice || link.Price > 0
		region.links = append(region.links, forecastLoad(history, topology.LinkID(id), from))
		for slot, load := range &region.links[id] {
			region.total[slot] += load
			region.busiest[slot] = max(region.busiest[slot], load)
		}
	}
	region.billed = region.total.billed()
	for id, link := range topo.Links {
		if !link.Retired {
			b.planLink(topology.LinkID(id), link, &region)
		}
	}
}

func dearest(topo *topology.Topology) (price float64) {
	for _, link := range topo.Links {
		if !link.Retired {
			price = max(price, link.Price+float64(usualPeak*evenPrice(link)))
		}
	}
	other := topo.OriginPrice
	for _, site := range topo.Sites {
		other = max(other, site.WritePrice)
	}
	return max(price, otherShare*other)
}

// evenPrice is what the peak price comes to for a TB, on a link whose load never changes.
func evenPrice(link topology.Link) float64 {
	const bytes = topology.PeakBits / 8 * topology.PeakDays * daySeconds
	return link.PeakPrice / bytes * topology.TB
}

// planLink spreads a link's peak price over the region's daily rhythm, and waives it where the link has room.
//
// A price that followed each link's own load would be truer for the last byte. But all traffic between two sites takes
// one path, and would turn to whichever link was cheap just then, and make a peak there.
func (b *billPrices) planLink(id topology.LinkID, link topology.Link, region *regionLoad) {
	plan, own, reverse := &b.Links[id], &region.links[id], &region.links[id.Reverse()]
	peakiness := float64(usualPeak)
	if mean := region.total.mean(); mean > 0 {
		peakiness = max(1, region.billed/mean)
	}
	peakPrice := float64(evenPrice(link) * peakiness * directionShare(own.billed(), reverse.billed()))
	plan.Room = nearlyFull * bytesAMinute(link)
	if link.PeakPrice > 0 {
		plan.Room = min(plan.Room, quietShare*max(own.billed(), reverse.billed()))
	}
	for slot := range planSlots {
		plan.Loads[slot], plan.Prices[slot] = own[slot], link.Price+peakPrice
		plan.Quiet[slot] = region.total[slot] < nightShare*region.billed
		// Where no byte has a price, all links are waived together and no traffic turns. Elsewhere it must fit if it does.
		if plan.Quiet[slot] && (!region.hasVolumePrice || own[slot]+region.busiest[slot] < plan.Room) {
			plan.Prices[slot] = link.Price + float64(leastShare*peakPrice)
		}
	}
	var surcharges, demand float64
	for slot, load := range own {
		surcharges += float64(region.total[slot] * b.surcharge(link, load))
		demand += region.total[slot]
	}
	plan.Usual, plan.Surcharge = link.Price+peakPrice, surcharges/max(1, demand)
}

// directionShare is the part of a link's peak price that falls on the direction with the first billed rate. Only the
// busier is billed, but if all fell on that one the two would keep changing places.
func directionShare(own, reverse float64) float64 {
	if own+reverse == 0 {
		return 1
	}
	return max(leastShare, own*own/(float64(own*own)+float64(reverse*reverse)))
}
