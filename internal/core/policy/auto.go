package policy

import (
	"strconv"
	"strings"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy/auto"
)

func buildAuto(s *settings) builders {
	set := auto.Settings{
		WriteBudget: read(s, "write-budget", "none", "most that a site writes in any 24 hours once it has been full, as a share of its capacity",
			"a share above 0, such as 0.2 or 20%", parseBudget),
		FillWindow: read(s, "fill-window", "none", "local hours in which it may prefetch, such as 2-6 or 22:30-05:00",
			"two different times of day, such as 2-6", parseFillWindow),
		Objective: auto.Objective(s.choice("objective", "what to minimise: the bill if the topology has prices, each site's misses, or the load on links",
			string(auto.Cost), string(auto.Misses), string(auto.Links))),
	}
	set.Rivals = autoRivals()
	return builders{forecast: autoFigures, model: set.NewModel, rules: set.NewRules, metric: set.Metric(), readsFlows: set.Objective == auto.Links}
}

// autoRivals are the simple rules that auto follows where they do better than its forecasts. Each needs only
// the copies' order of use to take over a full cache. A rule with more state, such as s3fifo, starts badly there.
func autoRivals() []auto.Rival {
	lru := whole(buildLRU)(parseSettings("")).rules(nil).Evictor
	onMiss := func(n int) func(int) place.Admission {
		return func(tracked int) place.Admission {
			return &nthMiss{misses: n, interval: forecast.Day * 60, tracked: tracked}
		}
	}
	return []auto.Rival{
		{Name: "lru", Evictor: lru, Admission: func(int) place.Admission { return nil }},
		{Name: "lru:admit=nhit", Evictor: lru, Admission: onMiss(2)},
		{Name: "lru:admit=nhit:n=3", Evictor: lru, Admission: onMiss(3)},
	}
}

func autoFigures(terms []float32) []Figure {
	f, requests := learn.Forecast(terms), "requests"
	if auto.IsRegional(terms) {
		requests = "the region's requests"
	}
	return []Figure{
		{requests + " in 6 hours", float64(f.Requests(0, 0.25))},
		{requests + " in a day", float64(f.Requests(0, 1))},
		{requests + " in a week", float64(f.Requests(0, 7))},
		{"share watched", float64(f.Watched())},
	}
}

func parseBudget(text string) (float64, bool) {
	if text == "none" {
		return 0, true
	}
	number, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(number, 64)
	if percent {
		share /= 100
	}
	return share, err == nil && share > 0 && share <= 1e6
}

func parseFillWindow(text string) (auto.FillWindow, bool) {
	if text == "none" {
		return auto.FillWindow{}, true
	}
	first, second, _ := strings.Cut(text, "-")
	from, goodFrom := minuteOfDay(first)
	to, goodTo := minuteOfDay(second)
	length := to - from
	if length < 0 {
		length += forecast.Day
	}
	return auto.FillWindow{From: from, Length: length}, goodFrom && goodTo && length > 0
}
