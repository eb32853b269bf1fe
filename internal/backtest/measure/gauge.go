package measure

import (
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/traffic"
)

// A CCDF lists every count up to fullCounts, and from there grows by a part in fullCounts.
const fullCounts = 64

// gauge measures the transfers on a link, to a site or in the whole region.
type gauge struct {
	streams, fills int
	// pace is the bytes a second of the streams that follow playback.
	pace  float64
	since float64
	bytes float64 // in the interval under way
	today usage
	past  usage
}

// usage is what a gauge saw in some time.
type usage struct {
	streams, fills, flows dwell
	// intervals has the bytes of each interval that carried any.
	intervals  []float64
	underflows int64
}

// dwell is the seconds spent at each count above zero.
type dwell []float64

// settle brings the gauge up to a time.
func (g *gauge) settle(now float64) {
	elapsed := now - g.since
	g.since = now
	if g.streams+g.fills > 0 {
		g.bytes += g.pace * elapsed
		*model.At((*[]float64)(&g.today.streams), g.streams) += elapsed
		*model.At((*[]float64)(&g.today.fills), g.fills) += elapsed
		*model.At((*[]float64)(&g.today.flows), g.streams+g.fills) += elapsed
	}
}

// count adds a transfer, or with a step of -1 takes it away.
func (g *gauge) count(now float64, t *transfer, step int) {
	g.settle(now)
	if t.stored {
		g.fills += step
		return
	}
	g.streams += step
	g.pace += float64(step) * t.pace
	if g.streams == 0 {
		g.pace = 0 // sheds rounding errors
	}
}

// closeInterval returns the bytes of the interval that ends.
func (g *gauge) closeInterval(now float64) float64 {
	g.settle(now)
	bytes := g.bytes
	g.bytes = 0
	if bytes > 0 {
		g.today.intervals = append(g.today.intervals, bytes)
	}
	return bytes
}

func (g *gauge) closeDay(w traffic.Window) *result.Load {
	load := g.today.load(w)
	g.past.streams.add(g.today.streams)
	g.past.fills.add(g.today.fills)
	g.past.flows.add(g.today.flows)
	g.past.intervals = append(g.past.intervals, g.today.intervals...)
	g.past.underflows += g.today.underflows
	g.today = usage{}
	return load
}

// whole describes all closed days.
func (g *gauge) whole(w traffic.Window) *result.Load {
	load := g.past.load(w)
	load.Streams.CCDF, load.Fills.CCDF, load.Flows.CCDF = g.past.streams.ccdf(w), g.past.fills.ccdf(w), g.past.flows.ccdf(w)
	return load
}

func (u *usage) load(w traffic.Window) *result.Load {
	load := &result.Load{Streams: u.streams.summary(w), Fills: u.fills.summary(w), Flows: u.flows.summary(w), Underflows: u.underflows}
	load.P95, load.Peak = w.Rates(u.intervals)
	return load
}

func (d *dwell) add(other dwell) {
	for count, seconds := range other {
		*model.At((*[]float64)(d), count) += seconds
	}
}

func (d dwell) summary(w traffic.Window) result.Concurrency {
	summary := result.Concurrency{Peak: max(0, len(d)-1)}
	var above float64
	for count := len(d) - 1; count > 0; count-- {
		summary.Mean += traffic.Ratio(float64(count)*d[count], w.Seconds())
		above += d[count]
		if summary.P95 == 0 && above > w.Seconds()/20 {
			summary.P95 = count
		}
	}
	return summary
}

func (d dwell) ccdf(w traffic.Window) []result.Point {
	var points []result.Point
	var above float64
	for count, next := len(d)-1, len(d); count > 0; count-- {
		above += d[count]
		if above > 0 && count <= next {
			points = append(points, result.Point{Count: count, Share: min(1, above/w.Seconds())})
			next = count - max(1, count/fullCounts)
		}
	}
	slices.Reverse(points)
	return points
}
