package learn

import (
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// announcement is demand that an operator expects in the region, in the day from a second.
type announcement struct {
	Item     model.ItemID
	From     int64
	Requests float32
	// Sent is the hour in which the sites last got a forecast for it.
	Sent int64
	// Parts counts the requests since for the title's whole items.
	Parts float32
}

func (l *Learner) countAnnouncedPart(title model.ItemID) {
	for i := range l.state.Announcements {
		if a := &l.state.Announcements[i]; a.Item == title {
			a.Parts++
		}
	}
}

func (l *Learner) announced(item model.ItemID) bool {
	return slices.ContainsFunc(l.state.Announcements, func(a announcement) bool { return a.Item == item })
}

// Announce replaces what is expected of an item, or with no requests takes that back. It emits what
// the item's own history says. The raised forecasts follow from Upcoming.
func (l *Learner) Announce(e *model.Event, topo *topology.Topology, emit Emit) {
	s := &l.state
	s.Announcements = slices.DeleteFunc(s.Announcements, func(a announcement) bool { return a.Item == e.Item })
	for _, site := range topo.CacheSites() {
		if at := s.Ledger.findPair(e.Item, site); at != 0 {
			l.price(at, false, e.Time, emit)
		}
	}
	l.priceRegion(e.Item, e.Time, emit)
	for i := range s.Ledger.Records.Entries {
		if r := &s.Ledger.Records.Entries[i]; r.PartOf == e.Item {
			l.endCalm(r)
		}
	}
	if e.Requests <= 0 {
		return
	}
	s.Announcements = append(s.Announcements, announcement{Item: e.Item, From: e.Minute * 60, Requests: float32(e.Requests), Sent: -1})
	r := s.Ledger.record(s.Ledger.recordOf(e.Item, s.Clock.Now))
	if e.Size > 0 {
		r.Size = e.Size
	}
}

// Resend has the next Upcoming make an announced item's forecasts again.
func (l *Learner) Resend(item model.ItemID) {
	for i := range l.state.Announcements {
		if a := &l.state.Announcements[i]; a.Item == item {
			a.Sent = -1
		}
	}
}

// Upcoming makes forecasts for the announced items at each of the sites, once an hour from a day
// before the release, and drops the announcements that have run out.
func (l *Learner) Upcoming(second int64, topo *topology.Topology, emit Emit) {
	s := &l.state
	s.Announcements = slices.DeleteFunc(s.Announcements, func(a announcement) bool { return a.From+daySeconds <= second })
	for i := range s.Announcements {
		a := &s.Announcements[i]
		if a.Sent == second/3600 || a.From-daySeconds > second {
			continue
		}
		a.Sent = second / 3600
		for _, site := range topo.CacheSites() {
			l.price(s.Ledger.pairOf(a.Item, site, s.Clock.Now), false, second, emit)
		}
		l.priceRegion(a.Item, second, emit)
	}
}

// expect raises a forecast to the site's share of what has been announced for the item or its title.
func (l *Learner) expect(r *record, site topology.SiteID, second int64, f *Forecast) {
	for _, a := range l.state.Announcements {
		if a.Item == r.PartOf { // not every viewer asks for every part
			a.Requests *= min(1, (r.Tally.Counts[longRun]+1)/(a.Parts+1))
		} else if a.Item != r.Item {
			continue
		}
		from, rate := float32(a.From-second)/daySeconds, a.Requests*l.state.Around.shareOf(site)
		raise := func(rates, edges []float32) {
			for i := range rates {
				rates[i] = max(rates[i], rate*overlap(from, from+1, edges[i], edges[i+1])/(edges[i+1]-edges[i]))
			}
		}
		raise(f.Next()[:], ageEdges[:])
		raise(f.Rates()[:], horizonEdges[:])
		f[evidenceTerm] += rate
	}
}
