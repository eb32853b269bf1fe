package learn

import (
	"math"

	"example.com/foresite/internal/core/model"
)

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
	// Only so many hidden units are above zero, and active lists them.
	actives int
	active  [hidden]uint8
	out     [outputs]float32
}

// drawsPerUnit is more than there are inputs, so that adding or dropping the last ones changes no other weight.
const drawsPerUnit = 34

// newWeights starts with outputs of zero, so that an untrained network leaves the prior as it is.
func newWeights(random *model.Random) weights {
	w := make(weights, categoriesAt+hidden)
	for i := range hidden * drawsPerUnit {
		weight := float32(0.7 * (random.Float64() - 0.5))
		if unit, input := i/drawsPerUnit, i%drawsPerUnit; input < inputs {
			w[unit*inputs+input] = weight
		}
	}
	return w
}

// A layer is worked out so many rows at a time, which keeps the processor's adders busy.
const block = 4

func (w weights) forward(p *pass) {
	for j := 0; j < hidden; j += block {
		p.hidden[j], p.hidden[j+1], p.hidden[j+2], p.hidden[j+3] = sumInputs((*[block * inputs]float32)(w[j*inputs:]), p)
	}
	count := 0
	for j, bias := range (*[hidden]float32)(w[categoriesAt+p.category*hidden:]) {
		value := positive(p.hidden[j] + bias)
		p.hidden[j], p.active[count%hidden] = value, uint8(j)
		if math.Float32bits(value) != 0 {
			count++
		}
	}
	p.actives = count
	p.out = [outputs]float32(w[biasesAt:])
	for o := 0; o < outputs; o += 2 * block {
		addHidden((*[2 * block * hidden]float32)(w[outputsAt+o*hidden:]), p, (*[2 * block]float32)(p.out[o:]))
	}
}

// sumInputs takes the inputs in twos. Their number is even.
func sumInputs(rows *[block * inputs]float32, p *pass) (a, b, c, d float32) {
	for i := 0; i < min(p.used, inputs-1); i += 2 {
		w, x, y := (*[(block-1)*inputs + 2]float32)(rows[i:]), p.in[i], p.in[i+1]
		a += float32(x*w[0]) + float32(y*w[1])
		b += float32(x*w[inputs]) + float32(y*w[inputs+1])
		c += float32(x*w[2*inputs]) + float32(y*w[2*inputs+1])
		d += float32(x*w[3*inputs]) + float32(y*w[3*inputs+1])
	}
	return a, b, c, d
}

func addHidden(rows *[2 * block * hidden]float32, p *pass, sums *[2 * block]float32) {
	a, b, c, d, e, f, g, h := sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7]
	for _, j := range p.active[:p.actives] {
		w, v := (*[(2*block-1)*hidden + 1]float32)(rows[j%hidden:]), p.hidden[j%hidden]
		a, b, c, d = a+float32(v*w[0]), b+float32(v*w[hidden]), c+float32(v*w[2*hidden]), d+float32(v*w[3*hidden])
		e, f, g, h = e+float32(v*w[4*hidden]), f+float32(v*w[5*hidden]), g+float32(v*w[6*hidden]), h+float32(v*w[7*hidden])
	}
	sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7] = a, b, c, d, e, f, g, h
}

// backward adds to gradient the slope of a loss, given its slope at each output.
func (w weights) backward(p *pass, slopes *[outputs]float32, gradient weights) {
	for o, slope := range slopes {
		gradient[biasesAt+o] += slope
	}
	for _, unit := range p.active[:p.actives] {
		j := int(unit % hidden)
		// A unit's weights in the outputs, which lie a row apart.
		type column = [(outputs-1)*hidden + 1]float32
		own, sums, value := (*column)(w[outputsAt+j:]), (*column)(gradient[outputsAt+j:]), p.hidden[j]
		var blame float32
		for o, slope := range slopes {
			sums[o*hidden] += float32(slope * value)
			blame += float32(slope * own[o*hidden])
		}
		gradient[categoriesAt+p.category*hidden+j] += blame
		row := gradient[j*inputs:][:p.used]
		for i, v := range p.in[:p.used] {
			row[i] += float32(blame * v)
		}
	}
}
