package forecast

import "example.com/foresite/internal/core/model"

// PairSet marks some pairs.
type PairSet []bool

// Has reports whether a pair is marked.
func (s PairSet) Has(id PairID) bool { return int(id) < len(s) && s[id] }

// heir is the pair itself, or zero for one that is marked.
func (s PairSet) heir(id PairID) PairID {
	if s.Has(id) {
		return 0
	}
	return id
}

// Forgetter is a Model that keeps something for each pair.
type Forgetter interface {
	// Forget comes just before pairs leave the window ahead of their time.
	Forget(gone PairSet, out *model.Penalties)
}

// makeRoom keeps the pairs within their limits, by forgetting those with the fewest and oldest requests.
func (f *Forecaster) makeRoom(out *model.Penalties) {
	h := f.history
	crowded, singlesOnly := model.Crowding(h.state.Pairs.Len()/(len(h.topo.Sites)-1), h.singles, h.maxItems)
	if !crowded {
		return
	}
	weight := func(pair *Pair) float32 { return pair.Counted / float32(Day+h.state.Now-max(pair.Last, pair.Born)) }
	announced := make(PairSet, len(h.state.Pairs.Entries))
	for _, a := range h.state.Announcements {
		announced[a.Pair] = true
	}
	atRisk := func(id PairID, pair *Pair) bool { return !announced[id] && (!singlesOnly || pair.Counted == 1) }
	var weights []float32
	for id, pair := range h.state.Pairs.All() {
		if atRisk(id, pair) {
			weights = append(weights, weight(pair))
		}
	}
	if len(weights) == 0 {
		return
	}
	limit, gone := model.EvictionLimit(weights), make(PairSet, len(announced))
	for id, pair := range h.state.Pairs.All() {
		gone[id] = atRisk(id, pair) && weight(pair) <= limit
	}
	h.state.Evicted += int64(f.forget(gone, gone.heir, out))
}

// forget removes pairs, and returns their number. Each row of the window goes to its pair's heir, or with none is dropped.
func (f *Forecaster) forget(gone PairSet, heir func(PairID) PairID, out *model.Penalties) (count int) {
	h := f.history
	if forgetter, ok := f.model.(Forgetter); ok {
		forgetter.Forget(gone, out)
	}
	f.outlook.state.Predicted.Drop(gone)
	f.outlook.demand.inherit(heir)
	h.rpm.rewrite(heir, h.state.Now, func(id PairID, row int32) { h.Pair(id).Last, h.Pair(id).Row = h.state.Now, row })
	for id, goes := range gone {
		if goes {
			h.remove(PairID(id))
			count++
		}
	}
	return count
}
