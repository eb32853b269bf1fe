package bound

import (
	"context"
	"math"
	"math/bits"
)

// These settings decide only how tight the bound is: it holds at any prices.
const (
	bisections = 8
	steps      = 40
	// periodsPerStay is the number of prices within the longest stay that one hit pays for. That is a
	// price an hour where such a stay lasts two or three days, and more often in a smaller cache.
	periodsPerStay = 64
	// The steps shrink from the first to this share of it.
	lastPace = 0.05
	// shiftWeight damps the moving of rent between periods, which overshoots from about 0.5.
	shiftWeight = 0.15
)

// bound is the best bound that a search over prices finds for a capacity.
func (s *site) bound(ctx context.Context, capacity int64) (float64, error) {
	flat := newRelaxation(s, capacity, uint(bits.Len(uint(len(s.requests)))))
	best := flat.evaluate()
	if s.holdsAll(capacity) {
		return best, nil
	}
	price, flatBest := flat.bisect()
	best = max(best, flatBest)

	varying := newRelaxation(s, capacity, uint(max(math.Log2(1/price/periodsPerStay), 0)))
	for i := range varying.prices {
		varying.prices[i] = price
	}
	for step := range steps {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		best = max(best, varying.evaluate())
		varying.climb(math.Pow(lastPace, float64(step)/steps), price)
	}
	return best, nil
}

// holdsAll reports whether all the items that can be stored fit together, so that room is free.
func (s *site) holdsAll(capacity int64) bool {
	free := capacity
	for _, it := range s.items {
		if it.size <= capacity {
			free -= it.size
			if free < 0 {
				return false
			}
		}
	}
	return true
}

// bisect finds the one price at which the site is full on average, and the best bound on the way.
func (r *relaxation) bisect() (price, best float64) {
	low, high := 0.5/float64(len(r.requests)), 1.0
	for range bisections {
		r.prices[0] = math.Sqrt(low * high)
		best = max(best, r.evaluate())
		if r.excess[0] > 0 {
			low = r.prices[0]
		} else {
			high = r.prices[0]
		}
	}
	return math.Sqrt(low * high), best
}

// climb takes two projected subgradient steps, scaled by a typical price. The first raises the prices
// of overfull periods. Alone it is slow, since a copy stays for many periods and feels only their sum.
// So the second steps in the running sum of the prices, which moves rent from a period to a fuller
// neighbour.
func (r *relaxation) climb(pace, typical float64) {
	full := float64(int(1) << r.shift)
	gradient := func(i int) float64 {
		if i == len(r.excess) {
			return 0
		}
		return r.excess[i] * r.ticks(i) / full
	}
	sums, sum := r.prices, 0.0
	for i, price := range r.prices {
		sum += max(price+pace*typical*min(r.excess[i], 1), 0)
		sums[i] = sum + pace*shiftWeight*(gradient(i)-gradient(i+1))/(typical*full*full)
	}
	monotone(sums)
	last := 0.0
	for i, next := range sums {
		next = max(next, last)
		r.prices[i], last = next-last, next
	}
}

// monotone replaces values with the nearest sequence that never falls, by pooling adjacent violators.
func monotone(values []float64) {
	type pool struct {
		mean  float64
		count int
	}
	pools := make([]pool, 0, len(values))
	for _, value := range values {
		top := pool{value, 1}
		for len(pools) > 0 && pools[len(pools)-1].mean > top.mean {
			under := pools[len(pools)-1]
			pools = pools[:len(pools)-1]
			count := under.count + top.count
			top = pool{(under.mean*float64(under.count) + top.mean*float64(top.count)) / float64(count), count}
		}
		pools = append(pools, top)
	}
	for _, p := range pools {
		for i := range p.count {
			values[i] = p.mean
		}
		values = values[p.count:]
	}
}
