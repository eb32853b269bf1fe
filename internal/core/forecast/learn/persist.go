package learn

import (
	"fmt"

	"example.com/foresite/internal/core/persist"
)

// Persist saves or restores the learner. One restored from layout 1 needs Migrate.
func (l *Learner) Persist(c *persist.Codec) {
	c.Part("learner", inputs, hidden, Ages, Horizons, scales)
	if c.Version < 2 {
		l.loadVersion1(c)
	} else {
		l.persistState(c)
	}
	if !c.Loading() {
		return
	}
	c.Fail(l.state.Network.check(inputs, len(l.state.Seasons.Rhythms)))
	l.state.Ledger.reindex()
	if l.state.Watching.ByKind == nil {
		l.state.Watching.ByKind = map[uint32]int32{}
	}
}

// expectation is what layouts up to 4 kept of a pair's latest forecast.
type expectation struct {
	Rates    [Horizons]float32
	Evidence float32
	At       float64
}

// persistState stores the large tables apart from the rest.
func (l *Learner) persistState(c *persist.Codec) {
	rest := l.state
	rest.Ledger, rest.Examples.All = itemTables{}, nil
	persist.Value(c, &rest)
	if c.Loading() {
		l.state = rest
	}
	l.state.Ledger.Records.Persist(c)
	l.state.Ledger.Pairs.Persist(c)
	if c.Version < 5 {
		persist.Slice(c, new([]expectation))
	}
	persist.Slice(c, &l.state.Examples.All)
}

// check fails unless the weights are those of a network with so many inputs, which has seen so many categories.
func (o *optimizer) check(inputs, categories int) error {
	want := hidden*inputs + outputs*hidden + outputs + max(1, categories)*hidden
	for _, w := range []weights{o.Live, o.Average, o.Squares} {
		if len(w) != want {
			return fmt.Errorf("its network has %d weights where %d are due, so it is of another width", len(w), want)
		}
	}
	return nil
}
