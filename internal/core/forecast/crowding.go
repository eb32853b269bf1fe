package forecast

import "example.com/foresite/internal/core/model"

// PairSet marks some pairs.
type PairSet []bool

// Has reports whether a pair is marked.
func (s PairSet) Has(id PairID) bool { return int(id) < len(s) && s[id] }

// Forgetter is a Model that keeps something for each pair.
type Forgetter interface {
	// Forget comes just before pairs leave the window ahead of their time.
	Forget(gone PairSet, out *model.Penalties)
}

// crowdedOut returns the pairs that must go before another comes: those with the fewest and oldest requests. It is
// nil while they are within their limits.
func (h *History) crowdedOut() PairSet {
	crowded, singlesOnly := model.Crowding(h.state.Pairs.Len()/(len(h.topo.Sites)-1), h.singles, h.maxItems)
	if !crowded {
		return nil
	}
	weight := func(pair *Pair) float32 { return pair.Counted / float32(Day+h.state.Now-max(pair.Last, pair.Born)) }
	announced := h.announcedPairs()
	atRisk := func(id PairID, pair *Pair) bool { return !announced[id] && (!singlesOnly || pair.Counted == 1) }
	var weights []float32
	for id, pair := range h.state.Pairs.All() {
		if atRisk(id, pair) {
			weights = append(weights, weight(pair))
		}
	}
	if len(weights) == 0 {
		return nil
	}
	limit, gone := model.EvictionLimit(weights), make(PairSet, len(announced))
	for id, pair := range h.state.Pairs.All() {
		gone[id] = atRisk(id, pair) && weight(pair) <= limit
	}
	return gone
}

func (h *History) announcedPairs() PairSet {
	announced := make(PairSet, len(h.state.Pairs.Entries))
	for _, a := range h.state.Announcements {
		announced[a.Pair] = true
	}
	return announced
}

// evict forgets pairs for want of room.
func (h *History) evict(gone PairSet) { h.state.Evicted += int64(h.forget(gone)) }

// forget removes pairs with their rows of the window, and returns their number.
func (h *History) forget(gone PairSet) (count int) {
	h.rpm.drop(gone, h.state.Now, func(id PairID, row int32) { h.Pair(id).Row = row })
	for id, goes := range gone {
		if goes {
			h.remove(PairID(id))
			count++
		}
	}
	return count
}
