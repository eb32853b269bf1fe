// Package auto is the default policy. Its model sends the forecasts of package learn to the placer,
// where each site stores what they say will pay.
package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Objective is what auto minimises.
type Objective string

// The objectives.
const (
	// Cost is the region's bill, or without prices Misses.
	Cost Objective = "cost"
	// Misses is each site's own miss traffic.
	Misses Objective = "misses"
	// Links is the load on the links.
	Links Objective = "links"
)

// Settings are what a user can change.
type Settings struct {
	// WriteBudget is the share of its capacity that a site may write in a day, or zero for any.
	WriteBudget float64
	FillWindow  FillWindow
	Objective   Objective
	// Rivals are followed while they miss less than the forecasts would. There may be six.
	Rivals []Rival
}

// Metric is how paths are priced.
func (s Settings) Metric() route.Metric {
	return map[Objective]route.Metric{Cost: route.Bill, Misses: route.Hops, Links: route.Sum}[s.Objective]
}

// cooperatesIn reports whether a region's sites act as one cache. For a lone site whose misses all cost the same,
// the fewest are the cheapest.
func (s Settings) cooperatesIn(topo *topology.Topology) bool {
	if s.Objective != Cost || !topo.Priced() {
		return s.Objective == Links
	}
	sites := topo.CacheSites()
	return len(sites) > 1 || topo.Sites[sites[0]].WritePrice > 0 || slices.ContainsFunc(topo.Links, hasPeakPrice)
}

// NewModel builds the forecaster's side.
func (s Settings) NewModel(history *forecast.History) forecast.Model {
	return newForecastModel(history, s)
}

// NewRules builds the placer's side.
func (s Settings) NewRules(placer *place.Placer) place.Rules {
	p := newPlanner(s, placer)
	return place.Rules{Planner: p, Evictor: p.addSite}
}
