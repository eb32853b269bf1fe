// Package logged adds up what the operator's own cache moved, by the status in its log.
//
// A log says what a miss delivered, and a cache may have fetched more: the whole file, or whole slices.
// Which it does shows in the requests that follow a miss, and want other bytes of the file.
package logged

import (
	"cmp"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/trace"
)

// Unit is what a cache fetches on a miss that delivers a part of a file.
type Unit string

// The units.
const (
	Delivered  Unit = "the bytes delivered"
	Slices     Unit = "whole slices"
	WholeFiles Unit = "the whole file"
)

// Totals cover the time after the warm-up. They count the log's rows, not slices.
type Totals struct {
	Hits      int64 `json:"hits"`
	MissBytes int64 `json:"miss_bytes"`
	// These three cover the rows that have a status, and UnknownBytes is what the others delivered.
	Requests       int64 `json:"requests"`
	DeliveredBytes int64 `json:"delivered_bytes"`
	HitBytes       int64 `json:"hit_bytes"`
	UnknownBytes   int64 `json:"unknown_bytes"`
	// CutShort and Ranges are what was counted for such misses. Each is empty if there was none.
	CutShort Unit `json:"cut_short_fetches,omitempty"`
	Ranges   Unit `json:"range_fetches,omitempty"`
	// Capacity is the size at which LRU misses as many bytes, if that was asked for.
	Capacity int64 `json:"capacity,omitempty"`
	// Cost is present with prices. It takes each miss to have come from the origin by the shortest path, and been stored.
	Cost  *float64      `json:"cost,omitempty"`
	Parts *traffic.Cost `json:"cost_parts,omitempty"`
}

// Comparable reports whether the status covers enough of the trace to stand for it. It is false for nil.
func (t *Totals) Comparable() bool { return t != nil && t.DeliveredBytes > t.UnknownBytes }

const (
	// maxRemembered bounds the misses and slices that wait for a next request. Dropping them only loses evidence.
	maxRemembered = 1 << 20
	// soonSeconds is too short for most evictions, so a miss within it shows what was not fetched.
	soonSeconds = 600
	// A cache that fetches some bytes serves nearly all requests for them that come soon, if not while it fills.
	mostly = 0.75
	// One that keeps only what it delivered has no hit on the rest, however much later. A few may be a second server's.
	atAll = 0.05
	// One that fetches whole files misses a file twice in a row only while it fills, or if it is very small.
	seldom = 0.05
)

// Meter follows a trace in serving order.
type Meter struct {
	warmup, slice int64
	started       bool
	from          int64

	totals Totals
	known  bool
	bill   *bill // nil without prices
	// cutShort and ranges are the misses that delivered a part, and totals.MissBytes has the others.
	cutShort, ranges partial
	misses           map[uint64]miss
	// reached has the time at which a range last ended in a slice at a site.
	reached map[uint64]int64
	// rest is the votes of the requests for more of a response that was cut short, and sameSlice of those
	// for the rest of a range's slices.
	rest, sameSlice votes
	// rangeMisses counts those, repeats the ones that came soon after another of their file, and farHits
	// the hits in other slices soon after one.
	rangeMisses, repeats, farHits float64
}

// partial has the bytes that some misses moved, under each unit.
type partial struct{ delivered, slices, files int64 }

// miss is the last one of a file at a site.
type miss struct {
	time, start, end int64
	ranged           bool
}

type votes struct{ hits, all float64 }

func (v *votes) add(row *trace.Request) {
	v.all++
	if row.Cache == trace.CacheHit {
		v.hits++
	}
}

func (v votes) exceed(share float64) bool { return v.hits > share*v.all }

// NewMeter leaves out the warm-up's seconds. Slices are taken to be of the given size, if that is not zero.
func NewMeter(warmup, slice int64) *Meter {
	return &Meter{warmup: warmup, slice: cmp.Or(slice, trace.DefaultSlice), misses: map[uint64]miss{}, reached: map[uint64]int64{}}
}

// Price makes the totals have a cost, if a topology has prices. It comes before the first row.
func (m *Meter) Price(topo *topology.Topology) {
	if topo.Priced() {
		m.bill = newBill(topo, m.warmup)
	}
}

// Observe takes the next rows.
func (m *Meter) Observe(rows []trace.Request) {
	if len(rows) > 0 && !m.started {
		m.started, m.from = true, rows[0].Time+m.warmup
	}
	for i := range rows {
		if m.bill != nil {
			m.charge(&rows[i])
		}
		switch row := &rows[i]; {
		case row.Cache != trace.CacheUnknown:
			m.known = true
			m.follow(row)
			if row.Time >= m.from {
				m.count(row)
			}
			if row.Ranged {
				m.noteReach(row)
			}
		case row.Time >= m.from:
			m.totals.UnknownBytes += row.Delivered()
		}
	}
}

func (m *Meter) charge(row *trace.Request) {
	m.bill.pass(row.Time)
	if row.Cache != trace.CacheMiss {
		return
	}
	fetched := partial{row.Delivered(), row.Size, row.Size}
	if row.Ranged && fetched.delivered < row.Size {
		fetched.slices = m.sliceBytes(row)
	}
	m.bill.miss(row, fetched)
}

func (m *Meter) count(row *trace.Request) {
	delivered := row.Delivered()
	m.totals.Requests++
	m.totals.DeliveredBytes += delivered
	switch {
	case row.Cache == trace.CacheHit:
		m.totals.Hits++
		m.totals.HitBytes += delivered
	case delivered == row.Size:
		m.totals.MissBytes += delivered
	case row.Ranged:
		m.ranges.add(delivered, m.sliceBytes(row), row.Size)
	default:
		m.cutShort.add(delivered, 0, row.Size)
	}
}

func (p *partial) add(delivered, slices, file int64) {
	p.delivered += delivered
	p.slices += slices
	p.files += file
}

// sliceBytes leaves out the first of several slices if the range before ended there, and so fetched it.
func (m *Meter) sliceBytes(row *trace.Request) int64 {
	first, last := trace.SlicesOf(row.Offset, row.Offset+row.Delivered(), m.slice)
	if at, found := m.reached[placeKey(row)+uint64(first)]; found && first < last && row.Time <= at+soonSeconds {
		first++
	}
	return min(row.Size, (last+1)*m.slice) - first*m.slice
}

func (m *Meter) noteReach(row *trace.Request) {
	if len(m.reached) == maxRemembered {
		clear(m.reached)
	}
	_, last := trace.SlicesOf(row.Offset, row.Offset+row.Delivered(), m.slice)
	m.reached[placeKey(row)+uint64(last)] = row.Time
}

// placeKey stands for a file at a site.
func placeKey(row *trace.Request) uint64 {
	return xxhash.Sum64String(row.Item) ^ xxhash.Sum64String(row.Site)<<1
}

// follow lets a row vote on the miss before it, and remembers it if it is a miss itself.
func (m *Meter) follow(row *trace.Request) {
	start, end := row.Offset, row.Offset+row.Delivered()
	partialMiss := row.Cache == trace.CacheMiss && end-start < row.Size
	if len(m.misses) == 0 && !partialMiss {
		return
	}
	key := placeKey(row)
	if earlier, found := m.misses[key]; found && (start < earlier.start || end > earlier.end) {
		m.vote(earlier, row)
		if !earlier.ranged {
			delete(m.misses, key)
		}
	}
	if !partialMiss {
		return
	}
	if row.Ranged {
		m.rangeMisses++
	}
	if len(m.misses) == maxRemembered {
		clear(m.misses)
	}
	m.misses[key] = miss{row.Time, start, end, row.Ranged}
}

// vote takes a row that wants bytes which an earlier miss did not deliver.
func (m *Meter) vote(earlier miss, row *trace.Request) {
	first, last := trace.SlicesOf(row.Offset, row.Offset+row.Delivered(), m.slice)
	missedFirst, missedLast := trace.SlicesOf(earlier.start, earlier.end, m.slice)
	sameSlices := first >= missedFirst && last <= missedLast
	switch {
	case !earlier.ranged:
		m.rest.add(row)
		return
	case row.Time > earlier.time+soonSeconds:
		return
	case row.Cache == trace.CacheMiss:
		m.repeats++
	case !sameSlices:
		m.farHits++
	}
	if sameSlices {
		m.sameSlice.add(row)
	}
}

// Totals returns nil if no row had a status.
func (m *Meter) Totals() *Totals {
	if !m.known {
		return nil
	}
	totals := m.totals
	if m.cutShort.files > 0 {
		totals.CutShort = Delivered
		if m.rest.exceed(atAll) {
			totals.CutShort = WholeFiles
		}
	}
	if m.ranges.files > 0 {
		totals.Ranges = m.rangeUnit()
	}
	totals.MissBytes += m.cutShort.in(totals.CutShort) + m.ranges.in(totals.Ranges)
	if m.bill != nil {
		totals.Parts = new(m.bill.cost(totals.CutShort, totals.Ranges))
		totals.Cost = new(totals.Parts.Total())
	}
	return &totals
}

// rangeUnit does not go by far hits alone: other viewers have those in any cache.
func (m *Meter) rangeUnit() Unit {
	switch {
	case m.farHits > 0 && m.repeats <= seldom*m.rangeMisses:
		return WholeFiles
	case m.sameSlice.exceed(mostly):
		return Slices
	}
	return Delivered
}

func (p *partial) in(unit Unit) int64 {
	switch unit {
	case WholeFiles:
		return p.files
	case Slices:
		return p.slices
	default:
		return p.delivered
	}
}
