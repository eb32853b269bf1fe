package backtest

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/model"
)

// depth is the number of batches under way.
const depth = 8

// stage is one goroutine's work on each batch. The slot, below depth, indexes any memory that it
// hands to the next stage of its chain.
type stage func(ctx context.Context, batch *playback.Batch, slot int) error

// chain is stages in a row. Every chain sees every batch, and none may change it.
type chain []stage

// pipeline reads a feed once for any number of chains.
type pipeline struct {
	batches [depth]playback.Batch
	busy    [depth]atomic.Int32 // the chains that have yet to finish with a batch
	idle    chan int            // the slots that no chain needs
	inlets  []chan int
	workers sync.WaitGroup
}

// pump plays a feed through the chains. Whenever the catalog is crowded, it lets them drain and forgets
// the items that no holder refers to.
func pump(ctx context.Context, events Events, catalog *model.Catalog, chains []chain, holders []model.Holder) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	p := &pipeline{idle: make(chan int, depth)}
	p.offer()
	for _, stages := range chains {
		p.start(ctx, stages, fail)
	}
	holders = append(holders, events)
	for ctx.Err() == nil {
		if catalog.Crowded() {
			p.drain()
			catalog.Sweep(holders...)
			p.offer()
		}
		slot := <-p.idle
		if err := events.Next(&p.batches[slot]); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			fail(err)
			break
		}
		if err := p.relearn(events, slot, holders); err != nil {
			fail(err)
			break
		}
		p.busy[slot].Store(int32(len(p.inlets)))
		if len(p.inlets) == 0 {
			p.idle <- slot
		}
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

func (p *pipeline) offer() {
	for slot := range depth {
		p.idle <- slot
	}
}

func (p *pipeline) drain() {
	for range depth {
		<-p.idle
	}
}

// start runs a chain. After a failure its stages still pass the batches on, so that nobody waits for ever.
func (p *pipeline) start(ctx context.Context, stages chain, fail func(error)) {
	next := make(chan int, depth)
	p.inlets = append(p.inlets, next)
	for i, work := range stages {
		in, out := next, make(chan int, depth)
		next = out
		p.workers.Go(func() {
			defer close(out)
			for slot := range in {
				if ctx.Err() == nil {
					if err := work(ctx, &p.batches[slot], slot); err != nil {
						fail(err)
					}
				}
				if i < len(stages)-1 {
					out <- slot
				} else if p.busy[slot].Add(-1) == 0 {
					p.idle <- slot
				}
			}
		})
	}
}
