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
	// searchRuns of LRU share each reading of the history. Without a lower end they lie a factor of searchStep apart.
	searchRuns = 5
	searchStep = 4
	// The search ends when the capacity is known this closely and LRU's traffic is this close to the log's,
	// or else at searchLimit, since the traffic of a small trace moves in steps.
	capacityTolerance = 0.04
	trafficTolerance  = 0.005
	searchLimit       = 0.001
)

// match is a capacity, and the bytes that LRU misses with it.
type match struct{ capacity, missBytes int64 }

// matchLogged finds the least capacity from which on LRU misses no more than some bytes. If LRU cannot
// do as well with room for everything, it finds the least with which LRU does its best.
func (c *Config) matchLogged(ctx context.Context, history History, topo *topology.Topology, missBytes, catalogBytes int64) (match, error) {
	var low int64                                         // LRU misses more with this, unless it is zero
	high := match{capacity: 2 * min(catalogBytes, 1<<61)} // slices may reach past the bytes that were seen
	capacities := append(between(low, high.capacity), high.capacity)
	for first := true; len(capacities) > 0; first = false {
		results, err := c.runLRU(ctx, history, topo, capacities)
		if err != nil {
			return match{}, err
		}
		if first {
			missBytes = max(missBytes, results[len(results)-1].MissBytes)
		}
		for i, found := range slices.Backward(results) {
			if found.MissBytes > missBytes {
				low = capacities[i]
				break
			}
			high = match{capacities[i], found.MissBytes}
		}
		gap := 1 - float64(low)/float64(high.capacity)
		if gap < searchLimit || (gap < capacityTolerance && float64(high.missBytes) > (1-trafficTolerance)*float64(missBytes)) {
			break
		}
		capacities = between(low, high.capacity)
	}
	return high, nil
}

// between spreads capacities between two, in even ratios and rising. It leaves both out.
func between(low, high int64) (capacities []int64) {
	step := float64(searchStep)
	if low > 0 {
		step = math.Pow(float64(high)/float64(low), 1.0/(searchRuns+1))
	}
	for i := searchRuns; i > 0 && high-low > 1; i-- {
		capacity := int64(float64(high) / math.Pow(step, float64(i)))
		capacities = append(capacities, min(max(capacity, low+1), high-1))
	}
	return slices.Compact(capacities)
}

func (c *Config) runLRU(ctx context.Context, history History, topo *topology.Topology, capacities []int64) ([]result.Result, error) {
	lru, err := policy.Parse(result.Baseline)
	if err != nil {
		return nil, err
	}
	trial := Config{Policies: []policy.Spec{lru}, Warmup: c.Warmup, Segment: c.Segment, Slice: c.Slice}
	for _, capacity := range capacities {
		trial.Topologies = append(trial.Topologies, topo.WithCapacity(capacity))
	}
	report, err := Run(ctx, history, trial)
	if err != nil {
		return nil, err
	}
	return report.Results, nil
}
