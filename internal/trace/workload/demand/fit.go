package demand

import "math"

// The range that Fit searches. At highestAlpha the curve is an exponential decay to within 0.1%.
const (
	lowestAlpha, highestAlpha = 0.1, 1000

	alphaGrid    = 13   // points that are tried before the search closes in
	longestTau   = 100  // times the span observed
	shortestTau  = 0.02 // of a step
	searchPasses = 18
)

const (
	parameters = 3
	// A curve must beat steady demand by this log-likelihood, which chance does about once in a thousand.
	evidence = 5.5
	// usualAlpha is the mean of the 92% of titles that Avramova and others found to follow a power law.
	usualAlpha = 0.858
)

// Tally counts a title's requests in steps of equal length from the first one.
type Tally struct {
	First    int64 // Unix seconds
	Requests int64
	step     int64
	bins     []bin // only those with requests
}

type bin struct{ index, count int64 }

// NewTally returns an empty tally with steps of some seconds. Steps of a day hide the daily rhythm.
func NewTally(step int64) *Tally { return &Tally{step: step} }

// Add counts a request. Times must not run backwards.
func (t *Tally) Add(time int64) {
	t.Requests++
	if t.Requests == 1 {
		t.First = time
	}
	index := (time - t.First) / t.step
	if n := len(t.bins); n == 0 || t.bins[n-1].index != index {
		t.bins = append(t.bins, bin{index: index})
	}
	t.bins[len(t.bins)-1].count++
}

// Steps is the number of whole steps from the first request up to a time.
func (t *Tally) Steps(end int64) int64 { return (end - t.First) / t.step }

// Fit is a curve that was fitted to a title.
type Fit struct {
	Curve
	// Gap is the largest distance between the views so far and the curve's, as a share of all the views.
	Gap float64 `json:"gap"`
}

// Fit finds the most probable curve for Poisson arrivals, with the first request as the release. It reads
// only the steps that are whole by end, of which there must be one, as part of a day has a rhythm.
//
// It reports false unless demand clearly falls by half in that time: all longer Taus fit alike, and a
// weekly rhythm would pass for one.
func (t *Tally) Fit(end int64) (Fit, bool) {
	s := t.sample(end)
	alpha, noise := s.bestAlpha()
	tau, likelihood := s.bestTau(alpha)
	curve := Curve{1, tau, alpha}
	steady := s.total * math.Log(s.step/s.span)
	if likelihood < steady+noise*evidence || curve.Rate(s.span) > curve.Rate(0)/2 {
		return Fit{}, false
	}
	curve.Rho = s.total / curve.Views(s.span)
	return Fit{curve, s.gap(curve)}, true
}

func (s sample) bestTau(alpha float64) (tau, likelihood float64) {
	return maximise(shortestTau*s.step, longestTau*s.span, func(tau float64) float64 {
		return s.likelihood(Curve{1, tau, alpha})
	})
}

// bestAlpha leans towards usualAlpha as far as the counts' noise leaves it in doubt. Over a few days a
// tiny Alpha with a Tau of years is about as likely as the truth, and would put Rho ten times too high.
func (s sample) bestAlpha() (alpha, noise float64) {
	ratio := math.Pow(highestAlpha/lowestAlpha, 1.0/(alphaGrid-1))
	grid := func(i int) float64 { return lowestAlpha * math.Pow(ratio, float64(i)) }
	var likelihoods [alphaGrid]float64
	for i := range likelihoods {
		_, likelihoods[i] = s.bestTau(grid(i))
	}
	// The grid is too coarse for a title with many requests, where its error would count as noise.
	around := func(score func(alpha, likelihood float64) float64) (alpha, value float64) {
		best := 0
		for i := range likelihoods {
			if score(grid(i), likelihoods[i]) > score(grid(best), likelihoods[best]) {
				best = i
			}
		}
		return maximise(grid(max(best-1, 0)), grid(min(best+1, alphaGrid-1)), func(alpha float64) float64 {
			_, likelihood := s.bestTau(alpha)
			return score(alpha, likelihood)
		})
	}
	_, likeliest := around(func(_, likelihood float64) float64 { return likelihood })
	noise = s.noise(likeliest)
	alpha, _ = around(func(alpha, likelihood float64) float64 { return likelihood/noise + alphaPrior(alpha) })
	return alpha, noise
}

// alphaPrior is the log-density of a Cauchy distribution of log Alpha. Half of it lies within a factor
// of 1.6 of usualAlpha, and its long tails let a clear exponential decay through.
func alphaPrior(alpha float64) float64 {
	distance := 2 * math.Log(alpha/usualAlpha)
	return -math.Log1p(distance * distance)
}

// noise is how many times more the counts vary around a curve of that likelihood than Poisson counts would.
func (s sample) noise(likelihood float64) float64 {
	perfect := 0.0
	for _, b := range s.bins {
		perfect += float64(b.count) * math.Log(float64(b.count)/s.total)
	}
	return max(2*(perfect-likelihood)/max(s.span/s.step-parameters, 1), 1)
}

// sample is the whole steps of a tally. Its times are in days.
type sample struct {
	bins              []bin
	step, span, total float64
}

func (t *Tally) sample(end int64) sample {
	steps := t.Steps(end)
	s := sample{step: float64(t.step) / Day, span: float64(steps*t.step) / Day}
	for i, b := range t.bins {
		if b.index < steps {
			s.bins, s.total = t.bins[:i+1], s.total+float64(b.count)
		}
	}
	return s
}

// likelihood is the log-likelihood of the counts given their total. It stays in logarithms, where a
// late request does not underflow under a steep curve.
func (s sample) likelihood(c Curve) float64 {
	pace := c.pace()
	logLeft := func(age float64) float64 { return -c.Alpha * math.Log1p(pace*age) }
	sum := -s.total * math.Log(-math.Expm1(logLeft(s.span)))
	next, after := int64(0), 0.0
	for _, b := range s.bins {
		before := after
		if b.index != next {
			before = logLeft(float64(b.index) * s.step)
		}
		next, after = b.index+1, logLeft(float64(b.index+1)*s.step)
		sum += float64(b.count) * (before + math.Log(-math.Expm1(after-before)))
	}
	return sum
}

func (s sample) gap(c Curve) float64 {
	seen, gap := 0.0, 0.0
	for _, b := range s.bins {
		gap = max(gap, math.Abs(seen-c.Views(float64(b.index)*s.step)))
		seen += float64(b.count)
		gap = max(gap, math.Abs(seen-c.Views(float64(b.index+1)*s.step)))
	}
	return gap / seen
}

// maximise is a golden-section search on a logarithmic scale, for a function with one peak.
func maximise(low, high float64, f func(float64) float64) (at, value float64) {
	const inner = 1 / math.Phi
	a, b := math.Log(low), math.Log(high)
	x := a + inner*(b-a)
	value = f(math.Exp(x))
	for range searchPasses {
		// x lies nearer to b, whichever end that is, and y mirrors it.
		y := b - inner*(b-a)
		if other := f(math.Exp(y)); other > value {
			b, x, value = x, y, other
		} else {
			a, b = b, y
		}
	}
	return math.Exp(x), value
}
