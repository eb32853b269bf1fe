package backtest_test

import (
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/tools/replay"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// A week has too few days to judge the intervals of a day ahead, so those are left to the benchmark's many seeds.
func TestAfterElevenDaysForecastsBeatYesterdayAndZeroAndTheirIntervalsHold(t *testing.T) {
	t.Parallel()
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 7, Days: 18}).Source)
	coretest.Must(t, err)
	history := &replay.Recording{Requests: requests}
	topologies, err := backtest.Topologies(t.Context(), history, nil, nil)
	coretest.Must(t, err)
	lru, err := policy.Parse("lru")
	coretest.Must(t, err)
	report, err := backtest.Run(t.Context(), history, backtest.Config{Topologies: topologies, Policies: []policy.Spec{lru}, Warmup: 11 * 24 * time.Hour, Metrics: true})
	coretest.Must(t, err)
	coretest.Equal(t, len(report.Demand), 3*3)
	for _, s := range report.Demand {
		isTotal, isDay := s.Level != "title", s.Horizon == 86400
		switch {
		case s.Score >= min(1, s.YesterdayScore) || s.Error >= s.YesterdayError:
			t.Errorf("it is no better than a guess: %+v", s)
		case s.Level == "region" && isDay && s.Error > 0.08:
			t.Errorf("it is over 8%% off: %+v", s)
		case isTotal && !isDay && (s.Held < 0.7 || s.Held > 0.9):
			t.Errorf("its intervals are amiss: %+v", s)
		}
	}
}
