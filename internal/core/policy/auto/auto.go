// Package auto is the default policy. Its model sends the forecasts of package learn to the placer,
// where each site stores what they say will pay.
package auto

import (
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/place"
)

// Settings are what a user can change.
type Settings struct {
	// WriteBudget is the share of its capacity that a site may write in a day, or zero for any.
	WriteBudget float64
	FillWindow  FillWindow
	// Links minimises the load on links, in place of each site's misses.
	Links bool
	// Rivals are followed while they miss less than the forecasts would. There may be six.
	Rivals []Rival
}

// NewModel builds the forecaster's side.
func (s Settings) NewModel(history *forecast.History) forecast.Model {
	return newForecastModel(history, s.Links)
}

// NewRules builds the placer's side.
func (s Settings) NewRules(placer *place.Placer) place.Rules {
	p := newPlanner(s, placer)
	return place.Rules{Planner: p, Evictor: p.addSite}
}
