package shares

import (
	"math"

	"example.com/foresite/internal/core/forecast/reach"
)

const (
	// exampleHalfLife, in steps, lets each weekday have its say.
	exampleHalfLife = 7 * reach.DaySteps
	// firstTrust is about how many sessions the first weights count for.
	firstTrust = 20
	// firstDoubt is as in reach.Interval: a title's forecast is off by a third, beyond chance.
	firstDoubt = 0.1
	// leastTelling is the sessions that must be expected, for an outcome to say more of the doubt than of chance.
	leastTelling = 3
	// doubtStep is how far each of those moves the doubt's logarithm, and mostDoubt how far they all do.
	doubtStep = 0.05
	mostDoubt = 4
)

// classModel is a least-squares fit of weights that are not negative.
type classModel struct {
	// Products sums those of each two features, and Targets those of a feature and the outcome.
	Products [featureKinds][featureKinds]float64
	Targets  [featureKinds]float64
	// Changes are the weights, less the first ones.
	Changes [featureKinds]float64
	// LogDoubt is the logarithm of its doubt over firstDoubt.
	LogDoubt float64
}

type horizonModel struct{ Classes [classes]classModel }

// firstWeights hold until a class has shown otherwise. A young title goes by its fading, and an old one by its memories.
func firstWeights(class int) [featureKinds]float64 {
	if class/popularityClasses < ageClasses-1 {
		return [featureKinds]float64{1: 0.05, 2: 0.05, byFading: 0.8}
	}
	return [featureKinds]float64{0.05, 0.15, 0.25, 0.3, 0.15}
}

func (m *classModel) rate(class int, f *features) (rate float64) {
	for kind, first := range firstWeights(class) {
		rate += (first + m.Changes[kind]) * float64(f[kind])
	}
	return rate
}

func (m *classModel) doubt() float64 { return firstDoubt * math.Exp(m.LogDoubt) }

// learn takes in that a title had so many sessions, in a span with so much exposure. So many examples overlap in it.
func (m *classModel) learn(class int, f *features, sessions, exposure, overlap float64) {
	if exposure <= 0 {
		return
	}
	// The floor keeps weights that have fallen to zero from giving the next example all the say.
	expected := exposure * (m.rate(class, f) + float64(f[longest]+f[bySingle])/10)
	weight := 1 / (expected + firstDoubt*expected*expected) / overlap
	for a := range f {
		weighted := weight * exposure * float64(f[a])
		m.Targets[a] += weighted * sessions
		for b := range a + 1 {
			m.Products[a][b] += weighted * exposure * float64(f[b])
		}
	}
	if rate := m.rate(class, f); rate*exposure >= leastTelling {
		step := doubtStep * (reach.Coverage - 1)
		if reach.DoubtToHold(rate*exposure, sessions) > m.doubt() {
			step += doubtStep
		}
		m.LogDoubt = min(mostDoubt, max(-mostDoubt, m.LogDoubt+step))
	}
}

func (h *horizonModel) decay(steps int64) {
	kept := math.Pow(reach.Kept(exampleHalfLife), float64(steps))
	for c := range h.Classes {
		m := &h.Classes[c]
		for a := range m.Products {
			m.Targets[a] *= kept
			for b := range a + 1 {
				m.Products[a][b] *= kept
			}
		}
	}
}

// refit takes a few rounds of coordinate descent from the last step's weights.
func (h *horizonModel) refit(steps int64) {
	h.decay(steps)
	const rounds = 4
	for c := range h.Classes {
		m, first := &h.Classes[c], firstWeights(c)
		for range rounds {
			for a := range m.Changes {
				slope := firstTrust*m.Changes[a] - m.Targets[a]
				for b := range m.Changes {
					slope += m.Products[max(a, b)][min(a, b)] * (first[b] + m.Changes[b])
				}
				m.Changes[a] = max(-first[a], m.Changes[a]-slope/(m.Products[a][a]+firstTrust))
			}
		}
	}
}
