package learn

import "example.com/foresite/internal/core/model"

// An item is forgotten after a long silence, or after a week's if the region is busy.
const (
	longSilence  = 180.0
	shortSilence = 8.0
	busyRequests = 200_000
)

func (l *Learner) forgetIdle() {
	now := l.state.Clock.Now
	silence := min(longSilence, max(shortSilence, busyRequests*l.state.Clock.Step))
	l.forget(func(r *record) bool { return now-r.Tally.At > silence && r.Viewing.Open == 0 })
}

// makeRoom keeps the records within their limits, by forgetting those with the fewest recent requests.
func (l *Learner) makeRoom() {
	s := &l.state
	crowded, singlesOnly := model.Crowding(s.Ledger.Records.Len(), s.Ledger.singles, l.maxItems)
	if !crowded {
		return
	}
	weight := func(r *record) float32 { return r.Tally.Counts[longRun] * fading(s.Clock.Now - r.Tally.At)[longRun] }
	atRisk := func(r *record) bool { return !singlesOnly || r.Requests == 1 }
	var weights []float32
	for _, r := range s.Ledger.Records.All() {
		if atRisk(r) {
			weights = append(weights, weight(r))
		}
	}
	limit := model.EvictionLimit(weights)
	l.forget(func(r *record) bool { return atRisk(r) && weight(r) <= limit })
}

// forget drops some items, unless they are announced, and closes the counts of their examples.
func (l *Learner) forget(unwanted func(*record) bool) {
	s := &l.state
	goes := func(r *record) bool { return unwanted(r) && !l.announced(r.Item) }
	for i := range s.Examples.All {
		if e := &s.Examples.All[i]; e.Pair != 0 {
			if p := s.Ledger.pair(e.Pair); goes(s.Ledger.record(p.Record)) {
				e.Pair, e.Total = 0, p.Total-e.Total
			}
		}
	}
	s.Ledger.forget(goes)
	if l.Forgot != nil {
		l.Forgot()
	}
}
