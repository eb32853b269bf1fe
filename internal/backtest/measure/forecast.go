package measure

import (
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Scores collects a forecaster's judgements of its own outlooks.
type Scores struct {
	scores []forecast.Score
}

// Publish is for forecast.Options.
func (s *Scores) Publish(outlook *forecast.Outlook) {
	if score := outlook.Score; score != nil {
		s.scores = append(s.scores, forecast.Score{Span: score.Span, Sites: slices.Clone(score.Sites)})
	}
}

// AddTo gives a result the errors of the outlooks that begin at or after a time. An outlook counts on
// the day on which it begins.
func (s *Scores) AddTo(r *result.Result, topo *topology.Topology, from int64) {
	whole, days := make([]forecast.SiteScore, len(topo.Sites)), map[string][]forecast.SiteScore{}
	for _, score := range s.scores {
		start := score.Span.From * 60
		if start < from {
			continue
		}
		day := date(start, topo)
		if days[day] == nil {
			days[day] = make([]forecast.SiteScore, len(topo.Sites))
		}
		for id, site := range score.Sites {
			addScore(&days[day][id], site)
			addScore(&whole[id], site)
		}
	}
	r.Forecast = spreadScores(whole, topo, r.Sites)
	for i := range r.Days {
		if day := &r.Days[i]; days[day.Date] != nil {
			day.Forecast = spreadScores(days[day.Date], topo, day.Sites)
		}
	}
}

func addScore(sum *forecast.SiteScore, score forecast.SiteScore) {
	sum.Requests += score.Requests
	sum.Forecast.Absolute += score.Forecast.Absolute
	sum.Yesterday.Absolute += score.Yesterday.Absolute
}

// spreadScores gives each site its errors, and returns the region's.
func spreadScores(bySite []forecast.SiteScore, topo *topology.Topology, sites []result.Site) *result.Forecast {
	var region forecast.SiteScore
	for i, id := range topo.CacheSites() {
		sites[i].Forecast = relativeErrors(bySite[id])
		addScore(&region, bySite[id])
	}
	return relativeErrors(region)
}

// relativeErrors is nil without a request, since there is then nothing to divide by.
func relativeErrors(score forecast.SiteScore) *result.Forecast {
	if score.Requests == 0 {
		return nil
	}
	return &result.Forecast{
		Requests:       int64(score.Requests),
		Error:          traffic.Ratio(score.Forecast.Absolute, score.Requests),
		YesterdayError: traffic.Ratio(score.Yesterday.Absolute, score.Requests),
	}
}
