package learn

// The prior is the forecast before anything is learned: each count's rate goes on for about as long
// as the count remembers. The network learns a factor on it.

// priorMix is the weight of each count's rate in each output.
var priorMix = func() (mix [outputs]counts) {
	for o := range mix {
		age := middleOf(o)
		var total float32
		for k := range scales {
			// A count says little about ages beyond its memory, and noisy things about those far within it.
			ratio := age / memoryOf(k)
			mix[o][k] = sqrtOf(sqrtOf(ratio)) / (1 + float32(8*ratio*sqrtOf(ratio)))
			if ratio < 1 {
				mix[o][k] *= expOf(float32(0.1 * logOf(1/ratio)))
			}
			total += mix[o][k]
		}
		for k := range scales {
			mix[o][k] /= total
		}
	}
	return mix
}()

func middleOf(output int) float32 {
	if output < Ages {
		return ageMiddle(output)
	}
	return (horizonEdges[output-Ages] + horizonEdges[output-Ages+1]) / 2
}

// prior works out each output from the rates of the counts. Evidence is the requests behind them.
func prior(rates, far *counts, evidence float32, out *[outputs]float32) {
	doubt := 1 / evidence
	for o := range out {
		if o == Ages {
			rates = far
		}
		mix := &priorMix[o]
		rate := (float32(mix[0]*rates[0]) + float32(mix[1]*rates[1])) + (float32(mix[2]*rates[2]) + float32(mix[3]*rates[3])) +
			(float32(mix[4]*rates[4]) + float32(mix[5]*rates[5])) + (float32(mix[6]*rates[6]) + float32(mix[7]*rates[7])) + 1e-4
		if o < Ages { // a long silence outweighs any count
			rate /= 1 + float32(float32(rate*ageMiddle(o))*doubt)
		}
		out[o] = rate
	}
}
