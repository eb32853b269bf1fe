package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
)

// A miss is stored if what it will save, beyond what its victims would, pays for the bytes that this viewer
// would not have pulled.

const (
	// caution is how many times its overhead a fill must be expected to save. The items that look best
	// are the likeliest to be overrated, and one that is streamed now can still be stored later.
	caution = 2.5
	// leastCaution is that for room which costs nothing. It is below 1 because savings are counted for only some weeks.
	leastCaution = 0.6
	// cheapRent is the rent, in requests a day, below which room begins to count as free.
	cheapRent = 0.05
	// marginMemory is the number of misses over which the rent is averaged.
	marginMemory = 100
	// A viewer who pulls all but this share of an item makes storing it free.
	negligibleOverhead = 0.002
	// regret is what it costs, in requests, to lose a copy worth far more than the usual victim. It comes back
	// only with a miss, so a newcomer that is better for just a few minutes should not displace it.
	regret = 0.25
	// swapLead is how many times the lowest copy's worth a segment must have, or any item where the sites act as one
	// cache. Very many are worth about the same, and swapping them wears the flash and saves next to nothing.
	swapLead = 1.75
	// A segment that is under this share of a cache displaces only copies worth about as much as the first.
	smallShare = 1000
)

// newcomer is an item that a site could store.
type newcomer struct {
	item               model.ItemID
	size               int64
	isSegment, isQuiet bool
	// worth is as of now. Cost is that of storing a byte, beyond streaming it.
	worth, cost float32
	// weight is what a byte of its forecast saves, and fetch what a byte costs now. Both are 1 for a site on its own.
	weight, fetch float32
	// A segment that is free to store needs no forecast, and is judged by its worth alone.
	forecast learn.Forecast
	// coming is what the viewers under way will save by each of its bytes.
	coming float32

	// The rest is for sites that act as one cache.
	outlook *outlook
	title   *title
	// supply is valid until the next valuation.
	supply  *supply
	of      segments
	watched float32
}

func (n *newcomer) isFree() bool { return n.cost <= negligibleOverhead*max(n.fetch, n.weight) }

func (s *evictor) overhead(watched float32) float32 { return 1 - watched + s.writes.Price }

func (s *evictor) wantsWhole(item model.ItemID, size int64, f *learn.Forecast, overhead float32) bool {
	if !s.affords(item, size) {
		return false
	}
	var curve learn.Curve
	f.Curve(s.overhead(f.Watched()), &curve)
	return s.pays(&newcomer{item: item, size: size, worth: curve.At(0), cost: overhead, weight: 1, fetch: 1, forecast: *f})
}

// wantsSegment takes the overhead as a function of the share watched.
func (s *evictor) wantsSegment(e *model.Event, id shelfID, overhead func(watched float32) float32) bool {
	if !s.affords(e.Item, e.Size) {
		return false
	}
	demand, of := &s.planner.demand, segmentOf(e)
	at := demand.shelf(id)
	watched := demand.titleOf(at).Profile.Watched(e.Segment)
	n := newcomer{item: e.Item, size: e.Size, isSegment: true, worth: demand.worth(at, of, s.planner.second), cost: overhead(watched), weight: 1, fetch: 1}
	if !n.isFree() {
		coming, _ := at.approaching(demand.titleOf(at), of, s.planner.second)
		n.forecast, n.coming = demand.forecast(at, of), coming*watched
	}
	return s.pays(&n)
}

// affords opens the question of an item, and reports whether the write budget has room for it.
func (s *evictor) affords(item model.ItemID, size int64) bool {
	s.order.wholes.expire()
	s.cache.Considering(item)
	limit := s.planner.WriteBudget * float64(s.cache.Capacity())
	if !s.writes.allows(s.planner.second, size, limit, size > s.cache.Free()) {
		return s.cache.Tested(testBudget, limit-float64(s.writes.Spent), float64(size), false)
	}
	return true
}

func (s *evictor) nearlyFull() bool { return s.cache.Free() < s.cache.Capacity()/100 }

func (s *evictor) needsLead(n *newcomer) bool { return n.isSegment || s.cooperates() }

// bar is what a newcomer must be worth to displace a copy.
func (s *evictor) bar(n *newcomer, lowest float32) float32 {
	switch {
	case n.isQuiet:
		return quietLead * lowest
	case s.needsLead(n):
		return swapLead * lowest
	}
	return lowest
}

// pays reports whether storing an item is worth its victims and its cost.
func (s *evictor) pays(n *newcomer) bool {
	worth, crowded := n.worth, n.size > s.cache.Free()
	var rent float32
	if crowded || s.nearlyFull() {
		slot, lowest := s.order.Lowest()
		s.cache.Rival(slot, lowest)
		if lowest >= priceless/2 { // all that could go is on its way to other sites
			return s.exceeds(testWorth, worth, priceless)
		}
		rent = float32(lowest)
		s.order.wholes.state.Margin += (rent - s.order.wholes.state.Margin) / marginMemory
	}
	if !crowded && (!n.isSegment || !s.cooperates()) { // a gap that a handover has left is not for just anything
		return s.worthwhile(n, rent)
	}
	test := testWorth
	if s.needsLead(n) {
		test = testLead
	}
	if !s.exceeds(test, worth, s.bar(n, rent)) || !s.worthwhile(n, rent) {
		return false
	}
	if !crowded || (n.isSegment && n.size < s.cache.Capacity()/smallShare) {
		return true
	}
	total, below := s.displacement.Costs(s.cache, &s.order, n.size, float64(worth)*float64(n.size)*2)
	var bytes int64
	for _, slot := range s.displacement.Victims {
		bytes += s.cache.Copy(slot).Size
	}
	if !below {
		return s.cache.Tested(testWorth, float64(worth), s.displacement.Least/float64(n.size), false)
	}
	rent = float32(total / float64(max(1, bytes)))
	return s.exceeds(testWorth, worth, rent) && s.worthwhile(n, rent)
}

// worthwhile reports whether what an item saves beyond the rent covers the cost of storing it.
func (s *evictor) worthwhile(n *newcomer, rent float32) bool {
	margin := s.order.wholes.state.Margin
	if n.isSegment && n.isFree() {
		return true
	}
	if n.outlook != nil {
		s.foresee(n)
	}
	if !n.isFree() {
		return s.exceeds(testSaving, n.surplus(max(rent, margin))+n.coming, s.caution(n, max(rent, margin))*n.cost)
	}
	return rent <= margin || s.exceeds(testRegret, n.surplus(margin), regret*n.fetch*(rent-margin)/rent)
}

// caution falls where sites that act as one cache have room to spare, since no copy is lost by a mistake.
func (s *evictor) caution(n *newcomer, rent float32) float32 {
	if !s.cooperates() {
		return caution
	}
	return leastCaution + float32((caution-leastCaution)*min(1, rent/(float32(cheapRent*n.weight)+leastRequests)))
}

// surplus is what a byte is expected to save beyond a rent.
func (n *newcomer) surplus(rent float32) float32 {
	if n.weight == 0 {
		return 0
	}
	return float32(n.weight * n.forecast.Surplus(rent/n.weight))
}
