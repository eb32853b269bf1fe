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
func (s *Scores) Publish(outlook *forecast.Outlook) { s.scores = append(s.scores, outlook.Scores...) }

// Demand sums up, by level and horizon, the outlooks that begin at or after a time.
func (s *Scores) Demand(from int64) (all []result.DemandScore) {
	var horizons []int64
	for i := range s.scores {
		horizons = append(horizons, s.scores[i].Span.Len())
	}
	slices.Sort(horizons)
	horizons = slices.Compact(horizons)
	for _, level := range forecast.Levels() {
		for _, minutes := range horizons {
			var sum forecast.Comparison
			var spans int64
			for i := range s.scores {
				score := &s.scores[i]
				if compared, scored := score.At(level); scored && score.Span.Len() == minutes && score.Span.From*60 >= from {
					sum.Add(compared)
					spans++
				}
			}
			if sum.Sessions > 0 {
				all = append(all, demandScore(level, minutes, spans, &sum))
			}
		}
	}
	return all
}

func demandScore(level forecast.Level, minutes, spans int64, sum *forecast.Comparison) result.DemandScore {
	ofSessions := func(amount float64) float64 { return traffic.Ratio(amount, sum.Sessions) }
	return result.DemandScore{
		Level: string(level), Horizon: minutes * 60, Spans: spans,
		Score: sum.RootError(sum.Forecast), YesterdayScore: sum.RootError(sum.Yesterday),
		Error: ofSessions(sum.Forecast.Absolute), YesterdayError: ofSessions(sum.Yesterday.Absolute),
		Forecast: ofSessions(sum.Expected), Listed: ofSessions(sum.Listed), Held: traffic.Ratio(sum.Held, sum.Rows),
	}
}

// AddTo gives a result the errors of the titles' forecasts for the hours that begin at or after a time. An hour
// counts on the day on which it begins.
func (s *Scores) AddTo(r *result.Result, topo *topology.Topology, from int64) {
	whole, days := make([]forecast.Comparison, len(topo.Sites)), map[string][]forecast.Comparison{}
	for i := range s.scores {
		score := &s.scores[i]
		start := score.Span.From * 60
		if start < from || score.Span.Len() != forecast.Hour {
			continue
		}
		day := date(start, topo)
		if days[day] == nil {
			days[day] = make([]forecast.Comparison, len(topo.Sites))
		}
		for id, site := range score.Titles {
			days[day][id].Add(site)
			whole[id].Add(site)
		}
	}
	r.Forecast = spreadScores(whole, topo, r.Sites)
	for i := range r.Days {
		if day := &r.Days[i]; days[day.Date] != nil {
			day.Forecast = spreadScores(days[day.Date], topo, day.Sites)
		}
	}
}

// spreadScores gives each site its errors, and returns the region's.
func spreadScores(bySite []forecast.Comparison, topo *topology.Topology, sites []result.Site) *result.Forecast {
	var region forecast.Comparison
	for i, id := range topo.CacheSites() {
		sites[i].Forecast = relativeErrors(&bySite[id])
		region.Add(bySite[id])
	}
	return relativeErrors(&region)
}

// relativeErrors is nil without a session, since there is then nothing to divide by.
func relativeErrors(sum *forecast.Comparison) *result.Forecast {
	if sum.Sessions == 0 {
		return nil
	}
	return &result.Forecast{
		Requests:       int64(sum.Sessions),
		Error:          traffic.Ratio(sum.Forecast.Absolute, sum.Sessions),
		YesterdayError: traffic.Ratio(sum.Yesterday.Absolute, sum.Sessions),
		Score:          sum.RootError(sum.Forecast),
		YesterdayScore: sum.RootError(sum.Yesterday),
	}
}
