package totals

import "example.com/foresite/internal/core/forecast/reach"

// series is the sessions or the bytes of a site or a region, step by step, and what has been fitted to them.
// Its forecast is a rate, times its profile and the weekday's factor.
type series struct {
	// Values is by the timeline's index. Start is the first that counts: a site may join late.
	Values []float32
	Start  int

	Profiles [dayKinds]profile
	Blends   [reach.Learnt]guesses
	// Doubts are as in reach.Interval.
	Doubts [reach.Learnt]float64
}

// amount is what came in some steps, and how much would have at a rate of one.
type amount struct{ Sum, Exposure float64 }

func (a amount) rate(otherwise float64) float64 {
	if a.Exposure <= 0 {
		return otherwise
	}
	return max(0, a.Sum) / a.Exposure
}

// usual is a step's demand at a rate of one.
func (s *series) usual(t *timeline, index int) float64 {
	at := t.moment(index)
	return s.Profiles[at.dayKind()][at.ofDay] * t.Week.factor(at.weekday)
}

// cumulated has, for each index, the amount before it.
type cumulated []amount

func (s *series) cumulate(t *timeline) cumulated {
	sums := make(cumulated, len(s.Values)+1)
	for i := s.Start; i < len(s.Values); i++ {
		sums[i+1] = amount{sums[i].Sum + float64(s.Values[i]), sums[i].Exposure + s.usual(t, i)*float64(t.Covered[i])}
	}
	return sums
}

// between is empty for steps that reach before the timeline.
func (c cumulated) between(from, to int) amount {
	if from < 0 {
		return amount{}
	}
	return amount{c[to].Sum - c[from].Sum, c[to].Exposure - c[from].Exposure}
}

// The guesses at a coming rate. The first are the recent rate, each with a memory four times as long as the last.
const (
	byQuarterHour = iota
	byHour
	byFourHours
	bySixteenHours
	byDays
	byYesterday
	byLastWeek
	// byParent is the rate of days, moved as the forecast of a larger series is, or as the region is advised.
	byParent
	guessKinds

	memories = byDays + 1
)

// guesses holds a rate, or a weight, for each.
type guesses [guessKinds]float64

func (g *guesses) blend(weights *guesses) (rate float64) {
	for kind, weight := range weights {
		rate += weight * g[kind]
	}
	return rate
}

// recent is the decayed amounts behind the first guesses.
type recent struct {
	amounts [memories]amount
	kept    [memories]float64
}

func newRecent() (r recent) {
	for memory := range r.kept {
		r.kept[memory] = reach.Kept(float64(int(1) << (2 * memory)))
	}
	return r
}

// add leaves the amounts as they are in a gap.
func (r *recent) add(step amount) {
	if step.Exposure <= 0 {
		return
	}
	for memory, kept := range r.kept {
		a := &r.amounts[memory]
		*a = amount{a.Sum*kept + step.Sum, a.Exposure*kept + step.Exposure}
	}
}

// quietExposure draws a short memory towards the longest, in hours so quiet that it holds next to nothing.
const quietExposure = 0.1

// guess is for so many steps from an index.
func (r *recent) guess(sums cumulated, index, steps int, parentLift float64) (g guesses) {
	slow := r.amounts[byDays].rate(0)
	steadied := func(a amount) float64 {
		return amount{a.Sum + quietExposure*slow, a.Exposure + quietExposure}.rate(slow)
	}
	for memory, a := range r.amounts {
		g[memory] = steadied(a)
	}
	g[byYesterday] = steadied(sums.between(index-daySteps, index-daySteps+steps))
	g[byLastWeek] = steadied(sums.between(index-weekSteps, index-weekSteps+steps))
	g[byParent] = slow * parentLift
	if parentLift == 0 {
		g[byParent] = (g[byHour] + g[byFourHours] + g[bySixteenHours]) / 3
	}
	return g
}

// outlook is a series' coming rate at each learnt horizon, and its lift: that rate over the rate of days.
type outlook struct{ rates, lifts [reach.Learnt]float64 }

func (s *series) look(t *timeline, parentLifts [reach.Learnt]float64) (o outlook) {
	sums, r := s.cumulate(t), newRecent()
	for i := s.Start; i < len(s.Values); i++ {
		r.add(sums.between(i, i+1))
	}
	for h, steps := range reach.Steps() {
		g := r.guess(sums, t.open(), steps, parentLifts[h])
		o.rates[h] = g.blend(&s.Blends[h])
		o.lifts[h] = lift(o.rates[h], &g)
	}
	return o
}

func lift(rate float64, g *guesses) float64 { return amount{rate, g[byDays]}.rate(1) }

// expect is the amount in so many minutes from a minute of the open step.
func (s *series) expect(t *timeline, o *outlook, intoStep, minutes int64) float64 {
	usual := 0.0
	for i, from := t.open(), -intoStep; from < minutes; i, from = i+1, from+reach.StepMinutes {
		shared := min(minutes, from+reach.StepMinutes) - max(0, from)
		usual += s.usual(t, i) * float64(shared) / reach.StepMinutes
	}
	return usual * reach.MixOf(minutes).Of(o.rates)
}
