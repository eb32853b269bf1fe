package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// expectation is the part of a pair's latest forecast that says how many requests will come.
type expectation struct {
	Rates    [Horizons]float32
	Evidence float32
	At       float64
}

// KeepLatest makes the learner remember its forecasts, for Expected.
func (l *Learner) KeepLatest() { l.keepsLatest = true }

func (l *Learner) keep(at pairID, f *Forecast) {
	if l.keepsLatest {
		*model.At(&l.state.Latest, at) = expectation{*f.Rates(), f[evidenceTerm], l.state.Clock.Now}
	}
}

// Expected is the number of requests for an item at a site among the region's next ones.
func (l *Learner) Expected(item model.ItemID, site topology.SiteID, among float64) float32 {
	s := &l.state
	at := s.Ledger.findPair(item, site)
	if at == 0 || int(at) >= len(s.Latest) || s.Latest[at].Evidence == 0 {
		return 0
	}
	var f Forecast
	*f.Rates(), f[evidenceTerm] = s.Latest[at].Rates, s.Latest[at].Evidence
	// A request that brought no new forecast has confirmed the old one.
	age := float32(s.Clock.Now - max(s.Latest[at].At, s.Ledger.pair(at).Tally.At))
	return f.Requests(age, age+float32(among*s.Clock.Step)) / f.silence(age)
}
