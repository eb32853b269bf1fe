package learn

import "example.com/foresite/internal/core"

// Warm reads the memory that the next events will need, so that the waits for it overlap. It changes no result.
func (l *Learner) Warm(events []core.Event) {
	ledger, sum := &l.state.Ledger, 0
	for i := range events {
		e := &events[i]
		if int(e.Item) >= len(ledger.ByItem) || ledger.ByItem[e.Item] == 0 {
			continue
		}
		r := ledger.record(ledger.ByItem[e.Item])
		if sum += int(r.Sites); e.Kind == core.Start {
			p := ledger.pair(ledger.Index.Get(e.Item, e.Site))
			sum += int(r.Tally.Counts[0]) + int(p.Calm) + int(p.Tally.Counts[0])
		}
	}
	l.warmed = sum
}
