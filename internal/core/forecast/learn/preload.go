package learn

import (
	"example.com/foresite/internal/base/cpucache"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// upcoming is the scratch of Preload.
type upcoming struct {
	sites    []topology.SiteID // of the starts
	started  []recordID
	records  []recordID
	pairs    []pairID
	examples []int32
}

// Preload hands cpucache what the next events will need, and changes no result. Each table gives the
// indexes into the next.
func (l *Learner) Preload(events []model.Event) {
	u, tables := &l.upcoming, &l.state.Ledger
	*u = upcoming{u.sites[:0], u.started[:0], u.records[:0], u.pairs[:0], u.examples[:0]}
	for i := range events {
		e := &events[i]
		if id := tables.find(e.Subject()); id != 0 {
			u.records = append(u.records, id)
			if e.Kind == model.Start {
				u.sites = append(u.sites, e.Site)
				u.started = append(u.started, id)
			}
		}
	}
	cpucache.Load(tables.Records.Entries, u.records)
	cpucache.Load(tables.index.Near, u.started)
	for i, id := range u.started {
		u.pairs = append(u.pairs, tables.index.Get(id, u.sites[i]))
	}
	cpucache.Load(tables.Pairs.Entries, u.pairs)
	for _, id := range u.pairs {
		if id != 0 {
			u.examples = append(u.examples, tables.pair(id).Example-1)
		}
	}
	cpucache.Load(l.state.Examples.All, u.examples)
}
