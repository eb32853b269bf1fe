package learn

import "example.com/foresite/internal/core/model"

// optimizer trains a network by RMSProp. Predictions use a moving average of its weights, which is
// far steadier: a cache ranks items that were priced hours apart, so jitter would cost it bytes.
type optimizer struct {
	Live, Average, Squares weights
	Steps                  int64
	gradient               weights
}

func newOptimizer(random *model.Random) optimizer {
	live := newWeights(random)
	return optimizer{Live: live, Average: append(weights(nil), live...), Squares: make(weights, len(live))}
}

// admit makes room for a category's biases, which start as those of no category.
func (o *optimizer) admit(category int) {
	for len(o.Live) <= categoriesAt+category*hidden {
		for _, w := range []*weights{&o.Live, &o.Average, &o.Squares} {
			*w = append(*w, (*w)[categoriesAt:categoriesAt+hidden]...)
		}
	}
}

// learn adds one example's slopes to the next step. The pass must be one of the live weights.
func (o *optimizer) learn(p *pass, slopes *[outputs]float32) {
	model.At((*[]float32)(&o.gradient), len(o.Live)-1)
	o.Live.backward(p, slopes, o.gradient)
}

const (
	learningRate = 0.003
	// The rate falls to a quarter over some multiples of this many steps.
	settlingSteps = 5000
	weightDecay   = 0.01
	mostAveraging = 0.003
	// damping keeps a weight that seldom has a slope from taking large steps.
	damping = 0.1
)

// step moves the live weights. Averaging is the share of the way that the average then follows them.
func (o *optimizer) step(boldness, averaging float32) {
	o.Steps++
	steps := float32(o.Steps)
	rate := boldness * learningRate * max(0.25, 1/sqrtOf(1+steps/settlingSteps))
	fresh, follow := max(0.005, 1/steps), max(averaging, min(1, 10/steps))
	kept := 1 - float32(rate*weightDecay)
	live, average, squares := o.Live[:len(o.gradient)], o.Average[:len(o.gradient)], o.Squares[:len(o.gradient)]
	for i, slope := range o.gradient {
		// The small terms keep an unused weight from sinking into slow, denormal numbers.
		squares[i] += float32(fresh * (float32(slope*slope) + damping - squares[i]))
		live[i] = float32(live[i]*kept) - float32(rate*slope)/sqrtOf(squares[i]) + 1e-20
		average[i] += float32(follow * (live[i] - average[i]))
	}
	clear(o.gradient)
}
