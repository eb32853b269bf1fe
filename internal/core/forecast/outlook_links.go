package forecast

import "example.com/foresite/internal/core/topology"

// noteFlow comes before a report is recorded. After a day without any, the days before are of no use as a guide.
func (o *outlooks) noteFlow(minute int64) {
	if !o.state.HasFlows || minute > o.lastFlow()+Day {
		o.state.FirstFlow, o.state.HasFlows = minute, true
	}
}

// lastFlow is the minute after the latest that has been reported.
func (o *outlooks) lastFlow() int64 { return min(o.history.fpm.end, o.history.Now()) }

// predictLinks scales the same minutes of earlier days by how the last day reported went, against the days before it.
func (o *outlooks) predictLinks(span Span) (loads []LinkLoad) {
	h, first, end := o.history, o.state.FirstFlow, o.lastFlow()
	if !o.state.HasFlows || end <= max(first, h.Now()-Day) {
		return nil
	}
	lastDay, weights := Span{max(first, end-Day), end}, NewWeights(EndWeight, BetweenWeight)
	for i := range h.topo.Links {
		link := topology.LinkID(i)
		if h.topo.Links[link].Retired {
			continue
		}
		seen, load := h.fpm.sum(link, lastDay), h.initialLoadSince(first, link, span, &weights)
		switch {
		case end-first < Day:
			load = Load{}.plus(seen, float64(span.Len())/float64(lastDay.Len()))
		case end-first >= 2*Day:
			before := h.initialLoadSince(first, link, lastDay, &weights)
			load = Load{load.Flows * growth(before.Flows, seen.Flows), load.Bytes * growth(before.Bytes, seen.Bytes)}
		}
		load.Flows /= float64(span.Len())
		loads = append(loads, LinkLoad{link, load})
	}
	return loads
}

// mostGrowth keeps a link that has just come into use from being expected to grow as much again.
const mostGrowth = 2

func growth(before, now float64) float64 {
	if before == 0 {
		return 1
	}
	return min(mostGrowth, now/before)
}
