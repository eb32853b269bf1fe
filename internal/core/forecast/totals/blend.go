package totals

import (
	"math"

	"example.com/foresite/internal/core/forecast/reach"
)

const (
	// mostTrials bounds the work of a fit.
	mostTrials = 1024
	// blendFreedom is the variance of a weight about its first value, before any trial.
	blendFreedom = 0.04
	// hindsight, over the number of days, is the share by which a doubt is widened, since the profiles were fitted to those very days.
	hindsight = 1
	// settlingDays is how long a new series' forecasts are worse than its later ones will be.
	settlingDays = 3
)

// firstBlends hold until a series has shown otherwise. The region's sessions lead, and the others follow.
func firstBlends(follows bool) [reach.Learnt]guesses {
	if follows {
		follower := guesses{byFourHours: 0.05, bySixteenHours: 0.15, byParent: 0.8}
		return [reach.Learnt]guesses{follower, follower, follower}
	}
	return [reach.Learnt]guesses{
		{byQuarterHour: 0.25, byHour: 0.25, byFourHours: 0.15, byParent: 0.35},
		{byQuarterHour: 0.15, byHour: 0.25, byFourHours: 0.2, byParent: 0.4},
		{byFourHours: 0.1, bySixteenHours: 0.1, byDays: 0.1, byParent: 0.7},
	}
}

// firstDoubts are those of a region whose daily rhythm is not known yet.
func firstDoubts() [reach.Learnt]float64 { return [reach.Learnt]float64{0.02, 0.05, 0.25} }

// trial is a forecast that a series would have made, with today's profiles, and what came.
type trial struct {
	guesses guesses
	outcome amount
}

// lifts has a series' lift at each learnt horizon, by index. All series of a timeline have trials at the same steps, and
// the others stay zero.
type lifts [][reach.Learnt]float64

// fit goes over the series' past, and sets its blends and doubts by how they would have done.
func (s *series) fit(t *timeline, parent lifts, first [reach.Learnt]guesses) lifts {
	own := make(lifts, len(parent))
	s.Blends, s.Doubts = first, firstDoubts()
	sums, stride := s.cumulate(t), 1+t.open()/mostTrials
	days := float64(t.open()-s.Start) / daySteps
	settling := int(min(days/3, settlingDays) * daySteps)
	for h, steps := range reach.Steps() {
		var trials []trial
		r := newRecent()
		for i := 0; i+steps <= t.open(); i++ {
			if i%stride == 0 {
				trials = append(trials, trial{r.guess(sums, i, steps, parent[i][h]), sums.between(i, i+steps)})
				if i < s.Start+max(steps/2, settling) { // too little came before it
					trials[len(trials)-1].outcome = amount{}
				}
			}
			r.add(sums.between(i, i+1))
		}
		// Trials that overlap say the same thing.
		independent := days * daySteps / float64(max(steps, stride))
		s.Blends[h] = fitBlend(trials, s.Blends[h], independent)
		s.Doubts[h] = fitDoubt(trials, &s.Blends[h], s.Doubts[h], days)
		for i := range trials {
			own[i*stride][h] = lift(trials[i].guesses.blend(&s.Blends[h]), &trials[i].guesses)
		}
	}
	return own
}

func (t *trial) counts() bool { return t.outcome.Exposure > 0 && t.guesses[byDays] > 0 }

// fitBlend finds weights that sum to one, between the first ones and those with the least squared error.
func fitBlend(trials []trial, first guesses, independent float64) guesses {
	// cost[a][b] sums the products of two guesses' errors, in units of a count's own noise.
	var cost [guessKinds]guesses
	for i := range trials {
		if t := &trials[i]; t.counts() {
			came, weight := t.outcome.rate(0), t.outcome.Exposure/t.guesses[byDays]
			for a := range cost {
				for b := range cost[a] {
					cost[a][b] += weight * (t.guesses[a] - came) * (t.guesses[b] - came)
				}
			}
		}
	}
	weights := first
	const rounds = 20 // of moving weight between each two guesses
	for range rounds {
		// The better the weights do, the more a difference between the guesses tells.
		noise := 0.0
		for a := range cost {
			noise += weights[a] * cost[a].blend(&weights)
		}
		if noise <= 0 {
			break
		}
		pull := noise / (independent * blendFreedom)
		slope := func(a int) float64 { return cost[a].blend(&weights) + pull*(weights[a]-first[a]) }
		for a := range guessKinds {
			for b := range a {
				move := (slope(b) - slope(a)) / (cost[a][a] + cost[b][b] - 2*cost[a][b] + 2*pull)
				move = min(weights[b], max(-weights[a], move))
				weights[a] += move
				weights[b] -= move
			}
		}
	}
	return weights
}

// fitDoubt lets the first doubt halve with each day.
func fitDoubt(trials []trial, blend *guesses, first, days float64) float64 {
	var needed []float64
	for i := range trials {
		if t := &trials[i]; t.counts() {
			needed = append(needed, reach.DoubtToHold(t.guesses.blend(blend)*t.outcome.Exposure, t.outcome.Sum))
		}
	}
	if len(needed) == 0 {
		return first
	}
	return reach.DoubtToCover(needed)*(1+hindsight/max(1, days)) + first*math.Exp2(-days)
}
