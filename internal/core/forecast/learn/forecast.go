package learn

// A forecast has a rate for each of these many spans of time.
const (
	Ages     = 11
	Horizons = 5
	// Terms is the length of a Forecast.
	Terms = Ages + Horizons + 3
)

// ageEdges bound the spans of Forecast.Next. Each is three times the one before.
var ageEdges = func() (edges [Ages + 1]float32) {
	edges[1] = minute
	for b := 2; b <= Ages; b++ {
		edges[b] = 3 * edges[b-1]
	}
	return edges
}()

// horizonEdges bound the spans of Forecast.Rates.
var horizonEdges = [Horizons + 1]float32{0, 0.25, 1, 3, 9, 27}

// ageMiddle is the geometric middle of a span of ages.
func ageMiddle(b int) float32 { return ageEdges[b+1] * 0.57735 }

// Forecast is what is expected of an item at a site, from the moment that it was made. It covers every
// time scale at once, so nobody has to choose a horizon. It travels as the terms of a penalty row.
type Forecast [Terms]float32

// Next is the rate of the next request at each age, if none has come by then.
func (f *Forecast) Next() *[Ages]float32 { return (*[Ages]float32)(f[:]) }

// Rates is the rate of all requests in each span to come.
func (f *Forecast) Rates() *[Horizons]float32 { return (*[Horizons]float32)(f[Ages:]) }

const (
	watchedTerm  = Ages + Horizons
	evidenceTerm = watchedTerm + 1
	ageTerm      = evidenceTerm + 1
)

// Age is how long before it was sent the forecast begins. It is zero unless the forecast is a revision.
func (f *Forecast) Age() float64 { return float64(f[ageTerm]) }

// Watched is the share of the item that a viewer pulls.
func (f *Forecast) Watched() float32 { return f[watchedTerm] }

// Requests is the number expected between two ages.
func (f *Forecast) Requests(from, to float32) (sum float32) {
	for h, rate := range f.Rates() {
		sum += float32(rate * overlap(from, to, horizonEdges[h], horizonEdges[h+1]))
	}
	return sum
}

// Aged is what is left of the forecast when some time has passed without a request.
func (f *Forecast) Aged(age float32) Forecast {
	aged, later := *f, 0
	for b := range Ages {
		for later < Ages-1 && age+ageMiddle(b) > ageEdges[later+1] {
			later++
		}
		aged[b] = f[later]
	}
	silence := f.silence(age)
	for h := range Horizons {
		from, to := horizonEdges[h], horizonEdges[h+1]
		aged.Rates()[h] = f.Requests(age+from, age+to) / (to - from) / silence
	}
	return aged
}

// Scaled is the forecast for an item that gets so many requests for each of this one's, and of which that share is watched.
func (f *Forecast) Scaled(requests, watched float32) Forecast {
	scaled := *f
	for i := range outputs {
		scaled[i] *= requests
	}
	scaled[watchedTerm], scaled[evidenceTerm] = watched, float32(f[evidenceTerm]*requests)+1e-9
	return scaled
}

// silence is the factor by which the rates have fallen when some time has passed without a request.
func (f *Forecast) silence(age float32) float32 {
	return 1 + float32(f.Requests(0, age)*silenceWeight)/f[evidenceTerm]
}

func overlap(from, to, low, high float32) float32 {
	return clamp(to, low, high) - clamp(from, low, high)
}

// correct turns the network's outputs into factors on the prior. Each output adds to the one before,
// so a far span that nothing has reached yet borrows from the nearer ones.
func correct(out *[outputs]float32) {
	const limit = 12
	var sum float32
	for o := range out {
		if o == Ages {
			sum = 0
		}
		sum += out[o]
		out[o] = clamp(sum, -limit, limit)
	}
}

// uncorrect is the step back through correct, for slopes.
func uncorrect(slopes *[outputs]float32) {
	for o := outputs - 2; o >= 0; o-- {
		if o != Ages-1 {
			slopes[o] += slopes[o+1]
		}
	}
}
