package backtest

import (
	"math"
	"slices"

	"example.com/foresite/internal/core/policy"
)

// diskGrowth is small enough to tell of the next TB, and large enough for the saving to stand out from chance.
const diskGrowth = 0.25

// largerRun is the default policy, or else the first, with more disk at every site. It is nil if none is wanted.
func (c *Config) largerRun() *run {
	topo := c.Topologies[0]
	if !c.MoreDisk || len(c.Topologies) > 1 || !topo.Priced() {
		return nil
	}
	spec := c.Policies[max(0, slices.IndexFunc(c.Policies, func(s policy.Spec) bool { return s.String() == policy.Default }))]
	larger := topo.WithCapacity(0) // for sites of its own
	for _, id := range topo.CacheSites() {
		site := topo.Sites[id]
		site.Capacity += min(int64(float64(site.Capacity)*diskGrowth), math.MaxInt64-site.Capacity)
		if site.Pool.Boxes > 0 {
			site.Pool.Storage = site.Capacity / int64(site.Pool.Boxes)
		}
		larger.Sites[id] = site
	}
	plain := *c
	plain.Metrics, plain.Discovery = false, false
	return newRun(spec, larger, &plain)
}
