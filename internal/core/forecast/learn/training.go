package learn

import "example.com/foresite/internal/core/model"

// Training has a budget by the wall clock, so a quiet region goes over its few examples many times,
// and a busy one spends little on each request.
const (
	batchSize       = 16
	drawsADay       = 40_000
	earlyDraws      = 100_000
	mostPerRequest  = 10
	leastPerRequest = 0.03
	// steadyRequests is the fewest that the average of the weights spans. Steps that go over the same few
	// examples again would not steady it.
	steadyRequests = 3200
	usualExamples  = 1 << 15
	// examplesADay keeps the examples' mean age at some days.
	examplesADay = 24_000
	// shrinkage holds the far spans, which few examples reach, near to the ones before them.
	shrinkage = 0.1
)

// trainingPlan is how a region trains. A large one has fresh examples enough to keep more, and to take
// fewer and longer steps.
type trainingPlan struct {
	examples     int
	examplesADay float64
	drawsADay    float64
	stepSize     float32
}

const (
	largeADay         = 100_000
	largeExamples     = 1 << 17
	largeExamplesADay = 80_000
	largeLessonsADay  = 16_000
	largeBoldness     = 2.3
)

func (l *Learner) trainingPlan() trainingPlan {
	if l.state.Clock.Step*largeADay < 1 {
		return trainingPlan{largeExamples, largeExamplesADay, largeLessonsADay, largeBoldness}
	}
	return trainingPlan{usualExamples, examplesADay, drawsADay, 1}
}

// train spends what a request has earned of the budget. Gap is the wall time since the last one.
func (l *Learner) train(gap float64) {
	s, plan := &l.state, l.trainingPlan()
	earned := leastPerRequest + float64(gap*plan.drawsADay)
	if s.Network.Steps*batchSize < earlyDraws {
		earned++
	}
	for s.Credit += min(earned, mostPerRequest); s.Credit >= batchSize; s.Credit -= batchSize {
		var batch [batchSize]*example
		for i := range batch {
			batch[i] = s.Examples.draw(&s.Random)
		}
		for _, e := range &batch {
			l.trainOn(e)
		}
		drawsPerRequest := min(leastPerRequest+float64(s.Clock.Step*plan.drawsADay), mostPerRequest)
		s.Network.step(plan.stepSize, min(mostAveraging, float32(batchSize/drawsPerRequest/steadyRequests)))
	}
}

func (l *Learner) trainOn(e *example) {
	s, in := &l.state, &l.pass
	e.recall(in)
	s.Network.Live.forward(in)
	raw := in.out
	correct(&in.out)
	var slopes [outputs]float32
	age := float32(s.Clock.Now - e.At)
	e.nextSlopes(age, &in.out, &slopes)
	// A forgotten pair's count stood still until it went, and forget has left that count in the example.
	requests := e.Total
	if e.Pair != 0 {
		requests = s.Ledger.pair(e.Pair).Total - e.Total
	}
	e.rateSlopes(age, float32(requests), &in.out, &slopes)
	uncorrect(&slopes)
	for o := Ages + 2; o < outputs; o++ {
		slopes[o] += float32(shrinkage * raw[o])
	}
	s.Network.learn(in, &slopes)
}

// settle ends the wait of a pair's examples, at a request.
func (l *Learner) settle(at pairID, p *pair) {
	for e := l.waiting(at, p); e != nil; e = l.waiting(at, p) {
		e.Lasted, p.Example = float32(l.state.Clock.Now-e.At), e.Before
	}
}

// outdate notes that news from elsewhere has replaced a pair's forecast.
func (l *Learner) outdate(at pairID, p *pair) {
	if e := l.waiting(at, p); e != nil && e.Outdated == 0 {
		e.Outdated = max(1e-9, float32(l.state.Clock.Now-e.At))
	}
}

// waiting is the latest example that awaits a pair's next request, or nil.
func (l *Learner) waiting(at pairID, p *pair) *example {
	if p.Example != 0 {
		if e := &l.state.Examples.All[p.Example-1]; e.Pair == at && e.Lasted < 0 {
			return e
		}
		p.Example = 0
	}
	return nil
}

// remember keeps the forecast just made as an example, as often as there is room for.
func (l *Learner) remember(at pairID, p *pair, before *[outputs]float32) {
	s, plan := &l.state, l.trainingPlan()
	if s.Examples.Added > 0 && len(s.Examples.All) > usualExamples/8 && s.Random.Float64() > s.Clock.Step*plan.examplesADay {
		return
	}
	place := s.Examples.room(plan.examples, &s.Random)
	if old := model.At(&s.Examples.All, place-1); old.Pair != 0 && old.Lasted < 0 {
		s.Examples.unlink(&s.Ledger.pair(old.Pair).Example, place)
	}
	e := example{At: s.Clock.Now, Lasted: -1, Pair: at, Total: p.Total, Before: p.Example}
	e.keep(&l.pass, before)
	s.Examples.put(place, &e)
	p.Example = place
}
