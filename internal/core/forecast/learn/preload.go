package learn

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
)

// upcoming is the scratch of Preload.
type upcoming struct {
	starts   []*model.Event
	items    []model.ItemID // of the starts
	records  []recordID
	pairs    []pairID
	examples []int32
}

// Preload hands cpucache what the next events will need, and changes no result. Each table gives the
// indexes into the next.
func (l *Learner) Preload(events []model.Event) {
	u, tables := &l.upcoming, &l.state.Ledger
	*u = upcoming{u.starts[:0], u.items[:0], u.records[:0], u.pairs[:0], u.examples[:0]}
	for i := range events {
		if e := &events[i]; int(e.Item) < len(tables.ByItem) {
			u.records = append(u.records, tables.ByItem[e.Item])
			if e.Kind == model.Start {
				u.starts = append(u.starts, e)
				u.items = append(u.items, e.Item)
			}
		}
	}
	cpucache.Load(tables.Records.Entries, u.records)
	cpucache.Load(tables.Index.Near, u.items)
	for _, e := range u.starts {
		u.pairs = append(u.pairs, tables.Index.Get(e.Item, e.Site))
	}
	cpucache.Load(tables.Pairs.Entries, u.pairs)
	for _, id := range u.pairs {
		if id != 0 {
			u.examples = append(u.examples, tables.pair(id).Example-1)
		}
	}
	cpucache.Load(l.state.Examples.All, u.examples)
}
