package replay

import (
	"context"
	"sync/atomic"

	"example.com/foresite/internal/trace"
)

// Recording is a backtest.History in memory. Its requests are in time order.
type Recording struct {
	Requests []trace.Request

	source trace.Source
	played atomic.Int64
}

// Scan plays the requests from the start.
func (r *Recording) Scan(_ context.Context, play func(trace.Source) error) error {
	r.source = trace.FromSlice(r.Requests)
	r.played.Store(0)
	return play(r)
}

// Next implements trace.Source, during a Scan.
func (r *Recording) Next() ([]trace.Request, error) {
	batch, err := r.source.Next()
	r.played.Add(int64(len(batch)))
	return batch, err
}

// Progress is the share of the requests that have been played.
func (r *Recording) Progress() float64 {
	return float64(r.played.Load()) / float64(max(1, len(r.Requests)))
}
