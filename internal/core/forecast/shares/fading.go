package shares

import (
	"math"

	"example.com/foresite/internal/core/forecast/reach"
)

// paces is the number of half-lives that a release is tried with. They double from an hour to six weeks.
const paces = 11

// youngSteps, 81 hours, is how long a release is followed. After that its recent rates say enough.
const youngSteps = 324

// Releases grow rare beyond largeRelease of a day's sessions in the region, by a power law with the exponent rarity.
const (
	largeRelease = 0.1
	rarity       = 3
)

// faded is the share of a release's sessions that have come by an age, in steps. It is the curve of Avramova and
// others with an alpha of one.
func faded(pace int, age float64) float64 { return age / (age + float64(int(4)<<pace)) }

// fading is the evidence for each pace at which a young title may be fading.
type fading struct {
	// Fit sums the logarithm of the curve's height at each session, and Exposure the curve times the region's exposure.
	Fit, Exposure [paces]float64
}

// height is the curve's mean over so many steps from the start of a step. A title is born in the middle of its first.
func height(pace int, age, steps int64) float64 {
	from, to := max(0, float64(age)-0.5), float64(age+steps)-0.5
	return (faded(pace, to) - faded(pace, from)) / float64(steps)
}

// closeStep takes in the sessions and the exposure of a step.
func (f *fading) closeStep(age int64, sessions, exposure float64) {
	for pace := range paces {
		h := height(pace, age, 1)
		f.Exposure[pace] += h * exposure
		if sessions > 0 {
			f.Fit[pace] += sessions * math.Log(h)
		}
	}
}

// rates is the mean over the paces, each by how well it explains the sessions so far. A pace is also the less likely,
// the more sessions it promises in all.
func (f *fading) rates(age int64, sessions, regionInADay float64) (rates [reach.Learnt]float64) {
	var logs [paces]float64
	best := math.Inf(-1)
	for pace := range paces {
		inAll := sessions / f.Exposure[pace]
		logs[pace] = f.Fit[pace] + sessions*math.Log(inAll) - rarity*math.Log1p(inAll/(largeRelease*regionInADay))
		best = max(best, logs[pace])
	}
	sum := 0.0
	for pace := range paces {
		weight := math.Exp(logs[pace] - best)
		sum += weight
		for h, steps := range reach.Steps() {
			rates[h] += weight * sessions / f.Exposure[pace] * height(pace, age, int64(steps))
		}
	}
	for h := range rates {
		rates[h] /= sum
	}
	return rates
}

// release is a young title's fading, and the rates that it gave at the start of the step.
type release struct {
	Fading fading
	Rates  [reach.Learnt]float32
	// Closed is its sessions in the steps that have ended.
	Closed uint32
}

// followRelease comes when a step has ended, with its exposure.
func (t *Table) followRelease(of *title, closed int64, exposure float64) {
	r, age := of.Release, t.state.Step-of.Born
	if r == nil || age > youngSteps {
		of.Release = nil
		return
	}
	r.Fading.closeStep(closed-of.Born, float64(of.Counts.Ever-r.Closed), max(exposure, negligible))
	r.Closed = of.Counts.Ever
	if r.Closed > 1 {
		for h, rate := range r.Fading.rates(age, float64(r.Closed), t.regionRate()*reach.DaySteps) {
			r.Rates[h] = float32(rate * float64(r.Closed-1) / float64(r.Closed)) // the first is why we look at all
		}
	}
}
