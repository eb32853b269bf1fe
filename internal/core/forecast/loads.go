package forecast

import "example.com/foresite/internal/core/topology"

// staleMinutes is the age from which a report says nothing of the load now. A backtest's are an hour old.
const staleMinutes = 2 * Hour

// HasDayOfLoads reports whether the history is old enough to have a link's load at every time of day.
func (h *History) HasDayOfLoads() bool { return h.Now() >= h.state.First+Day }

// UsualLoad is the weighted mean of a link's load in a span's minutes on the last seven days, summed over the span.
func (h *History) UsualLoad(link topology.LinkID, span Span) Load {
	weights := NewWeights(EndWeight, BetweenWeight)
	return h.initialLoad(link, span, &weights)
}

// LatestLoad is a link's mean load in a minute, over the last few that have been reported.
func (h *History) LatestLoad(link topology.LinkID, minutes int64) Load {
	end := min(h.fpm.end, h.Now())
	if end < h.Now()-staleMinutes {
		return Load{}
	}
	return Load{}.plus(h.fpm.sum(link, Span{end - minutes, end}), 1/float64(minutes))
}
