package forecast

import "example.com/foresite/internal/core/persist"

// Correction holds the constants of the feedback predictor, which scales the initial prediction by
// how well it has done so far today.
type Correction struct {
	Weights Weights
	// Warmup is the minutes at the start of a day in which the prediction is left as it is.
	Warmup int64
	// Smoothing is added above and below the ratio of observed to predicted.
	Smoothing float64
	// Floor is added to every initial prediction, in requests a day. Without it most items of a
	// long tail would be worth exactly nothing for most of the day.
	Floor float64
}

// DefaultCorrection returns the published constants, with our smoothing and floor.
func DefaultCorrection() Correction {
	return Correction{Weights: NewWeights(EndWeight, BetweenWeight), Warmup: 30, Smoothing: 1, Floor: 1}
}

// Progress is how a day has gone for one item or link.
type Progress struct {
	Elapsed            int64
	Observed, Expected float64
	// Fresh means that there is no earlier day to predict from.
	Fresh bool
}

// Apply corrects the initial prediction for the next horizon minutes.
func (c *Correction) Apply(initial float64, horizon int64, day Progress) float64 {
	predicted := initial + c.Floor*float64(horizon)/Day
	if day.Elapsed < c.Warmup {
		return predicted
	}
	predicted *= (day.Observed + c.Smoothing) / (day.Expected + c.Smoothing)
	if day.Fresh {
		// The first request is why we look at all, so it says nothing about the rate.
		return max(predicted, (day.Observed-1)*float64(horizon)/float64(max(1, day.Elapsed)))
	}
	return predicted
}

// Demand is the feedback predictor of requests, for every pair.
type Demand struct {
	history    *History
	correction Correction
	horizon    int64
	state      struct {
		Day                       Span
		Through                   int64
		Observed, Expected, Ahead Tally
	}
}

// NewDemand predicts the requests of the next horizon minutes.
func NewDemand(history *History, correction Correction, horizon int64) *Demand {
	return &Demand{history: history, correction: correction, horizon: horizon}
}

// Count records a request.
func (d *Demand) Count(pair PairID) { d.state.Observed.Add(pair, 1) }

// Stale reports whether the day has changed since the last Refresh, which must then come before any
// other call.
func (d *Demand) Stale() bool { return d.state.Day != d.history.Today() }

// Refresh brings the predictions up to the current minute. It adds to changed every pair whose
// prediction may have moved other than by a request.
func (d *Demand) Refresh(changed *Tally) {
	s, now := &d.state, d.history.Now()
	changed.Include(&s.Ahead)
	if d.Stale() {
		changed.Include(&s.Observed)
		changed.Include(&s.Expected)
		s.Observed.Reset()
		s.Expected.Reset()
		s.Day = d.history.Today()
		s.Through = s.Day.From
	}
	if s.Through-s.Day.From < d.correction.Warmup {
		changed.Include(&s.Observed)
		changed.Include(&s.Expected)
	}
	passed := Span{s.Through, now}
	d.history.AddInitial(&s.Expected, passed, &d.correction.Weights)
	s.Through = now
	s.Ahead.Reset()
	d.history.AddInitial(&s.Ahead, Span{now, now + d.horizon}, &d.correction.Weights)
	changed.Include(&s.Ahead)
	// After a step longer than the horizon, some of these minutes were never ahead.
	d.history.AddInitial(changed, passed, &d.correction.Weights)
	d.addFading(changed)
}

// addFading adds the pairs that may be predicted by their rate so far, which falls with every quiet minute.
func (d *Demand) addFading(changed *Tally) {
	observed := &d.state.Observed
	for _, pair := range observed.Pairs {
		if observed.Of(pair) > 1 && d.fresh(pair) {
			changed.Add(pair, 1)
		}
	}
}

func (d *Demand) fresh(pair PairID) bool { return d.history.Pair(pair).Born >= d.state.Day.From }

// Requests is the prediction for a pair.
func (d *Demand) Requests(pair PairID) float64 {
	s := &d.state
	return d.correction.Apply(float64(s.Ahead.Of(pair)), d.horizon, Progress{
		Elapsed:  d.history.Now() - s.Day.From,
		Observed: float64(s.Observed.Of(pair)),
		Expected: float64(s.Expected.Of(pair)),
		Fresh:    d.fresh(pair),
	})
}

// Forget takes some pairs out.
func (d *Demand) Forget(gone PairSet) {
	d.state.Observed.Drop(gone)
	d.state.Expected.Drop(gone)
	d.state.Ahead.Drop(gone)
}

// Persist saves or restores the predictor.
func (d *Demand) Persist(c *persist.Codec) { persist.Value(c, &d.state) }
