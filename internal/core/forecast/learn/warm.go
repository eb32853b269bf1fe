package learn

import "example.com/foresite/internal/core/model"

// warmEvents is the most events that Warm looks at.
const warmEvents = 256

// Warm reads the memory that the next events will need, and changes no result. In short loops
// without a branch on what they read, the waits for it overlap.
func (l *Learner) Warm(events []model.Event) {
	s, sum := &l.state, 0
	if len(s.Examples.All) == 0 {
		return
	}
	events = events[:min(len(events), warmEvents)]
	var records [warmEvents]recordID
	var starts [warmEvents]uint8
	count := 0
	for i := range events {
		e := &events[i]
		if starts[uint8(count)] = uint8(i); e.Kind == model.Start {
			count++
		}
		if int(e.Item) < len(s.Ledger.ByItem) {
			records[i] = s.Ledger.ByItem[e.Item]
		}
	}
	for _, id := range records[:len(events)] {
		sum += int(s.Ledger.record(id).Viewing.Open)
	}
	var pairs [warmEvents]pairID
	for n, i := range starts[:count] {
		r := s.Ledger.record(records[i])
		sum += int(r.Tally.Counts[0]) + int(r.Sites)
		pairs[n] = s.Ledger.Index.Get(events[i].Item, events[i].Site)
	}
	var waiting [warmEvents]int32
	for n, at := range pairs[:count] {
		waiting[n] = s.Ledger.pair(at).Example
	}
	for _, place := range waiting[:count] {
		sum += int(s.Examples.All[max(0, place-1)].Pair)
	}
	l.warmed = sum
}

func (l *Learner) warmExamples(batch *[batchSize]*example) {
	sum := 0
	for _, e := range batch {
		sum += int(e.In[0]) + int(e.In[inputs-2]) + int(e.Pair)
	}
	for _, e := range batch {
		sum += int(l.state.Ledger.pair(e.Pair).Total)
	}
	l.warmed = sum
}
