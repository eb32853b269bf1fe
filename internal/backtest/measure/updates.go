package measure

import (
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/traffic"
)

// FirstRequests records when items are first asked for in a region. That stands in for their ingestion, which
// a trace does not show. The zero value is empty.
type FirstRequests struct {
	seen  map[uint64]struct{}
	times []int64
}

// Observe takes the next events.
func (d *FirstRequests) Observe(events []model.Event) {
	if d.seen == nil {
		d.seen = map[uint64]struct{}{}
	}
	for i := range events {
		if e := &events[i]; e.Kind == model.Start {
			if _, seen := d.seen[e.Key]; !seen {
				d.seen[e.Key], d.times = struct{}{}, append(d.times, e.Time)
			}
		}
	}
}

// AddTo gives the update ratios to the result that was made from a ledger.
func (d *FirstRequests) AddTo(r *result.Result, ledger *traffic.Ledger) {
	from, to := ledger.Span()
	r.UpdateRatio = spreadUpdates(d.between(from, to), r.Sites)
	for i, day := range ledger.Days() {
		r.Days[i].UpdateRatio = spreadUpdates(d.between(max(from, day.Start), day.End), r.Days[i].Sites)
	}
}

func (d *FirstRequests) between(from, to int64) int64 {
	first, _ := slices.BinarySearch(d.times, from)
	end, _ := slices.BinarySearch(d.times, to)
	return int64(end - first)
}

// spreadUpdates gives each site its ratio, and returns their mean.
func spreadUpdates(firsts int64, sites []result.Site) *float64 {
	if firsts == 0 {
		return nil
	}
	var writes int64
	for i := range sites {
		sites[i].UpdateRatio = new(traffic.Ratio(sites[i].Writes, firsts))
		writes += sites[i].Writes
	}
	return new(traffic.Ratio(writes, firsts*int64(len(sites))))
}
