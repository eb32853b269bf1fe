package backtest

import (
	"context"
	"errors"
	"io"
	"sync"

	"example.com/foresite/internal/core"
	"example.com/foresite/internal/feed"
)

// depth is the number of batches under way.
const depth = 6

// stage is one goroutine's work on each batch. The slot, below depth, indexes any memory that it
// hands to the next stage of its lane.
type stage func(batch *feed.Batch, slot int) error

// lane is a chain of stages. Every lane sees every batch, and none may change it.
type lane []stage

// pipeline reads a feed once for any number of lanes.
type pipeline struct {
	batches [depth]feed.Batch
	busy    [depth]sync.WaitGroup // the lanes that have yet to finish with a batch
	inlets  []chan int
	workers sync.WaitGroup
}

// pump plays a feed through the lanes. Whenever the catalog is crowded, it lets them drain and forgets
// the items that no holder refers to.
func pump(ctx context.Context, events Events, catalog *core.Catalog, lanes []lane, holders []core.Holder) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	p := &pipeline{}
	for _, stages := range lanes {
		p.start(ctx, stages, fail)
	}
	holders = append(holders, events)
	for slot := 0; ctx.Err() == nil; slot = (slot + 1) % depth {
		if catalog.Crowded() {
			p.drain()
			catalog.Sweep(holders...)
		}
		p.busy[slot].Wait()
		if err := events.Next(&p.batches[slot]); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			fail(err)
			break
		}
		p.busy[slot].Add(len(p.inlets))
		for _, inlet := range p.inlets {
			inlet <- slot
		}
	}
	for _, inlet := range p.inlets {
		close(inlet)
	}
	p.workers.Wait()
	return context.Cause(ctx)
}

func (p *pipeline) drain() {
	for slot := range p.busy {
		p.busy[slot].Wait()
	}
}

// start runs a lane. After a failure its stages still pass the batches on, so that nobody waits for ever.
func (p *pipeline) start(ctx context.Context, stages lane, fail func(error)) {
	next := make(chan int, depth)
	p.inlets = append(p.inlets, next)
	for i, work := range stages {
		in, out := next, make(chan int, depth)
		next = out
		p.workers.Go(func() {
			defer close(out)
			for slot := range in {
				if ctx.Err() == nil {
					if err := work(&p.batches[slot], slot); err != nil {
						fail(err)
					}
				}
				if i < len(stages)-1 {
					out <- slot
				} else {
					p.busy[slot].Done()
				}
			}
		})
	}
}
