package backtest

import (
	"context"
	"errors"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs"
)

// History is a past that can be played any number of times, as requests in time order.
// *logs.Input is one.
type History interface {
	// Scan may call play again after its source has failed, and play must then start afresh.
	Scan(ctx context.Context, play func(trace.Source) error) error
	// Progress is the share of the current pass that has been read. Any goroutine may call it.
	Progress() float64
}

// EventLog is a History that has more than requests: all that a region's services read, with the flows
// that its nodes reported. It is played on the topology that it began with, and not cut into segments.
type EventLog interface {
	History
	Events(ctx context.Context, catalog *model.Catalog) Events
	// Last is the topology at the end, which numbers every site and link that there has been.
	Last() *topology.Topology
}

// Events is one playing of a history. *playback.Feed is one.
type Events interface {
	Next(batch *playback.Batch) error
	model.Holder
}

// scan plays a history's events, with a new catalog for each attempt. Observe, if not nil, sees the rows.
func (c *Config) scan(ctx context.Context, history History, observe func([]trace.Request), play func(Events, *model.Catalog) error) error {
	if log, ok := history.(EventLog); ok {
		catalog := model.NewCatalog()
		return play(log.Events(ctx, catalog), catalog)
	}
	err := history.Scan(ctx, func(source trace.Source) error {
		catalog := model.NewCatalog()
		return play(playback.New(source, c.Topologies[0], catalog, playback.Options{Segment: c.Segment, Slice: c.Slice, Observe: observe}), catalog)
	})
	if in, ok := history.(*logs.Input); ok {
		return Locate(ctx, in, err)
	}
	return err
}

// Locate adds the file and the line to the error of a request that a feed refused, and returns any
// other error as it is. It reads the input again, so that a good run pays nothing for line numbers.
func Locate(ctx context.Context, in *logs.Input, err error) error {
	refused, ok := errors.AsType[*playback.RowError](err)
	if !ok {
		return err
	}
	defer func() { in.Check = nil }()
	in.Check = func(row *trace.Request) error {
		if bad := &refused.Row; row.Time == bad.Time && row.Item == bad.Item && row.Site == bad.Site && row.Duration == bad.Duration {
			return refused.Cause
		}
		return nil
	}
	located := in.Scan(ctx, func(source trace.Source) error {
		return trace.Each(source, func([]trace.Request) error { return nil })
	})
	if errors.Is(located, refused.Cause) {
		return located
	}
	return err
}
