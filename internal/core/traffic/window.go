package traffic

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/topology"
)

// unbilled is one over the share of intervals that lie above the 95th percentile.
const unbilled = int64(1 / (1 - topology.PeakShare))

// Window is a span of Unix seconds.
type Window struct{ From, To int64 }

// Interval numbers the five minutes of the clock in which a time lies.
func Interval(time int64) int64 { return int64(math.Floor(float64(time) / topology.PeakSeconds)) }

// Seconds is the window's length.
func (w Window) Seconds() float64 { return float64(w.To - w.From) }

// Intervals counts those of the clock that the window touches.
func (w Window) Intervals() int64 { return Interval(w.To-1) - Interval(w.From) + 1 }

// Rate gives the bits a second of an interval. One at the window's edge counts as whole, since a few
// seconds are no fair sample, unless the whole window is shorter.
func (w Window) Rate(bytes float64) float64 {
	return Ratio(8*bytes, min(topology.PeakSeconds, w.Seconds()))
}

// Rates gives the 95th percentile and the highest of the intervals' rates. It takes the bytes of those
// that carried any, and sorts them.
func (w Window) Rates(bytes []float64) (p95, peak float64) {
	if len(bytes) == 0 {
		return 0, 0
	}
	slices.Sort(bytes)
	last := int64(len(bytes) - 1)
	if dropped := w.Intervals() / unbilled; dropped <= last {
		p95 = w.Rate(bytes[last-dropped])
	}
	return p95, w.Rate(bytes[last])
}

// within is the part of the window that lies in another. It may be empty.
func (w Window) within(other Window) Window {
	from := max(w.From, other.From)
	return Window{from, max(from, min(w.To, other.To))}
}
