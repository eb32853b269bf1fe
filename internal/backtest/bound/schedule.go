package bound

// relaxation is one site's problem at one capacity, with rent in place of the limit. Prices are in
// bytes of miss traffic for a byte held for a tick, and are constant within periods of 1<<shift ticks.
type relaxation struct {
	*site
	capacity int64
	shift    uint

	prices []float64
	// excess is each period's mean bytes held over the capacity, as a share of the capacity, in the
	// last schedules. It is a subgradient of the bound.
	excess []float64

	periods []period
	choices []choice
}

// period has one more entry than prices, for the tick after the last.
type period struct {
	before, price float64 // the rent of all earlier ticks, and of each of its own
	// entered is the bytes that came less those that left, and late weighs them by their ticks into the period.
	entered, late float64
}

// choice records the cheapest ways to reach a request.
type choice struct {
	held bool // holding the item is cheaper than streaming it
	kept bool // if it is held, keeping the last copy is cheaper than storing another
}

func newRelaxation(s *site, capacity int64, shift uint) *relaxation {
	n := (len(s.requests)-1)>>shift + 1
	return &relaxation{
		site: s, capacity: capacity, shift: shift, prices: make([]float64, n), excess: make([]float64, n),
		periods: make([]period, n+1), choices: make([]choice, s.longest),
	}
}

// ticks is the length of a period. The last may be short.
func (r *relaxation) ticks(period int) float64 {
	return float64(min(1<<r.shift, len(r.requests)-period<<r.shift))
}

// evaluate returns the bound at the current prices, and sets excess.
func (r *relaxation) evaluate() float64 {
	rent := 0.0
	for i, price := range r.prices {
		r.periods[i] = period{before: rent, price: price}
		rent += price * r.ticks(i)
	}
	cost := 0.0
	for i := range r.items {
		cost += r.schedule(&r.items[i])
	}
	held, capacity := 0.0, float64(r.capacity)
	for i := range r.excess {
		held += r.periods[i].entered
		r.excess[i] = (held-r.periods[i].late/r.ticks(i))/capacity - 1
	}
	const roundingError = 1e-9
	return cost - capacity*rent - roundingError*(cost+capacity*rent)
}

// schedule returns the cost of an item's cheapest schedule, and adds it to the periods. A copy is best
// stored at a request, by a fill or a prefetch alike, and pays rent from that tick to its last hit.
func (r *relaxation) schedule(it *item) (cost float64) {
	if it.size > r.capacity {
		for _, q := range it.requests {
			cost += float64(q.bytes)
		}
		return cost
	}
	size, shift, mask := float64(it.size), r.shift&31, uint32(1)<<r.shift-1
	// premium is what it costs, beyond cost, to have a copy after the last request. Without a warm-up
	// there is no copy to keep at first, which a premium above the price of storing one expresses.
	premium, paid := 2*size, 0.0
	if r.stocked {
		premium = 0
	}
	choices := r.choices[:len(it.requests)]
	for i, q := range it.requests {
		p := &r.periods[q.tick>>shift]
		due := p.before + p.price*float64(q.tick&mask+1)
		hold, store, stream := premium+size*(due-paid), size+size*p.price, float64(q.bytes)
		kept := hold <= store
		if !kept {
			hold = store
		}
		held := hold < stream
		if held {
			stream = hold
		}
		cost, premium, paid = cost+stream, hold-stream, due
		choices[i] = choice{held, kept}
	}
	r.occupy(it)
	return cost
}

// occupy walks back through an item's choices to find the spans in which it is held.
func (r *relaxation) occupy(it *item) {
	size := float64(it.size)
	for i := len(it.requests) - 1; i >= 0; i-- {
		if !r.choices[i].held {
			continue
		}
		r.enter(it.requests[i].tick+1, -size)
		for i >= 0 && r.choices[i].kept {
			i--
		}
		if i < 0 {
			r.enter(0, size)
		} else {
			r.enter(it.requests[i].tick, size)
		}
	}
}

func (r *relaxation) enter(tick uint32, bytes float64) {
	p := &r.periods[tick>>r.shift]
	p.entered += bytes
	p.late += bytes * float64(tick&(1<<r.shift-1))
}
