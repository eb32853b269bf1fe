package replay

import (
	"context"
	"io"
	"sync/atomic"

	"example.com/foresite/internal/trace"
)

// Recording is a backtest.History in memory. Its requests are in time order.
type Recording struct {
	Requests []trace.Request

	played atomic.Int64
}

// Scan plays the requests from the start.
func (r *Recording) Scan(_ context.Context, play func(trace.Source) error) error {
	r.played.Store(0)
	return play(r)
}

// Next implements trace.Source.
func (r *Recording) Next() ([]trace.Request, error) {
	const batchRows = 2048
	rest := r.Requests[r.played.Load():]
	if len(rest) == 0 {
		return nil, io.EOF
	}
	rest = rest[:min(len(rest), batchRows)]
	r.played.Add(int64(len(rest)))
	return rest, nil
}

// Progress is the share of the requests that have been played.
func (r *Recording) Progress() float64 {
	return float64(r.played.Load()) / float64(max(1, len(r.Requests)))
}
