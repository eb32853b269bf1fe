package forecast

import "example.com/foresite/internal/core/model"

// Tally sums positive amounts by pair. Going through it, or resetting it, takes time in proportion
// to the pairs that it holds. The zero value is empty.
type Tally struct {
	// Pairs lists the pairs with a sum, in the order in which they got one.
	Pairs []PairID
	// Sums is by pair. It is exported only to be persisted.
	Sums []float32
}

// Add adds an amount to a pair's sum. An amount that is not positive is ignored.
func (t *Tally) Add(pair PairID, amount float32) {
	if !(amount > 0) {
		return
	}
	sum := model.At(&t.Sums, pair)
	if *sum == 0 {
		t.Pairs = append(t.Pairs, pair)
	}
	*sum += amount
}

// Of is a pair's sum.
func (t *Tally) Of(pair PairID) float32 {
	if int(pair) >= len(t.Sums) {
		return 0
	}
	return t.Sums[pair]
}

func (t *Tally) total() (sum float64) {
	for _, pair := range t.Pairs {
		sum += float64(t.Sums[pair])
	}
	return sum
}

// Include adds another tally's sums.
func (t *Tally) Include(other *Tally) {
	for _, pair := range other.Pairs {
		t.Add(pair, other.Sums[pair])
	}
}

// Reset empties the tally.
func (t *Tally) Reset() {
	for _, pair := range t.Pairs {
		t.Sums[pair] = 0
	}
	t.Pairs = t.Pairs[:0]
}

// Drop takes some pairs out.
func (t *Tally) Drop(gone PairSet) {
	before := *t
	*t = Tally{}
	for _, pair := range before.Pairs {
		if !gone.Has(pair) {
			t.Add(pair, before.Sums[pair])
		}
	}
}
