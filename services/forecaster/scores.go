package forecaster

import (
	"slices"
	"strconv"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/region"
)

// scores sums up how the region's outlooks have done.
type scores struct {
	// Last and Sum are of the titles, at the horizon of the forecasts topic.
	Last, Sum absoluteErrors
	Levels    []levelScore
}

type absoluteErrors struct{ Requests, Forecast, Yesterday float64 }

func (e *absoluteErrors) add(c forecast.Comparison) {
	e.Requests += c.Sessions
	e.Forecast += c.Forecast.Absolute
	e.Yesterday += c.Yesterday.Absolute
}

type levelScore struct {
	Level   forecast.Level
	Minutes int64
	Sum     forecast.Comparison
}

func (s *scores) add(score *forecast.Score, forecastsMinutes int64) {
	minutes := score.Span.Len()
	for _, level := range forecast.Levels() {
		compared, scored := score.At(level)
		if !scored {
			continue
		}
		at := slices.IndexFunc(s.Levels, func(l levelScore) bool { return l.Level == level && l.Minutes == minutes })
		if at < 0 {
			at = len(s.Levels)
			s.Levels = append(s.Levels, levelScore{Level: level, Minutes: minutes})
		}
		s.Levels[at].Sum.Add(compared)
		if level == forecast.TitleLevel && minutes == forecastsMinutes {
			s.Last = absoluteErrors{}
			s.Last.add(compared)
			s.Sum.add(compared)
		}
	}
}

func (s *scores) report(set *region.MetricSet) {
	for i := range s.Levels {
		l := &s.Levels[i]
		labelled := func(name, value string) []string {
			return []string{"level", string(l.Level), "horizon", strconv.FormatInt(l.Minutes*60, 10), name, value}
		}
		const squared = "Squared error in sessions, over all spans scored."
		set.Counter("forecast_squared_error", squared, int64(l.Sum.Forecast.Squared), labelled("predictor", "forecast")...)
		set.Counter("forecast_squared_error", squared, int64(l.Sum.Yesterday.Squared), labelled("predictor", "yesterday")...)
		set.Counter("forecast_squared_error", squared, int64(l.Sum.Zero.Squared), labelled("predictor", "zero")...)
		const intervals = "Rows scored, by whether their intervals held the outcome."
		set.Counter("forecast_intervals", intervals, int64(l.Sum.Held), labelled("outcome", "held")...)
		set.Counter("forecast_intervals", intervals, int64(l.Sum.Rows-l.Sum.Held), labelled("outcome", "missed")...)
	}
	const ratio = "The titles' absolute error over their sessions, in the last span scored."
	if s.Last.Requests > 0 {
		set.Gauge("forecast_error_ratio", ratio, s.Last.Forecast/s.Last.Requests, "predictor", "forecast")
		set.Gauge("forecast_error_ratio", ratio, s.Last.Yesterday/s.Last.Requests, "predictor", "yesterday")
	}
	const sum = "The titles' absolute error in sessions, over all spans scored."
	set.Counter("forecast_error", sum, int64(s.Sum.Forecast), "predictor", "forecast")
	set.Counter("forecast_error", sum, int64(s.Sum.Yesterday), "predictor", "yesterday")
	set.Counter("forecast_scored_requests", "Sessions in those spans.", int64(s.Sum.Requests))
}
