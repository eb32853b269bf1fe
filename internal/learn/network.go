package learn

import "example.com/foresite/internal/core"

// The network has one hidden layer. Each category of items has biases of its own in it.
const (
	hidden     = 16
	outputs    = Ages + Horizons
	categories = 32

	outputsAt    = hidden * inputs
	biasesAt     = outputsAt + outputs*hidden
	categoriesAt = biasesAt + outputs
)

// weights are a network's parameters, or anything else of that shape, in one run. They grow as
// categories appear.
type weights []float32

// pass holds what one evaluation of the network computed.
type pass struct {
	in       [inputs]float32
	used     int // the inputs after these are zero
	category int
	hidden   [hidden]float32
	out      [outputs]float32
}

// newWeights starts with outputs of zero, so that an untrained network leaves the prior as it is.
func newWeights(random *core.Random) weights {
	w := make(weights, categoriesAt+hidden)
	for i := range outputsAt {
		w[i] = float32(0.7 * (random.Float64() - 0.5))
	}
	return w
}

func (w weights) forward(p *pass) {
	biases := (*[hidden]float32)(w[categoriesAt+p.category*hidden:])
	for j := 0; j < hidden; j += 4 {
		a, b, c, d := dot4(w[j*inputs:], inputs, p.in[:p.used])
		p.hidden[j], p.hidden[j+1] = positive(a+biases[j]), positive(b+biases[j+1])
		p.hidden[j+2], p.hidden[j+3] = positive(c+biases[j+2]), positive(d+biases[j+3])
	}
	for o := 0; o < outputs; o += 4 {
		p.out[o], p.out[o+1], p.out[o+2], p.out[o+3] = dot4(w[outputsAt+o*hidden:], hidden, p.hidden[:])
	}
	for o, bias := range (*[outputs]float32)(w[biasesAt:]) {
		p.out[o] += bias
	}
}

// dot4 multiplies four rows by a vector. Four sums at once keep the processor's adders busy.
func dot4(rows []float32, stride int, x []float32) (a, b, c, d float32) {
	r0, r1, r2, r3 := rows[:len(x)], rows[stride:][:len(x)], rows[2*stride:][:len(x)], rows[3*stride:][:len(x)]
	for i, v := range x {
		a += float32(r0[i] * v)
		b += float32(r1[i] * v)
		c += float32(r2[i] * v)
		d += float32(r3[i] * v)
	}
	return a, b, c, d
}

// backward adds to gradient the slope of a loss, given its slope at each output.
func (w weights) backward(p *pass, slopes *[outputs]float32, gradient weights) {
	var blame [hidden]float32
	for o, slope := range slopes {
		if slope == 0 {
			continue
		}
		gradient[biasesAt+o] += slope
		row, sums := (*[hidden]float32)(w[outputsAt+o*hidden:]), (*[hidden]float32)(gradient[outputsAt+o*hidden:])
		for j := range hidden {
			sums[j] += float32(slope * p.hidden[j])
			blame[j] += float32(slope * row[j])
		}
	}
	for j, slope := range blame {
		if p.hidden[j] == 0 {
			continue
		}
		gradient[categoriesAt+p.category*hidden+j] += slope
		sums := gradient[j*inputs:][:p.used]
		for i, v := range p.in[:p.used] {
			sums[i] += float32(slope * v)
		}
	}
}
