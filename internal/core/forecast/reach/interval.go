package reach

import (
	"math"
	"slices"
)

// Coverage is the share of outcomes that an interval is meant to hold.
const Coverage = 0.8

// deviations is the half-width of that interval for a standard normal variable.
const deviations = 1.2816

// With Anscombe's offsets, the square root of a Poisson count is nearly normal, with a variance of a quarter.
const (
	outcomeOffset  = 3.0 / 8
	expectedOffset = 1.0 / 8
)

// Interval is that of a count whose variance is expected + doubt × expected². Doubt is thus the squared relative
// error of the expectation itself.
func Interval(expected, doubt float64) (low, high float64) {
	centre := math.Sqrt(expected + expectedOffset)
	width := deviations * math.Sqrt(1+doubt*expected) / 2
	lower, upper := max(0, centre-width), centre+width
	return max(0, lower*lower-outcomeOffset), upper*upper - outcomeOffset
}

// DoubtToHold is the least doubt at which an interval would have held an outcome. It is negative if chance explains it.
func DoubtToHold(expected, outcome float64) float64 {
	distance := 2 * (math.Sqrt(outcome+outcomeOffset) - math.Sqrt(expected+expectedOffset)) / deviations
	return (distance*distance - 1) / expected
}

// DoubtToCover is the least doubt that holds Coverage of some outcomes, given what each needed. It sorts them.
func DoubtToCover(needed []float64) float64 {
	if len(needed) == 0 {
		return 0
	}
	slices.Sort(needed)
	return max(0, needed[int(Coverage*float64(len(needed)))])
}
