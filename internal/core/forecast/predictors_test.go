package forecast_test

import (
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/testkit/coretest"
)

func TestFeedbackScalesByObservedOverPredicted(t *testing.T) {
	published := forecast.Correction{Warmup: 30}
	ours := forecast.DefaultCorrection()
	for name, c := range map[string]struct {
		correction forecast.Correction
		initial    float64
		day        forecast.Progress
		want       float64
	}{
		"in the warm-up": {published, 10, forecast.Progress{Elapsed: 29, Observed: 12, Expected: 4}, 10},
		"after it":       {published, 10, forecast.Progress{Elapsed: 30, Observed: 12, Expected: 4}, 30},
		// The floor of one request a day adds 0.25 in six hours.
		"smoothed":        {ours, 9.75, forecast.Progress{Elapsed: 30, Observed: 11, Expected: 3}, 30},
		"a quiet day":     {ours, 9.75, forecast.Progress{Elapsed: 600, Expected: 4}, 2},
		"the long tail":   {ours, 0, forecast.Progress{Elapsed: 120, Observed: 21}, 5.5},
		"a new title":     {ours, 0, forecast.Progress{Elapsed: 120, Observed: 21, Fresh: true}, 60},
		"its first sight": {ours, 0, forecast.Progress{Elapsed: 120, Observed: 1, Fresh: true}, 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			coretest.Near(t, c.correction.Apply(c.initial, 6*forecast.Hour, c.day), c.want)
		})
	}
}

func TestDemandFollowsTheLocalDay(t *testing.T) {
	s := newScene(t, "Asia/Tokyo")
	local := func(day, hour, minute int64) int64 { return at(day, hour-9, minute) }
	predicted := func(item string) float64 { return s.demand.Requests(s.pair("a", item)) }
	s.tick(local(0, 0, 0))
	s.request(local(0, 0, 10), "x", 3)
	s.request(local(0, 1, 0), "x", 10)

	s.request(local(1, 0, 29), "x", 7)
	coretest.Near(t, predicted("x"), 10)
	s.restart()
	s.tick(local(1, 0, 30))
	coretest.Near(t, predicted("x"), 20) // 10 × (7 + 1) / (3 + 1)
	s.request(local(1, 2, 0), "new", 9)
	coretest.Near(t, predicted("new"), 4) // 8 more in two hours

	s.tick(local(2, 1, 30))
	coretest.Near(t, predicted("new"), 9*0.3/0.38) // yesterday's feedback is gone
}

func TestLinkFeedbackJudgesByTheMinutesReported(t *testing.T) {
	s := newScene(t, "")
	s.tick(at(0, 0, 0))
	s.tick(at(0, 23, 0))
	s.observe(s.Flow("origin>a", at(0, 2, 0), 10, 5000))
	s.observe(s.Flow("origin>a", at(0, 0, 40), 3, 99))
	s.observe(s.Flow("origin>a", at(0, 1, 30), 50, 50)) // today's report of this minute is not in yet
	s.tick(at(1, 2, 0))
	coretest.Near(t, s.load(forecast.ByFeedback, "origin>a", 1).Flows, 10)

	s.observe(s.Flow("origin>a", at(1, 0, 59), 7, 49))
	s.observe(s.Flow("a>b", at(1, 0, 59), 31, 0))
	s.restart()
	load := s.load(forecast.ByFeedback, "origin>a", 1)
	coretest.Near(t, load.Flows, 20)                                    // 10 × (7 + 1) / (3 + 1)
	coretest.Near(t, load.Bytes, 2500)                                  // 5000 × (49 + 1) / (99 + 1)
	coretest.Near(t, s.load(forecast.ByFeedback, "a>b", 10).Flows, 5.0) // no history: 30 more in 60 minutes
	coretest.Near(t, s.load(forecast.ByFeedback, "b>a", 10).Flows, 0)
}

func TestTheMeanAndTheMovingAverageCountIdleMinutes(t *testing.T) {
	flows := map[int64]int64{0: 10, 1: 20, 3: 50}
	for _, order := range [][]int64{{0, 1, 3}, {3, 0, 1}} {
		s := newScene(t, "")
		s.tick(at(0, 0, 0))
		s.tick(at(0, 1, 0))
		for _, minute := range order {
			s.observe(s.Flow("origin>a", at(0, 0, minute), flows[minute], 100*flows[minute]))
		}
		s.observe(s.Flow("a>b", at(0, 0, 4), 1, 1))
		s.restart()
		coretest.Equal(t, s.load(forecast.ByMean, "origin>a", 10), forecast.Load{Flows: 160, Bytes: 16_000}) // 80 in 5 minutes
		// With 0.8 of the old value and 0.2 of the new: 2, 5.6, 4.48, 13.584, 10.8672.
		coretest.Near(t, s.load(forecast.ByMovingAverage, "origin>a", 10).Flows, 108.672)
	}
}

func TestATransferGetsItsShareOfEachMinute(t *testing.T) {
	const bandwidth = 8000 // 60,000 bytes a minute
	flows := func(ahead int64) float64 { return float64(min(ahead, 2)) }
	for size, want := range map[float64]float64{
		15_000:    0.25,
		75_000:    1.5,  // 60,000, then half of 30,000
		115_000:   3.25, // 60,000, 30,000, 20,000, then a quarter of 20,000
		2_090_000: 102,
	} {
		coretest.Near(t, forecast.TransferMinutes(size, bandwidth, flows), want)
	}
}
