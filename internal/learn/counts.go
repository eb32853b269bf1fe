package learn

// scales is the number of memories that a count has. Each is four times the one before.
const scales = 8

// longestMemory is the mean age of what the slowest count remembers. The quickest's is under 6 minutes.
const longestMemory = 64.0

// counts are requests that fade exponentially, the quickest first.
type counts [scales]float32

// fading is the share of each count that is left after a time.
func fading(elapsed float64) (left counts) {
	x := elapsed / longestMemory
	// This fraction follows e to the -x closely while that matters. Squaring gives the other scales.
	share := 1 / (1 + float64(x*(1+float64(x*(0.5+float64(x*(1.0/6)))))))
	for k := scales - 1; k >= 0 && share > 1e-6; k-- {
		left[k] = float32(share)
		share *= share
		share *= share
	}
	return left
}

// tally holds counts as of the last request.
type tally struct {
	Counts counts
	At     float64
}

func (t *tally) at(now float64) counts {
	left := fading(now - t.At)
	for k := range left {
		left[k] *= t.Counts[k]
	}
	return left
}

func (t *tally) add(now float64) {
	left := fading(now - t.At)
	for k := range left {
		t.Counts[k] = float32(t.Counts[k]*left[k]) + 1
	}
	t.At = now
}

func memoryOf(scale int) float32 { return longestMemory / float32(int(1)<<(2*(scales-1-scale))) }
