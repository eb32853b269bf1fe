package learn

// Steps is the number of ages at which a copy's worth is taken: the middle of each span of
// Forecast.Next, the edges between them, and two beyond.
const Steps = 2*Ages + 1

// StepEnds are the ages at which each step gives way to the next. The last never does.
var StepEnds = func() (ends [Steps]float64) {
	ends[0] = float64(ageMiddle(0)) * 1.31607
	for step := 1; step < Steps; step++ {
		ends[step] = ends[step-1] * 1.73205
	}
	ends[Steps-1] = 1e300
	return ends
}()

// StepAt is the step that holds an age.
func StepAt(age float64) (step int) {
	for age >= StepEnds[step] {
		step++
	}
	return step
}

// Curve is the bytes a day that a byte of a copy saves, at each age, if no request comes by then.
type Curve [Ages]float32

// At is the worth during a step.
func (c *Curve) At(step int) float32 {
	switch b := step / 2; {
	case step > 2*(Ages-1):
		return c[Ages-1] / float32(int(1)<<(step-2*(Ages-1)))
	case step%2 == 0:
		return c[b]
	default:
		return sqrtOf(c[b] * c[b+1])
	}
}

const (
	// silenceWeight is how far requests that were expected, and did not come, count against a forecast.
	silenceWeight = 0.3
	// patience is the time over which a saving to come loses most of its value.
	patience = 2
	// A copy that would pay this many times the rent is in no danger of eviction, and can count on more time.
	safeRent     = 4
	safePatience = 14
	// lastingGain is how soon the overhead of storing makes the day ahead count, beside the next request.
	lastingGain = 10
)

// For each age, the weights of Forecast.Rates in the requests before it and in the mean rate after it.
var ratesBefore, ratesAfter = func() (before, after [Ages][Horizons]float32) {
	for b := range Ages {
		age := ageMiddle(b)
		for h := range Horizons {
			before[b][h] = overlap(0, age, horizonEdges[h], horizonEdges[h+1])
			after[b][h] = overlap(age, age+1, horizonEdges[h], horizonEdges[h+1])
		}
	}
	after[Ages-1][Horizons-1] = 1
	return before, after
}()

// Curve works out a copy's worth. Overhead is what storing a byte again would cost beyond streaming
// it. With none, only the next request matters, since the copy can come back for free then. The more
// there is, the more the worth follows the rate of the day ahead.
func (f *Forecast) Curve(overhead float32, c *Curve) {
	watched := f.Watched()
	lasting := lastingGain * overhead / (watched + float32(lastingGain*overhead))
	*c = *f.Next()
	if lasting < 0.9 { // beyond that the day ahead shows a rate that rises
		f.nextIndex(c)
	}
	if lasting < 0.001 {
		for b := range c {
			c[b] *= watched
		}
		return
	}
	rates, doubt := f.Rates(), silenceWeight/f[evidenceTerm]
	for b := range c {
		ahead := dot5(&ratesAfter[b], rates) / (1 + float32(dot5(&ratesBefore[b], rates)*doubt))
		c[b] = watched * (c[b] + float32(lasting*(ahead-c[b])))
	}
}

func dot5(a, b *[Horizons]float32) float32 {
	return float32(a[0]*b[0]) + float32(a[1]*b[1]) + float32(a[2]*b[2]) + float32(a[3]*b[3]) + float32(a[4]*b[4])
}

// wait returns the chance that the next request comes in a span of ages that was reached without
// one, and the mean time spent in the span.
func (f *Forecast) wait(b int) (chance, time float32) {
	length := ageEdges[b+1] - ageEdges[b]
	x := float32(f[b] * length)
	time = length * (1 + float32(0.5*x)) / (1 + x + float32(0.5*x*x))
	return f[b] * time, time
}

// nextIndex is the best ratio of the chance of a request to the time waited, over all lengths of
// wait. It differs from the rate only where that rises later, as it does for a loop or a daily habit.
func (f *Forecast) nextIndex(c *Curve) {
	var chance, time float32
	known := false
	c[Ages-1] = f[Ages-1]
	for b := Ages - 2; b >= 0; b-- {
		c[b] = f[b]
		if c[b] >= c[b+1] {
			known = false
			continue
		}
		if !known {
			chance, time = f.wait(b + 1)
		}
		now, spent := f.wait(b)
		chance, time, known = now+float32((1-now)*chance), spent+float32((1-now)*time), true
		c[b] = chance / time
	}
}

// Surplus is the most that a byte stored now is expected to save, when holding it costs rent a day.
// It is the better of two plans: to hold it until the next request at most, or for a set time.
func (f *Forecast) Surplus(rent float32) float32 {
	watched := f.Watched()
	var best, sum float32
	unasked := float32(1)
	for b := 0; b < Ages && unasked > 0.01; b++ {
		chance, time := f.wait(b)
		sum += float32(unasked * (float32(watched*chance) - float32(rent*time)))
		unasked *= 1 - chance
		if sum > best {
			best = sum
		}
	}
	return max(best, f.held(rent, &horizonWeights), f.held(float32(safeRent*rent), &safeWeights))
}

// held is the most that holding a byte for a set time saves.
func (f *Forecast) held(rent float32, weights *[Horizons]float32) (best float32) {
	var sum float32
	for h, rate := range f.Rates() {
		sum += float32((float32(f.Watched()*rate) - rent) * weights[h])
		if sum > best {
			best = sum
		}
	}
	return best
}

// horizonWeights are the lengths of the spans, with far ones discounted: by then a better use of the
// room may have come along, and the item could have been stored later with more known.
var horizonWeights, safeWeights = discounted(patience), discounted(safePatience)

func discounted(patience float32) (weights [Horizons]float32) {
	for h := range weights {
		weights[h] = patience * (expOf(-horizonEdges[h]/patience) - expOf(-horizonEdges[h+1]/patience))
	}
	return weights
}
