package learn

import "math"

// scales is the number of memories that a count has. Each is four times the one before.
const scales = 8

// longestMemory is the mean age of what the slowest count remembers. The quickest's is under 6 minutes.
const longestMemory = 64.0

// counts are requests that fade exponentially, the quickest first.
type counts [scales]float32

// A time is rounded to one of so many steps in each factor of four, and to a range of so many such factors.
const (
	fadingSteps = 64
	fadingRange = 20
	// leastElapsed is under a millisecond, and the range ends after 44 years.
	leastElapsed = 1.0 / (1 << 28)
)

// fadings has what is left of the slowest count after each time. The next quicker count has faded
// as much after a quarter of the time, so a time's shares lie side by side, the quickest first.
var fadings = func() (left [fadingSteps][fadingRange + scales]float32) {
	for step := range left {
		elapsed := math.Float64frombits(math.Float64bits(leastElapsed) + uint64(2*step+1)<<(stepShift-1))
		for i := len(left[step]) - 1; i >= 0; i, elapsed = i-1, 4*elapsed {
			left[step][i] = float32(decayed(elapsed / longestMemory))
		}
	}
	return left
}()

// stepShift leaves a float64 its exponent, and the bits that divide a factor of two into 32 steps.
const stepShift = 52 - 5

// decayed is e to the -x, or zero once that is negligible.
func decayed(x float64) float64 {
	if x > 14 {
		return 0
	}
	x /= 64
	left := 1 / (1 + float64(x*(1+float64(x*(0.5+float64(x*(1.0/6)))))))
	for range 6 {
		left *= left
	}
	return left
}

// fading is the share of each count that is left after a time.
func fading(elapsed float64) *counts {
	steps := int64(math.Float64bits(elapsed))>>stepShift - int64(math.Float64bits(leastElapsed)>>stepShift)
	at := uint(min(max(steps, 0), fadingSteps*(fadingRange+1)-1))
	return (*counts)(fadings[at%fadingSteps][fadingRange-at/fadingSteps:])
}

// tally holds counts as of the last request.
type tally struct {
	Counts counts
	At     float64
}

func (t *tally) at(now float64) (left counts) {
	for k, share := range fading(now - t.At) {
		left[k] = share * t.Counts[k]
	}
	return left
}

func (t *tally) add(now float64) {
	for k, share := range fading(now - t.At) {
		t.Counts[k] = float32(t.Counts[k]*share) + 1
	}
	t.At = now
}

func memoryOf(scale int) float32 { return longestMemory / float32(int(1)<<(2*(scales-1-scale))) }
