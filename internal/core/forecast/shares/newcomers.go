package shares

import (
	"math"

	"example.com/foresite/internal/core/forecast/reach"
)

// newcomers learns the rate of the titles that are not known when a span begins.
type newcomers struct {
	Sessions [reach.Learnt]float64
	Exposure float64
}

// count takes in a session of a title that is so many steps old. Of the spans that hold it, some began before the title did.
func (n *newcomers) count(age int64) {
	for h, steps := range reach.Steps() {
		n.Sessions[h] += float64(max(0, int64(steps)-age)) / float64(steps)
	}
}

// newcomersHalfLife, in steps, is long because a few large releases make up most of their sessions.
const newcomersHalfLife = 14 * reach.DaySteps

func (n *newcomers) decay(steps int64) {
	kept := math.Pow(reach.Kept(newcomersHalfLife), float64(steps))
	n.Exposure *= kept
	for h := range n.Sessions {
		n.Sessions[h] *= kept
	}
}

// Until newcomersTrust steps have been counted, they are mostly taken to have firstNewcomers of all sessions.
const (
	firstNewcomers = 0.15
	newcomersTrust = reach.DaySteps / 8
)

func (n *newcomers) rate(h int, regionRate float64) float64 {
	return (n.Sessions[h] + newcomersTrust*firstNewcomers*regionRate) / (n.Exposure + newcomersTrust)
}
