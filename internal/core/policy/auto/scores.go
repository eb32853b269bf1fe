package auto

import (
	"math"

	"example.com/foresite/internal/core/model"
)

const (
	// paybackDays is the time over which a fill is charged for the bytes that its viewer did not pull. Charged at
	// once, they would put a rule that stores little ahead whenever a cache is filling.
	paybackDays = 2
	// youngDays is how long the mood goes by the bytes moved. Until then no fill has had the time to show that it pays.
	youngDays = 2.5
	// The lead changes when the gap is so many times what chance would explain. It goes back to the forecasts more easily.
	leaveDoubt, returnDoubt = 2, 1
	waryDoubt, trustDoubt   = 1, 0
	// leastLead is the share of the leader's cost that a rival must also save, to be worth the upheaval.
	leastLead = 0.005
	// The scores span leastMemory requests, and copyMemory more for each copy in a miniature.
	leastMemory, copyMemory = 1000, 5
)

// scores say, by contender, what its misses on the sample have lately cost.
type scores struct {
	Leader int
	// Mood is the better of the forecasts' two.
	Mood int
	// Costs are fading bytes. Debts are those of fills that they do not have yet, as of the time At.
	// Moved has all bytes as soon as they are moved.
	Costs, Debts, Moved []float64
	At                  float64
	// Spreads sum the squares of the differences between two contenders' bytes for a request, the later one's first.
	Spreads [][]float64
}

func newScores(contenders int) scores {
	s := scores{Costs: make([]float64, contenders), Debts: make([]float64, contenders), Moved: make([]float64, contenders)}
	for i := range contenders {
		s.Spreads = append(s.Spreads, make([]float64, i+1))
	}
	return s
}

// age comes with each request.
func (s *scores) age(now float64, copies int) {
	const least = 1e-9 // keeps slow, denormal numbers away
	kept, due := 1-1/(leastMemory+float64(copyMemory*float64(copies))), min(1, (now-s.At)/paybackDays)
	s.At = now
	for i, spreads := range s.Spreads {
		paid := float64(s.Debts[i] * due)
		s.Debts[i] += least - paid
		s.Costs[i] = float64(s.Costs[i]*kept) + paid + least
		s.Moved[i] = float64(s.Moved[i]*kept) + least
		for j := range spreads {
			spreads[j] = float64(spreads[j]*kept*kept) + least
		}
	}
}

// book takes the event that says what a request delivered.
func (s *scores) book(made outcome, e *model.Event) {
	var moved [8]float64
	scale := float64(uint64(1) << made.Halvings)
	for i, spreads := range s.Spreads {
		if (made.Filled|made.Streamed)>>i&1 != 0 {
			moved[i] = float64(float64(e.Bytes) * scale)
			s.Costs[i] += moved[i]
		}
		if made.Filled>>i&1 != 0 {
			unpulled := float64(float64(e.Size-e.Bytes) * scale)
			s.Debts[i] += unpulled
			moved[i] += unpulled
		}
		s.Moved[i] += moved[i]
		for j := range spreads {
			spreads[j] += float64((moved[i] - moved[j]) * (moved[i] - moved[j]))
		}
	}
}

// ahead reports whether one contender's lead over another is so many times what chance would explain.
func (s *scores) ahead(costs []float64, one, other int, doubt float64) bool {
	return costs[other]-costs[one] > doubt*math.Sqrt(s.Spreads[max(one, other)][min(one, other)])
}

// judge settles the mood, and whether a rival beats it.
func (s *scores) judge() {
	costs := s.Costs
	if s.At < youngDays {
		costs = s.Moved
	}
	if s.Mood == trusting && s.ahead(costs, wary, trusting, waryDoubt) {
		s.Mood = wary
	} else if s.Mood == wary && s.ahead(costs, trusting, wary, trustDoubt) {
		s.Mood = trusting
	}
	if s.Leader < firstRival || s.ahead(s.Costs, s.Mood, s.Leader, returnDoubt) || s.ahead(s.Moved, s.Mood, s.Leader, returnDoubt) {
		s.Leader = s.Mood
	}
	// Costs flatter a rule that stores much, and Moved one that stores little. A rival must win by both.
	for rival := firstRival; rival < len(s.Costs); rival++ {
		if s.beats(s.Costs, rival) && s.beats(s.Moved, rival) {
			s.Leader = rival
		}
	}
}

func (s *scores) beats(costs []float64, rival int) bool {
	return s.ahead(costs, rival, s.Leader, leaveDoubt) && costs[rival] < (1-leastLead)*costs[s.Leader]
}
