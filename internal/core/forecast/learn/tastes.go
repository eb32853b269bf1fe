package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// AppendTastes appends, by site, the share of an item's requests that each can expect.
func (l *Learner) AppendTastes(tastes []float32, item model.ItemID) []float32 {
	s, first := &l.state, len(tastes)
	r := s.Ledger.record(s.Ledger.find(item))
	region := r.Tally.at(s.Clock.Now)[longRun]
	for _, share := range s.Around.Shares {
		tastes = append(tastes, taste(0, region, share))
	}
	tastes[first+int(topology.Origin)] = 0
	for p := range s.Ledger.pairsOf(r) {
		tastes[first+int(p.Site)] = taste(p.Tally.at(s.Clock.Now)[longRun], region, s.Around.Shares[p.Site])
	}
	return tastes
}

// Add takes in the forecast of the same item and moment at another site.
func (f *Forecast) Add(other *Forecast) {
	for i := range outputs {
		f[i] += other[i]
	}
	f[evidenceTerm] += other[evidenceTerm]
	f[watchedTerm], f[ageTerm] = other[watchedTerm], other[ageTerm]
}
