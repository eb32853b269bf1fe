package region

import (
	"context"

	"example.com/foresite/internal/bus"
)

// The lease's marks of the last record that Handlers.Unowned has had the chance of. A region's name is
// never empty, and holds no ">".
const (
	unownedMark     = ""
	unownedTermMark = ">term"
)

func (p *partition) unownedTerm() bus.Term { return bus.Term(max(0, p.lease.Mark(unownedTermMark))) }

// checkUnownedMark starts over if the log has lost the marked record. What is passed on twice counts once.
func (p *partition) checkUnownedMark(ctx context.Context, end int64) error {
	mark := p.lease.Mark(unownedMark)
	held, err := p.Events.Holds(ctx, p.lease.Partition, p.unownedTerm(), mark)
	if err == nil && (!held || mark >= end) {
		p.lease.SetMark(unownedMark, -1)
		p.lease.SetMark(unownedTermMark, 0)
	}
	return err
}

func (p *partition) passUnowned(ctx context.Context, reader *bus.Reader) error {
	if len(p.unowned) > 0 {
		if err := p.Unowned(ctx, p.lease, p.unowned); err != nil {
			return err
		}
		p.unowned = nil
	}
	if last := reader.Offset() - 1; p.Unowned != nil && last > p.lease.Mark(unownedMark) {
		p.lease.SetMark(unownedMark, last)
		p.lease.SetMark(unownedTermMark, int64(reader.Term()))
	}
	return nil
}
