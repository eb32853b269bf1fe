package backtest

import (
	"context"
	"math"
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

const (
	// Until LRU has missed too much once, each reading of the history tries so many capacities, a factor apart.
	descentRuns   = 3
	descentFactor = 6
	// The search ends when the capacity is known this closely and LRU's traffic is this close to the log's,
	// or else at finestGap, since the traffic of a small trace moves in steps.
	capacityTolerance = 0.04
	trafficTolerance  = 0.005
	finestGap         = 0.001
)

// match is a capacity, and the bytes that LRU misses with it.
type match struct{ capacity, missBytes int64 }

// search closes in on the least capacity from which on LRU misses no more than a target.
type search struct {
	target int64
	// LRU misses more with low, unless that is zero, and no more with high.
	low, high match
	// astray says that the last guess narrowed the gap from one side only.
	astray bool
}

// matchLogged runs a search. If LRU cannot do as well even with room for everything, it finds the least
// capacity with which LRU does its best.
func (c *Config) matchLogged(ctx context.Context, history History, topo *topology.Topology, missBytes, catalogBytes int64) (match, error) {
	everything := 2 * min(catalogBytes, math.MaxInt64/4) // slices may reach past the bytes that were seen
	s := search{high: match{capacity: everything}}
	found, err := c.runLRU(ctx, history, topo, append(s.next(), everything))
	if err == nil {
		s.target = max(missBytes, found[len(found)-1].missBytes)
	}
	for err == nil && s.narrow(found) {
		found, err = c.runLRU(ctx, history, topo, s.next())
	}
	return s.high, err
}

// narrow takes runs of rising capacity, and reports whether more are needed.
func (s *search) narrow(runs []match) bool {
	before := *s
	for _, run := range slices.Backward(runs) {
		if run.missBytes > s.target {
			s.low = run
			break
		}
		s.high = run
	}
	s.astray = before.low.capacity > 0 && !before.astray && (s.low == before.low || s.high == before.high)
	gap := 1 - float64(s.low.capacity)/float64(s.high.capacity)
	near := gap < capacityTolerance && float64(s.high.missBytes) > (1-trafficTolerance)*float64(s.target)
	return !near && gap > finestGap && s.high.capacity-s.low.capacity > 1
}

// next lists the capacities to try, rising.
func (s *search) next() (capacities []int64) {
	try := func(capacity float64) {
		capacities = append(capacities, min(max(int64(capacity), s.low.capacity+1), s.high.capacity-1))
	}
	if s.low.capacity == 0 {
		for steps := descentRuns; steps > 0; steps-- {
			try(float64(s.high.capacity) / math.Pow(descentFactor, float64(steps)))
		}
		return slices.Compact(capacities)
	}
	// Traffic falls about evenly with the logarithm of capacity, so the answer is mostly within a margin
	// of that line. Where it was not, the curve bends, and the gap is cut in thirds.
	guess, margin := float64(s.low.missBytes-s.target)/float64(s.low.missBytes-s.high.missBytes), 0.06
	if s.astray {
		guess, margin = 1.0/2, 1.0/6
	}
	guess = min(max(guess, 2*margin), 1-2*margin)
	ratio := float64(s.high.capacity) / float64(s.low.capacity)
	try(float64(s.low.capacity) * math.Pow(ratio, guess-margin))
	try(float64(s.low.capacity) * math.Pow(ratio, guess+margin))
	return slices.Compact(capacities)
}

func (c *Config) runLRU(ctx context.Context, history History, topo *topology.Topology, capacities []int64) ([]match, error) {
	lru, err := policy.Parse(result.Baseline)
	if err != nil {
		return nil, err
	}
	trial := Config{Policies: []policy.Spec{lru}, Warmup: c.Warmup, Segment: c.Segment, Slice: c.Slice}
	for _, capacity := range capacities {
		trial.Topologies = append(trial.Topologies, topo.WithCapacity(capacity))
	}
	report, err := trial.playAll(ctx, history, nil)
	if err != nil {
		return nil, err
	}
	var runs []match
	for i, capacity := range capacities {
		runs = append(runs, match{capacity, report.Results[i].MissBytes})
	}
	return runs, nil
}
