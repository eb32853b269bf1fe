package auto

const (
	budgetSlice  = 600 // seconds
	budgetSlices = 24*3600/budgetSlice + 1
)

const (
	// budgetAim is the share of the budget that the price steers towards. The rest is room for surprises.
	budgetAim = 0.85
	// priceGain is how quickly the price follows the gap from that aim, in each slice.
	priceGain = 0.01
)

// writeBudget caps a site's writes in any 24 hours, from when it has first been full. It also puts a
// price on a written byte that keeps them a little under the cap, so that the best fills get the budget
// and not the earliest.
type writeBudget struct {
	Full    bool
	Slices  [budgetSlices]int64
	Current int64
	Spent   int64
	Price   float32
}

// allows reports whether a write fits under a cap, which is zero for none.
func (b *writeBudget) allows(second, size int64, limit float64, crowded bool) bool {
	if limit == 0 {
		return true
	}
	if !b.Full {
		b.Full, b.Current = crowded, second/budgetSlice
	}
	for b.Current = max(b.Current, second/budgetSlice-budgetSlices); b.Current < second/budgetSlice; {
		pressure := float64(b.Spent)/limit - budgetAim
		b.Price = max(0, b.Price+float32(priceGain*pressure*float64(b.Price+0.3)))
		b.Current++
		oldest := b.slice()
		b.Spent, *oldest = b.Spent-*oldest, 0
	}
	return !b.Full || float64(b.Spent+size) <= limit
}

func (b *writeBudget) slice() *int64 {
	return &b.Slices[(b.Current%budgetSlices+budgetSlices)%budgetSlices]
}

func (b *writeBudget) spend(size int64) {
	if b.Full {
		*b.slice() += size
		b.Spent += size
	}
}
