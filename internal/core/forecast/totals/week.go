package totals

import (
	"math"
	"slices"
	"time"
)

const (
	// keptChanges is the weeks that a weekday is judged by. From three on, their median passes over a holiday.
	keptChanges = 4
	// fullSay is the sessions in two days from which a title counts no more towards a change. A weekday lifts every
	// title, and a release only one.
	fullSay = 10
	// surety is how many times its variance a change's square must be, to count at all.
	surety = 3
)

// week learns how much busier each weekday is than the day before it.
type week struct {
	Changes [7][]change
	// Lifts are the logarithms of the weekdays' factors.
	Lifts [7]float64

	factors [7]float64 // zero until worked out
}

// change is the logarithm of one day's demand over that of the day before.
type change struct{ Size, Variance float64 }

// TwoDays is a title's sessions on a day, and on the day before.
type TwoDays struct{ Before, After float64 }

func changeOf(titles []TwoDays) (found change, known bool) {
	say := func(t TwoDays) float64 { return 1 / (1 + (t.Before+t.After)/fullSay) }
	var before, after, squares float64
	for _, t := range titles {
		before += say(t) * t.Before
		after += say(t) * t.After
	}
	if before == 0 || after == 0 {
		return found, false
	}
	var chance float64
	for _, t := range titles {
		residual := say(t) * (t.After/after - t.Before/before)
		squares += residual * residual
		chance += say(t) * say(t) * (t.After/(after*after) + t.Before/(before*before))
	}
	return change{math.Log(after / before), max(squares, chance)}, true
}

func (w *week) learn(weekday time.Weekday, c change) {
	kept := w.Changes[weekday]
	w.Changes[weekday] = append(kept[max(0, len(kept)+1-keptChanges):], c)
	var typical [7]change
	unknown := 0
	for day, changes := range w.Changes {
		typical[day] = median(changes)
		if len(changes) == 0 {
			unknown++
		}
	}
	if unknown > 1 { // one follows from the others
		return
	}
	closeCycle(&typical) // what is left of a whole week's changes is growth
	for day := range typical {
		// A change that chance explains is dropped, and a clear one is kept whole.
		if c := &typical[day]; c.Size != 0 {
			c.Size *= max(0, 1-surety*c.Variance/(c.Size*c.Size))
		}
	}
	closeCycle(&typical)
	var lift, mean float64
	for day, c := range typical {
		lift += c.Size
		w.Lifts[day] = lift
		mean += lift / float64(len(typical))
	}
	for day := range w.Lifts {
		w.Lifts[day] -= mean
	}
	w.factors = [7]float64{}
}

func median(changes []change) change {
	n := len(changes)
	if n == 0 {
		return change{Variance: 1} // far more than any that is measured
	}
	var sizes []float64
	var variance float64
	for _, c := range changes {
		sizes = append(sizes, c.Size)
		variance += c.Variance / float64(n*n)
	}
	slices.Sort(sizes)
	return change{(sizes[(n-1)/2] + sizes[n/2]) / 2, variance}
}

// closeCycle makes a week's changes sum to zero, mostly at the cost of the least certain.
func closeCycle(changes *[7]change) {
	var sum change
	for _, c := range changes {
		sum.Size += c.Size
		sum.Variance += c.Variance
	}
	for day := range changes {
		changes[day].Size -= sum.Size * changes[day].Variance / sum.Variance
	}
}

func (w *week) factor(weekday time.Weekday) float64 {
	if w.factors[weekday] == 0 {
		w.factors[weekday] = math.Exp(w.Lifts[weekday])
	}
	return w.factors[weekday]
}
