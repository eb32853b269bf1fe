package learn

import (
	"math"
	"testing"

	"example.com/foresite/internal/core/model"
)

func within[T float32 | float64](t *testing.T, what string, got T, want, share float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %v, want %v within %v%%", what, got, want, 100*share)
	}
}

// steady is the forecast of a constant rate that rests on plenty of requests.
func steady(rate, watched float32) *Forecast {
	f := &Forecast{watchedTerm: watched, evidenceTerm: 1e9}
	for o := range outputs {
		f[o] = rate
	}
	return f
}

func TestFastFunctionsFollowTheExactOnes(t *testing.T) {
	for x := -40.0; x < 40; x += 0.37 {
		within(t, "exp", expOf(float32(x)), math.Exp(x), 3e-4)
		within(t, "the rough exp", roughExp(float32(x)), math.Exp(x), 2e-3)
		within(t, "e to the rough log", math.Exp(float64(roughLog(float32(math.Exp(x))))), math.Exp(x), 2.2e-3)
		if got := logOf(float32(math.Exp(x))); math.Abs(float64(got)-x) > 5e-4 {
			t.Errorf("log of e^%v is %v", x, got)
		}
	}
}

func TestACountFadesByEOverItsMemory(t *testing.T) {
	for scale := range scales {
		var count tally
		count.add(0)
		count.add(0)
		within(t, "a count of two", count.at(float64(memoryOf(scale)))[scale], 2/math.E, 0.02)
	}
}

func TestTasteIsDrawnTowardsTheSitesShare(t *testing.T) {
	within(t, "no requests", taste(0, 0, 0.25), 0.25, 1e-6)
	within(t, "40 of 40", taste(40, 40, 0.25), (40.0+10)/80, 1e-6)
}

func TestRequestsSumTheRatesOverASpan(t *testing.T) {
	var f Forecast
	*f.Rates() = [Horizons]float32{8, 4, 2, 1, 0}
	within(t, "the first day", f.Requests(0, 1), 8*0.25+4*0.75, 1e-6)
	within(t, "days 2 to 40", f.Requests(2, 40), 2*1+1*6, 1e-6)
}

func TestSilenceCountsAgainstAForecast(t *testing.T) {
	f := steady(10, 1)
	f[evidenceTerm] = 3
	aged := f.Aged(1) // ten requests did not come: 1 + 10 × 0.3 / 3
	within(t, "the rate", aged.Rates()[0], 10.0/2, 1e-5)
}

func TestASteadyRateIsWorthItsWatchedBytes(t *testing.T) {
	for _, overhead := range []float32{0, 0.5} {
		var curve Curve
		steady(6, 0.5).Curve(overhead, &curve)
		for step := range 2 * (Ages - 3) {
			within(t, "the worth", curve.At(step), 3, 1e-4)
		}
	}
}

func TestACopyIsWorthTheWaitForALaterRequest(t *testing.T) {
	f := &Forecast{watchedTerm: 1, evidenceTerm: 1}
	f.Next()[2] = 1e9 // nothing for three minutes, and then at once
	var curve Curve
	f.Curve(0, &curve)
	within(t, "the worth at first", curve[0], 1/(3*minute), 1e-3)
	within(t, "the worth a minute later", curve[1], 1/(2*minute), 1e-3)
}

func TestSurplusIsTheSavingBeyondTheRent(t *testing.T) {
	f := steady(10, 0.5)
	within(t, "at a rent of 2", f.Surplus(2), (10*0.5-2)*patience, 1e-3)
	within(t, "without rent, for 27 days", f.Surplus(0), 10*0.5*safePatience*(1-math.Exp(-27.0/safePatience)), 1e-3)
	if surplus := f.Surplus(5.1); surplus != 0 {
		t.Errorf("a rent above the saving leaves %v", surplus)
	}
}

func TestAnOpenWaitOnlyLowersTheSpansThatItHasReached(t *testing.T) {
	var correction, open, answered [outputs]float32
	e := example{Lasted: -1} // a prior of one request a day
	e.nextSlopes(2*minute, &correction, &open)
	e.Lasted = 2 * minute
	e.nextSlopes(5, &correction, &answered)
	within(t, "the first span", open[0], minute, 1e-3)
	within(t, "the second span", open[1], minute, 1e-3)
	within(t, "the span of the request", answered[1], minute-1, 1e-3)
	if open[2] != 0 || answered[2] != 0 {
		t.Errorf("a span that was not reached has slopes %v and %v", open[2], answered[2])
	}
}

func TestAWaitCountsLessOnceItsForecastIsOutdated(t *testing.T) {
	var correction, slopes [outputs]float32
	e := example{Outdated: 2 * minute, Lasted: 5 * minute} // the spans end at 1, 3 and 9 minutes
	e.nextSlopes(5, &correction, &slopes)
	within(t, "the span before the news", slopes[0], minute, 1e-3)
	within(t, "the span of the news", slopes[1], minute+minute/8, 1e-3)
	within(t, "the span of the request", slopes[2], (2*minute-1)/8, 1e-3)
}

func TestARequestEndsEveryWaitOfItsPair(t *testing.T) {
	l := &Learner{}
	s := &l.state
	at := s.Ledger.pairOf(1, 1, 0)
	p := s.Ledger.pair(at)
	for day := range 3 {
		s.Clock.Now = float64(day)
		l.outdate(at, p)
		l.remember(at, p, &[outputs]float32{})
	}
	s.Examples.unlink(&p.Example, 2)
	s.Clock.Now = 7
	l.settle(at, p)
	for i, want := range []example{{Outdated: 1, Lasted: 7}, {Outdated: 1, Lasted: -1}, {Lasted: 5}} {
		if e := s.Examples.All[i]; e.Outdated != want.Outdated || e.Lasted != want.Lasted {
			t.Errorf("example %d was outdated after %v days and lasted %v, want %v and %v", i, e.Outdated, e.Lasted, want.Outdated, want.Lasted)
		}
	}
}

func TestBackwardAgreesWithDifferences(t *testing.T) {
	var random model.Random
	draw := func() float32 { return float32(random.Float64() - 0.5) }
	w, p := newWeights(&random), &pass{used: inputs}
	var slopes [outputs]float32
	for _, values := range [][]float32{w, p.in[:], slopes[:]} {
		for i := range values {
			values[i] = draw() / 2
		}
	}
	loss := func() (sum float64) {
		w.forward(p)
		correct(&p.out)
		for o, slope := range slopes {
			sum += float64(slope) * float64(p.out[o])
		}
		return sum
	}
	loss()
	gradient, raw := make(weights, len(w)), slopes
	uncorrect(&raw)
	w.backward(p, &raw, gradient)
	const nudge = 1e-3
	for i, old := range w {
		w[i] = old + nudge
		above := loss()
		w[i] = old - nudge
		difference := (above - loss()) / (2 * nudge)
		w[i] = old
		if math.Abs(difference-float64(gradient[i])) > 2e-3 {
			t.Fatalf("weight %d has slope %v, but the loss moves by %v", i, gradient[i], difference)
		}
	}
}

func TestTheClockKeepsUpWithTheWallButNotThroughAnOutage(t *testing.T) {
	clock := Clock{Capacity: 1e9}
	for second := int64(0); second <= 3*daySeconds; second += 60 {
		clock.Request(second, 1)
	}
	within(t, "three days", clock.Now, 3, 0.01)
	clock.Request(5*daySeconds, 1)
	within(t, "after two days of silence", clock.Now, 3, 0.01)
}

func TestTheClockHurriesForACacheThatTurnsOverQuickly(t *testing.T) {
	clock := Clock{Capacity: 10}
	for range 10 {
		clock.Request(0, 1)
	}
	within(t, "one turnover", clock.Now, quickestTurnover, 1e-6)
}
