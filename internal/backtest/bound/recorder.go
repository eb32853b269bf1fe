// Package bound computes a lower bound on the miss traffic of any policy, even one that knows the future.
//
// Miss traffic counts bytes moved to a site from anywhere, so sites are independent. At one site, drop
// the capacity limit and charge rent for every byte held instead. Items are then independent too, and
// each one's cheapest schedule is a short dynamic program. A legal schedule never pays more rent than
// the whole capacity would, so the sum of the cheapest, less that rent, is a bound at any prices.
//
// The bound allows more than the rules do, never less: a copy may be evicted while it is watched, and
// an item always takes the smallest size that the trace gives it.
package bound

import (
	"math"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Recorder collects a trace, at 8 bytes a request.
type Recorder struct {
	warmup  int64
	from    int64 // the end of the warm-up, once started
	started bool

	// Items go by key, as their numbers may be used again for other items.
	items map[uint64]uint32
	sizes []int64
	sites [][]row
	open  []place // by session
}

// row is a request after the warm-up.
type row struct {
	item  uint32
	bytes float32
}

// place locates the row of an open session.
type place struct {
	recorded bool
	site     topology.SiteID
	row      int
}

// NewRecorder returns a recorder for a run with that warm-up.
func NewRecorder(warmup time.Duration) *Recorder {
	return &Recorder{warmup: int64(warmup / time.Second), items: map[uint64]uint32{}}
}

// Observe takes the next events of a trace, warm-up included. It reads Start and End, and keeps no
// reference to the slice. A session that never ends counts as delivering nothing.
func (r *Recorder) Observe(events []model.Event) {
	for i := range events {
		switch event := &events[i]; event.Kind {
		case model.Start:
			r.start(event)
		case model.End:
			r.end(event)
		default:
		}
	}
}

func (r *Recorder) start(event *model.Event) {
	if !r.started {
		r.started, r.from = true, event.Time+r.warmup
	}
	item, known := r.items[event.Key]
	if !known {
		item = uint32(len(r.sizes))
		r.items[event.Key], r.sizes = item, append(r.sizes, event.Size)
	}
	r.sizes[item] = min(r.sizes[item], event.Size)
	if event.Time < r.from {
		return
	}
	r.sites = reach(r.sites, int(event.Site))
	next := row{item: item}
	if event.Session == 0 {
		next.bytes = roundDown(event.Bytes)
	} else {
		r.open = reach(r.open, int(event.Session))
		r.open[event.Session] = place{true, event.Site, len(r.sites[event.Site])}
	}
	r.sites[event.Site] = append(r.sites[event.Site], next)
}

func (r *Recorder) end(event *model.Event) {
	if int(event.Session) >= len(r.open) {
		return
	}
	if at := &r.open[event.Session]; at.recorded {
		r.sites[at.site][at.row].bytes, at.recorded = roundDown(event.Bytes), false
	}
}

// Finish ends the recording. The recorder must not be used again.
func (r *Recorder) Finish() *History {
	history := &History{sites: make([]*site, len(r.sites))}
	counts := make([]uint32, len(r.sizes))
	for id, rows := range r.sites {
		if len(rows) > 0 {
			history.sites[id], r.sites[id] = newSite(rows, r.sizes, counts, r.warmup > 0), nil
		}
	}
	return history
}

// reach grows a slice until it has an index.
func reach[T any](values []T, index int) []T {
	if index < len(values) {
		return values
	}
	return append(values, make([]T, index+1-len(values))...)
}

// roundDown halves the memory of a byte count. Rounding up could lift the bound above the optimum.
func roundDown(bytes int64) float32 {
	rounded := float32(bytes)
	if float64(rounded) > float64(bytes) {
		return math.Nextafter32(rounded, 0)
	}
	return rounded
}
