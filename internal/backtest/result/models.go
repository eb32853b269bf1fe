package result

import (
	"fmt"
	"strings"

	"example.com/foresite/internal/core/traffic"
)

// writePools adds the load of the sites that are pools of set-top boxes, if there are any.
func (r *Report) writePools(text *strings.Builder) {
	first := r.Results[0].Pools
	if first == nil {
		return
	}
	fmt.Fprintf(text, "\nPools of set-top boxes. Rates are means over the peak hours, %s.\n", first.PeakHours)
	t := &table{labels: 1}
	t.add("Policy", "Capacity", "Origin", "Without caches", "Saving", "Neighbourhood", "Busy misses")
	for _, result := range r.Results {
		load := result.Pools.Load
		t.add(result.label(), r.Size(float64(result.Capacity)), r.rate(load.Origin), r.rate(load.Uncached),
			percent(load.OriginSaving), r.rate(load.Neighbourhood), percent(traffic.Ratio(load.BusyMisses, load.Requests)))
	}
	t.write(text)
	text.WriteString("A busy miss found its copy on a box with no stream to spare. The first table counts it as a hit.\n")
}

// writeDiscovery adds the control traffic of each way of finding an item's holders, if it was counted.
func (r *Report) writeDiscovery(text *strings.Builder) {
	if r.Results[0].Discovery == nil {
		return
	}
	r.disownLinks(text)
	text.WriteString("\nFinding the holders of an item, for each miss.\n")
	t := &table{labels: 2}
	t.add("Policy", "Scheme", "Capacity", "Misses", "Messages", "Hops", "Hops waited for")
	for _, result := range r.Results {
		for _, cost := range result.Discovery {
			each := func(n int64) string { return fmt.Sprintf("%.2f", traffic.Ratio(n, cost.Lookups)) }
			t.add(result.label(), cost.Scheme, r.Size(float64(result.Capacity)), grouped(cost.Lookups),
				each(cost.Messages), each(cost.Hops), each(cost.WaitHops))
		}
	}
	t.write(text)
}
