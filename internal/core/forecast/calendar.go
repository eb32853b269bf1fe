package forecast

import "time"

// Spans of time, in minutes: the unit of every time in this package.
const (
	Hour = 60
	Day  = 24 * Hour
	// Days is how far back predictions look.
	Days = 7
)

// Span is the minutes from From up to, but not including, To.
type Span struct{ From, To int64 }

// Has reports whether the minute is in the span.
func (s Span) Has(minute int64) bool { return minute >= s.From && minute < s.To }

// Len is the number of minutes.
func (s Span) Len() int64 { return s.To - s.From }

// Minute is the Unix minute that holds a Unix second.
func Minute(second int64) int64 { return floorDiv(second, 60) }

func floorDiv(n, by int64) int64 {
	if n < 0 {
		return (n - by + 1) / by
	}
	return n / by
}

func zoneOffset(zone *time.Location, minute int64) int64 {
	_, seconds := time.Unix(minute*60, 0).In(zone).Zone()
	return int64(seconds / 60)
}

// daysEarlier is the minute that showed the same time on local clocks, some days before.
func daysEarlier(zone *time.Location, minute, days int64) int64 {
	then := minute - days*Day
	now := zoneOffset(zone, minute)
	return then + now - zoneOffset(zone, then+now-zoneOffset(zone, then))
}

// Period returns the period that holds a minute. Periods have the given length on local clocks, which
// must divide a day, and one of them starts at the given minute of each local day.
func Period(zone *time.Location, minute, length, start int64) Span {
	local := floorDiv(minute+zoneOffset(zone, minute)-start, length)*length + start
	for firstShowing(zone, local+length) <= minute { // the clocks have gone back over a boundary
		local += length
	}
	return Span{firstShowing(zone, local), firstShowing(zone, local+length)}
}

// firstShowing is the minute at which local clocks first reach a time, or jump over it.
func firstShowing(zone *time.Location, local int64) int64 {
	before := zoneOffset(zone, local-Day)
	after := zoneOffset(zone, local-before)
	if after == before {
		return local - before
	}
	change, _ := time.Unix((local-before)*60, 0).In(zone).ZoneBounds()
	return max(local-after, Minute(change.Unix()))
}

// Weights are the shares of the last seven days, yesterday first, in the initial prediction.
type Weights [Days]float64

// NewWeights gives yesterday and the same day last week one weight, and the days between another.
func NewWeights(ends, between float64) Weights {
	return Weights{ends, between, between, between, between, between, ends}
}

// The weights of the published method.
const (
	EndWeight     = 0.3
	BetweenWeight = 0.08
)

// sameMinutes calls visit with the earlier spans whose weighted sum is the initial prediction for a
// span. Days before first, where history begins, are left out and the rest renormalised.
func (w *Weights) sameMinutes(zone *time.Location, first int64, span Span, visit func(Span, float64)) {
	for from := span.From; from < span.To; {
		days := min(Days, floorDiv(from-first, Day))
		to := min(span.To, (floorDiv(from, Hour)+1)*Hour) // clocks change on the hour
		if days < Days {
			to = min(to, first+(days+1)*Day)
		}
		total := 0.0
		for d := range days {
			total += w[d]
		}
		for d := range days {
			then := daysEarlier(zone, from, d+1)
			if w[d] > 0 {
				visit(Span{then, then + to - from}, w[d]/total)
			}
		}
		from = to
	}
}
