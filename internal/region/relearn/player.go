package relearn

import (
	"context"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// Counts say what became of the messages that teach something.
type Counts struct {
	Played, Duplicates int64
	// TooLate were so far out of order that memory did not suffice to sort them. Retention took the Lost while it read.
	TooLate, Lost int64
}

// Player turns a log into events in time order.
type Player struct {
	// Sequencer must be among the holders of every sweep of the catalog.
	Sequencer *sequencer.Sequencer

	log    Log
	merge  *merge
	parsed schemas.Event
}

// NewPlayer interns names in the given catalog.
func NewPlayer(log Log, catalog *model.Catalog) *Player {
	return &Player{Sequencer: sequencer.New(log.Topology, catalog, log.Sequence), log: log}
}

// Next appends the events that follow from the next message, if there is one. The first call reads the whole log.
func (p *Player) Next(ctx context.Context, out []model.Event) (_ []model.Event, found bool, err error) {
	if p.merge == nil {
		if p.merge, err = newMerge(ctx, &p.log, heldBytes); err != nil {
			return out, false, err
		}
	}
	m, found, err := p.merge.next(ctx)
	if !found {
		return out, false, err
	}
	_ = p.parsed.Parse(m.value) // the cursor has parsed it before
	return p.Sequencer.ApplySorted(m.offset, m.arrival, m.time, &p.parsed, out), true, nil
}

// Counts needs Next to have been called.
func (p *Player) Counts() Counts {
	counts := p.Sequencer.Counts()
	return Counts{Played: counts.Accepted, Duplicates: counts.Duplicates, TooLate: p.merge.tooLate, Lost: p.merge.lost}
}
