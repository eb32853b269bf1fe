// Package reach has what the forecasts of totals and of titles share: the step in which they count, the
// horizons that they learn for, and the interval around an expected count.
package reach

import "math"

// Sessions are counted in steps of StepMinutes. Every time zone is a multiple of it.
const (
	StepMinutes = 15
	DaySteps    = 24 * 60 / StepMinutes
)

// Learnt is the number of horizons that are learnt for. Any other lies between two of them.
const Learnt = 3

// Steps is the length of each of those horizons: a quarter of an hour, an hour and a day.
func Steps() [Learnt]int { return [Learnt]int{1, 4, DaySteps} }

// Mix is the weight of each learnt horizon in another.
type Mix [Learnt]float64

// MixOf places a horizon between its neighbours, on a logarithmic scale.
func MixOf(minutes int64) (mix Mix) {
	steps, length := Steps(), float64(minutes)/StepMinutes
	upper := 1
	for upper < Learnt-1 && length > float64(steps[upper]) {
		upper++
	}
	from, to := float64(steps[upper-1]), float64(steps[upper])
	mix[upper] = min(1, max(0, math.Log(length/from)/math.Log(to/from)))
	mix[upper-1] = 1 - mix[upper]
	return mix
}

// Of is the value for the horizon, given those for the learnt ones.
func (m Mix) Of(values [Learnt]float64) (value float64) {
	for i, weight := range m {
		value += weight * values[i]
	}
	return value
}

// Step is the step that holds a Unix minute.
func Step(minute int64) int64 { return int64(math.Floor(float64(minute) / StepMinutes)) }

// Kept is the share of a decaying count that a step leaves, for a half-life in steps.
func Kept(halfLife float64) float64 { return math.Exp2(-1 / halfLife) }
