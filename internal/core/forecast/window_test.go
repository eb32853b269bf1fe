package forecast_test

import (
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/testkit/coretest"
)

func TestTheWindowCountsAnySpanAsAListOfRequestsWould(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		s := newScene(t, "")
		times := map[string][]int64{}
		for range rapid.IntRange(1, 80).Draw(rt, "requests") {
			item := strconv.Itoa(rapid.IntRange(0, 20).Draw(rt, "item"))
			s.request(s.Now+rapid.SampledFrom([]int64{0, 1, 60, 61, 600, 7200}).Draw(rt, "gap"), item, 1)
			times[item] = append(times[item], s.Now)
			if rapid.IntRange(0, 40).Draw(rt, "restart") == 40 {
				s.restart()
			}
		}
		asked := span(rapid.Int64Range(coretest.Midnight-3600, s.Now).Draw(rt, "from"), rapid.Int64Range(0, 500).Draw(rt, "minutes"))
		var tally forecast.Tally
		s.history.AddRequests(&tally, asked)
		for item, list := range times {
			var want float32
			for _, time := range list {
				if asked.Has(time / 60) {
					want++
				}
			}
			if got := tally.Of(s.pair("a", item)); got != want {
				rt.Fatalf("item %s has %v requests, want %v", item, got, want)
			}
		}
	})
}

func TestMemoryFollowsRequestsAndOldItemsAreForgotten(t *testing.T) {
	const perDay = 1000
	s := newScene(t, "")
	var buffers, pairs []int
	for day := range int64(20) {
		for i := range perDay {
			s.request(at(day, 20, 0), strconv.Itoa(int(day)*perDay+i), 3)
		}
		buffers, pairs = append(buffers, s.memory.CurrentAlloc()), append(pairs, s.forecaster.Pairs())
	}
	// A row is 8 bytes, whatever its count. A dense week would take 40 KB for each item.
	if buffers[0] < 8*perDay || buffers[19] > 8*9*perDay {
		t.Errorf("the buffers hold %d bytes", buffers)
	}
	coretest.Equal(t, buffers[19], buffers[10])
	coretest.Equal(t, pairs[19], 9*perDay) // today, seven days, and one for a period that began yesterday
	coretest.Equal(t, s.Marked(s.forecaster)[0], strconv.Itoa(11*perDay))

	s.tick(at(30, 0, 0))
	s.memory.AssertSize(t, 0)
	coretest.Equal(t, s.forecaster.Pairs(), 0)
	coretest.List(t, s.Marked(s.forecaster))
}

func TestAnItemDoesNotInheritAForgottenOnesHistory(t *testing.T) {
	s := newScene(t, "")
	s.request(at(0, 20, 0), "old", 50)
	number := s.pair("a", "old")
	s.tick(at(9, 0, 0))
	s.request(at(9, 1, 0), "new", 1)
	coretest.Equal(t, s.pair("a", "new"), number)
	coretest.Near(t, s.initial("a", "new", forecast.Day), 0)
}

func TestTheRingOfFlowsForgetsWhatItWrapsOver(t *testing.T) {
	s := newScene(t, "")
	s.tick(at(0, 0, 0))
	s.observe(s.Flow("origin>a", at(0, 0, 0), 1000, 0))
	coretest.Equal(t, s.memory.CurrentAlloc() < 100_000, true) // only a link with traffic has a ring
	for day := range int64(10) {
		s.tick(at(day, 23, 0))
		s.observe(s.Flow("a>b", at(day, 22, 0), 1, 0))
	}
	s.observe(s.Flow("origin>a", at(0, 1, 0), 1000, 0))   // too late to be kept
	s.observe(s.Flow("origin>a", at(400, 0, 0), 1000, 0)) // must not wipe the window
	s.restart()
	s.tick(at(10, 0, 0))
	coretest.Near(t, s.load(forecast.ByFeedback, "origin>a", forecast.Day).Flows, 0)
	coretest.Near(t, s.load(forecast.ByFeedback, "a>b", forecast.Day).Flows, 1)
}
