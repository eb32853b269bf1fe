package learn

import "example.com/foresite/internal/core/model"

const (
	recentExamples = 4096
	// recentDraws is how many draws in 256 are from the recent examples.
	recentDraws = 64
	// countWeight is how much the number of requests matters in training, beside the wait for the next.
	countWeight = 0.5
	// afterNews is how much of a wait counts once requests elsewhere have outdated its forecast. Were it
	// nothing, no wait would be seen to its end for an item that goes round the sites.
	afterNews = 0.125
)

// fixedPoint is the scale at which an example keeps its numbers, in half the space of floats.
const fixedPoint = 1024

// example is a past forecast's inputs. It can be learned from at any age, with what has happened by then.
type example struct {
	In    [inputs]int16
	Prior [outputs]int16 // logarithms
	At    float64
	// Lasted is the time until the pair's next request, or negative before that. Outdated is the time
	// until news from elsewhere replaced the forecast, or zero.
	Lasted         float32
	Outdated       float32
	Used, Category uint8
	// Total is the pair's count of requests at the time.
	Pair  pairID
	Total uint32
	// Before is the pair's previous example that still waits, counted from 1.
	Before int32
}

// examples is a sample of past forecasts. A new one replaces one at random, so that most are recent
// and some are old enough to show the far future.
type examples struct {
	All    []example
	Recent []int32
	Added  int
	// Replaced is the place that was last used again.
	Replaced int
}

// room is the place for a new example, counted from 1. It may be taken. Neighbours are replaced in
// runs, which spares a wait for memory at each.
func (x *examples) room(most int, random *model.Random) int32 {
	const run = 16
	if len(x.All) < most {
		return int32(len(x.All) + 1)
	}
	if x.Added%run == 0 {
		x.Replaced = int(random.Uint64() % uint64(len(x.All)))
	}
	x.Replaced = (x.Replaced + 1) % len(x.All)
	return int32(x.Replaced + 1)
}

func (x *examples) put(place int32, e *example) {
	*model.At(&x.All, place-1) = *e
	*model.At(&x.Recent, x.Added%recentExamples) = place - 1
	x.Added++
}

// unlink takes an example out of the chain of those that wait.
func (x *examples) unlink(link *int32, place int32) {
	for *link != 0 && *link != place {
		link = &x.All[*link-1].Before
	}
	*link = x.All[place-1].Before
}

// draw favours the newest examples, so that a change of habits shows soon.
func (x *examples) draw(random *model.Random) *example {
	n := random.Uint64()
	if n&255 < recentDraws {
		return &x.All[x.Recent[(n>>8)%uint64(len(x.Recent))]]
	}
	return &x.All[(n>>8)%uint64(len(x.All))]
}

func (e *example) keep(in *pass, before *[outputs]float32) {
	e.Used, e.Category = uint8(in.used), uint8(in.category)
	for i, v := range in.in[:in.used] {
		e.In[i] = int16(clamp(v, -30, 30) * fixedPoint)
	}
	for o, rate := range before {
		e.Prior[o] = int16(roughLog(rate) * fixedPoint)
	}
}

func (e *example) recall(in *pass) {
	in.used, in.category = int(e.Used), int(e.Category)
	for i, v := range e.In[:e.Used] {
		in.in[i] = float32(v) * (1.0 / fixedPoint)
	}
}

func (e *example) rate(output int, correction *[outputs]float32) float32 {
	return roughExp(float32(float32(e.Prior[output])*(1.0/fixedPoint)) + correction[output])
}

// nextSlopes sets the slopes of the Poisson loss of the wait for the next request. A wait that is not
// over counts for the time that it has lasted, so that quick answers bring no bias.
func (e *example) nextSlopes(age float32, correction, slopes *[outputs]float32) {
	if e.Lasted >= 0 {
		age = e.Lasted
	}
	current, weight := age, float32(1)
	if e.Outdated > 0 {
		current, weight = e.Outdated, afterNews
	}
	for b := range Ages {
		all, full := overlap(0, age, ageEdges[b], ageEdges[b+1]), overlap(0, current, ageEdges[b], ageEdges[b+1])
		slopes[b] = clamp(e.rate(b, correction)*(full+float32(afterNews*(all-full))), 0, 8)
		if age <= ageEdges[b+1] {
			if e.Lasted >= 0 {
				slopes[b] -= weight
			}
			return
		}
	}
}

// rateSlopes does the same for the number of requests since. It scales a large count down, since
// the items that a cache is unsure of are not the hot ones.
func (e *example) rateSlopes(age, requests float32, correction, slopes *[outputs]float32) {
	// A forecast made when the log was young rested on counts that were too short to teach the far future.
	if age > horizonEdges[Horizons] || age > float32(e.At)+0.5 {
		return
	}
	expected := float32(1e-9)
	for h := 0; h < Horizons && horizonEdges[h] < age; h++ {
		slopes[Ages+h] = e.rate(Ages+h, correction) * overlap(0, age, horizonEdges[h], horizonEdges[h+1])
		expected += slopes[Ages+h]
	}
	scale := countWeight * clamp((expected-requests)/(1+float32(0.25*expected)), -30, 30) / expected
	for h := range Horizons {
		slopes[Ages+h] *= scale
	}
}
