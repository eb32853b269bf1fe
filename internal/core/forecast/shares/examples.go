package shares

import (
	"slices"

	"example.com/foresite/internal/core/forecast/reach"
)

// A title's features are its rate in each memory, its rate at this time of day, the rate of a single session, and for a young
// one the rate that its fading foretells.
const (
	byBand = memories + iota
	bySingle
	byFading
	featureKinds
)

type features [featureKinds]float32

const (
	ageClasses        = 6
	popularityClasses = 4
	classes           = ageClasses * popularityClasses
)

// settlingSteps begin a log. In them the daily rhythm is not known, and the whole catalog looks new.
const settlingSteps = 3 * reach.DaySteps / 2

// exposure is the sessions that a title with a rate of one would have had: in each memory, ever, and in the open step.
type exposure struct {
	Recent [memories]float64
	Ever   float64
	InStep float64
}

func (e *exposure) add(usual float64) {
	for memory := range e.Recent {
		e.Recent[memory] += usual
	}
	e.Ever += usual
	e.InStep += usual
}

// quietExposure draws a memory that holds next to nothing, as at night, towards the longest.
const quietExposure = 0.05

// describe returns a title's features at each learnt horizon.
func (t *Table) describe(of *title) (all [reach.Learnt]features) {
	s, c := &t.state, &of.Counts
	var f features
	f[bySingle] = 1 / float32(s.Exposure.Recent[longest]+quietExposure)
	slow := c.Sessions[longest] * f[bySingle]
	for memory, sessions := range c.Sessions {
		f[memory] = (sessions + quietExposure*slow) / float32(s.Exposure.Recent[memory]+quietExposure)
	}
	now := band(s.Step)
	f[byBand] = (c.InBand[now]*s.Region.Sessions[longest]*f[bySingle] + slow) / (s.Region.InBand[now] + 1)
	for h := range all {
		all[h] = f
		if of.Release != nil {
			all[h][byFading] = of.Release.Rates[h]
		}
	}
	return all
}

// mayBeOld is true of a title from the first hours of the log.
func (t *Table) mayBeOld(of *title) bool { return of.Born < t.state.First+reach.DaySteps/2 }

func (t *Table) classOf(of *title) int { return t.ageClass(of)*popularityClasses + popularityClass(of) }

// ageClass ends at 1, 3, 9, 27 and 81 hours.
func (t *Table) ageClass(of *title) (class int) {
	if t.mayBeOld(of) {
		return ageClasses - 1
	}
	for end := int64(4); class < ageClasses-1 && t.state.Step-of.Born > end; end *= 3 {
		class++
	}
	return class
}

// popularityClass ends at 1.5, 6 and 24 sessions in the longest memory.
func popularityClass(of *title) (class int) {
	for end := float32(1.5); class < popularityClasses-1 && of.Counts.Sessions[longest] > end; end *= 4 {
		class++
	}
	return class
}

// example is a title as it was at the start of a span, until the span has passed.
type example struct {
	Features       features
	Horizon, Class uint8
	// Ever and Exposure are the title's count and the region's exposure at its start.
	Ever     uint32
	Exposure float64
	Due      int64
}

// examplePeriods are the steps between a title's examples, by popularity and horizon. The few popular titles say most.
func examplePeriods() [popularityClasses][reach.Learnt]int64 {
	return [...][reach.Learnt]int64{{16, 16, 96}, {8, 8, 48}, {2, 4, 12}, {1, 2, 4}}
}

// overlap is how many of a title's examples share each of its sessions.
func (e *example) overlap() float64 {
	return max(1, float64(reach.Steps()[e.Horizon])/float64(examplePeriods()[e.Class%popularityClasses][e.Horizon]))
}

// learnFrom learns from a title's examples that are due, and takes new ones. Titles take turns, so that examples begin at
// every time of day.
func (t *Table) learnFrom(of *title) {
	s := &t.state
	of.Examples = slices.DeleteFunc(of.Examples, func(e example) bool {
		if e.Due <= s.Step {
			s.Models[e.Horizon].Classes[e.Class].learn(int(e.Class), &e.Features, float64(of.Counts.Ever-e.Ever), s.Exposure.Ever-e.Exposure, e.overlap())
		}
		return e.Due <= s.Step
	})
	if s.Step < s.First+reach.DaySteps {
		return
	}
	for h, period := range examplePeriods()[popularityClass(of)] {
		if (s.Step+int64(of.Turn))%period == 0 {
			of.Examples = append(of.Examples, example{
				Features: t.describe(of)[h], Horizon: uint8(h), Class: uint8(t.classOf(of)),
				Ever: of.Counts.Ever, Exposure: s.Exposure.Ever, Due: s.Step + int64(reach.Steps()[h]),
			})
		}
	}
}
