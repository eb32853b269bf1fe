package reach

import (
	"math"
	"math/rand/v2"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

func TestAHorizonLiesBetweenItsNeighbours(t *testing.T) {
	for minutes, want := range map[int64]float64{1: 1, 15: 1, 30: 1.5, 60: 2, 1440: 3} {
		coretest.Near(t, MixOf(minutes).Of([Learnt]float64{1, 2, 3}), want)
	}
}

func poisson(random *rand.Rand, mean float64) (count float64) {
	for waited := random.ExpFloat64(); waited < mean; waited += random.ExpFloat64() {
		count++
	}
	return count
}

func TestAnIntervalHoldsFourOutcomesOfFiveAndItsDoubtCanBeFoundAgain(t *testing.T) {
	const trials = 4000
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ expected, doubt float64 }{{12, 0}, {300, 0}, {30, 0.04}, {500, 0.01}} {
		low, high := Interval(c.expected, c.doubt)
		var held float64
		var needed []float64
		for range trials {
			outcome := poisson(random, c.expected*(1+math.Sqrt(c.doubt)*random.NormFloat64()))
			needed = append(needed, DoubtToHold(c.expected, outcome))
			if low <= outcome && outcome <= high {
				held += 1.0 / trials
			}
		}
		if found := DoubtToCover(needed); math.Abs(held-Coverage) > 0.04 || math.Abs(found-c.doubt) > 0.15*(c.doubt+1/c.expected) {
			t.Errorf("%+v: %g to %g holds %g, and the doubt found is %g", c, low, high, held, found)
		}
	}
}
