package policy

import "example.com/foresite/internal/core/model"

const (
	sketchProbes = 4
	sketchLeast  = 1024
	sketchCap    = 255
)

// sketch is a count-min sketch with conservative updates, whose counts fade by halving. It grows with
// the number of copies held, which a capacity in bytes does not tell in advance.
type sketch struct {
	Counters []uint8 // a power of two of them
	Added    int
}

func (s *sketch) counter(key uint64, probe int) *uint8 {
	return &s.Counters[model.Mix(key+uint64(probe))&uint64(len(s.Counters)-1)]
}

func (s *sketch) estimate(key uint64) uint8 {
	if len(s.Counters) == 0 {
		return 0
	}
	least := uint8(sketchCap)
	for probe := range sketchProbes {
		least = min(least, *s.counter(key, probe))
	}
	return least
}

// add counts a request, and halves every count once there have been sample requests for each copy.
func (s *sketch) add(key uint64, copies, sample int) {
	period := max(1, copies) * sample
	if len(s.Counters) == 0 {
		s.Counters = make([]uint8, sketchLeast)
	}
	for len(s.Counters) < 2*period {
		s.Counters = append(s.Counters, s.Counters...) // both halves alike, so no estimate changes
	}
	if least := s.estimate(key); least < sketchCap {
		for probe := range sketchProbes {
			counter := s.counter(key, probe)
			*counter = max(*counter, least+1)
		}
	}
	s.Added++
	if s.Added >= period {
		s.Added /= 2
		s.halve(period)
	}
}

// halve also folds a table that has become too large, so that halving stays cheap for each request.
func (s *sketch) halve(period int) {
	for len(s.Counters) > max(sketchLeast, 8*period) {
		half := len(s.Counters) / 2
		for i, count := range s.Counters[half:] {
			s.Counters[i] = max(s.Counters[i], count)
		}
		s.Counters = s.Counters[:half]
	}
	for i := range s.Counters {
		s.Counters[i] /= 2
	}
}
