package policy_test

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// synthetic is a generated trace.
type synthetic []trace.Request

func (s synthetic) Scan(_ context.Context, play func(trace.Source) error) error {
	return play(trace.FromSlice(s))
}

func (synthetic) Progress() float64 { return 0 }

func generate(model string, days, items, perDay int) synthetic {
	config := workload.Config{Seed: 7, Days: days, Sites: 4, Items: items, PerDay: perDay}
	return must(trace.ReadAll(must(coretest.Generate(model, config)).Source))
}

// plan puts the sites on a ring, each with a share of the catalog.
func (s synthetic) plan(t *testing.T, share string, policies ...string) (config backtest.Config) {
	config.Topologies = must(backtest.Topologies(t.Context(), s, nil, []backtest.Capacity{must(backtest.ParseCapacity(share))}))
	for _, text := range policies {
		config.Policies = append(config.Policies, must(policy.Parse(text)))
	}
	return config
}

func (s synthetic) run(t *testing.T, config backtest.Config) []result.Result {
	return must(backtest.Run(t.Context(), s, config)).Results
}

type logRow struct {
	time           int64
	op, site, item string
}

func (s synthetic) decisions(t *testing.T, config backtest.Config) (rows []logRow) {
	var log strings.Builder
	config.Decisions = func() (io.Writer, error) { return &log, nil }
	s.run(t, config)
	for _, r := range must(csv.NewReader(strings.NewReader(log.String())).ReadAll())[1:] {
		rows = append(rows, logRow{must(strconv.ParseInt(r[0], 10, 64)), r[1], r[2], r[3]})
	}
	return rows
}

// BenchmarkShapes in bench runs every shape at full length and at four capacities.
func TestAutoKeepsUpWithTheBestConventionalPolicy(t *testing.T) {
	policies := []string{"auto"}
	for _, definition := range policy.Table() {
		if definition.Kind == policy.Conventional {
			policies = append(policies, definition.Name)
		}
	}
	for model, share := range map[string]string{"bursts": "1%", "shift": "10%", "gaps": "40%", "loops": "10%", "mixed": "10%", "cable": "40%"} {
		t.Run(model, func(t *testing.T) {
			t.Parallel()
			history := generate(model, 6, 3000, 4000)
			results := history.run(t, history.plan(t, share, policies...))
			best := slices.MinFunc(results[1:], func(a, b result.Result) int { return cmp.Compare(a.MissBytes, b.MissBytes) })
			if ratio := float64(results[0].MissBytes) / float64(best.MissBytes); ratio > 1.01 {
				t.Errorf("auto moves %.3f of the bytes of %s", ratio, best.Policy)
			}
		})
	}
}

// busiestDay is the most unit-sized items that any site writes in 24 hours, from when it was first full.
func busiestDay(rows []logRow, capacity int) (most int) {
	stored, writes := map[string]int{}, map[string][]int64{}
	for _, r := range rows {
		if r.op != "fill" && r.op != "prefetch" {
			continue
		}
		stored[r.site]++
		if stored[r.site] > capacity {
			writes[r.site] = append(slices.DeleteFunc(writes[r.site], func(at int64) bool { return at <= r.time-24*3600 }), r.time)
			most = max(most, len(writes[r.site]))
		}
	}
	return most
}

func TestTheWriteBudgetHoldsInAnyTwentyFourHours(t *testing.T) {
	t.Parallel()
	history := generate("flash", 5, 3000, 3000)
	written := func(text string) int { return busiestDay(history.decisions(t, history.plan(t, "100", text)), 100) }
	if free := written("auto"); free <= 100 {
		t.Fatalf("without a budget only %d are written in a day, so the trace tests nothing", free)
	}
	for _, text := range []string{"auto:write-budget=0.2", "auto:write-budget=20%:fill-window=2-6:objective=links"} {
		if most := written(text); most > 20 || most < 15 {
			t.Errorf("%s writes %d in its busiest day, want a little under 20", text, most)
		}
	}
}

func TestAutoPrefetchesOnlyInItsFillWindow(t *testing.T) {
	t.Parallel()
	history := generate("cable", 4, 500, 3000)
	hours := func(text string) (seen []int) {
		for _, r := range history.decisions(t, history.plan(t, "10%", text)) {
			if r.op == "prefetch" {
				seen = append(seen, time.Unix(r.time, 0).UTC().Hour())
			}
		}
		slices.Sort(seen)
		return slices.Compact(seen)
	}
	coretest.List(t, hours("auto"))
	coretest.List(t, hours("auto:fill-window=23-1"), 0, 23)
}

func TestObjectiveLinksUnloadsTheLinks(t *testing.T) {
	t.Parallel()
	history := generate("cable", 10, 500, 6000)
	results := history.run(t, history.plan(t, "10%", "auto", "auto:objective=links"))
	misses, links := results[0], results[1]
	if links.LinkBytes > misses.LinkBytes/100*99 || links.BottleneckBytes > misses.BottleneckBytes/100*90 {
		t.Errorf("links %d and bottleneck %d, against %d and %d", links.LinkBytes, links.BottleneckBytes, misses.LinkBytes, misses.BottleneckBytes)
	}
}

func TestPublishedForecastsBeatYesterdayAndZeroUnderEveryPolicy(t *testing.T) {
	t.Parallel()
	history := generate("cable", 4, 500, 3000)
	config := history.plan(t, "10%", "auto", "lru")
	config.Metrics = true
	results := history.run(t, config)
	scored := *results[0].Forecast
	coretest.Equal(t, *results[1].Forecast, scored)
	if scored.Error >= scored.YesterdayError || scored.Score >= min(1, scored.YesterdayScore) {
		t.Errorf("they score %+v", scored)
	}
}

func TestAutoPlacesAReleaseInARegionThatHasHadNoRequest(t *testing.T) {
	c := &workedCase{Region: coretest.NewRegion(t, coretest.Spec(100, "origin-a")), spec: must(policy.Parse("auto"))}
	c.forecaster, c.placer, c.Now = c.spec.NewForecaster(c.Topo, forecast.Options{}), c.spec.NewPlacer(c.Topo), 0
	release := &model.Detail{Minute: coretest.Midnight / 60, Requests: 500}
	c.expect(c.Event(model.Announce, "origin", "premiere", 60, release), "prefetch premiere origin>a")
}

func TestAutoPlacesAnAnnouncedReleaseBeforeItsFirstRequest(t *testing.T) {
	c := newWorkedCase(t, "auto", coretest.Spec(100, "origin-a-b"))
	announce := func(item string, requests float64) *model.Event {
		return c.Event(model.Announce, "origin", item, 60, &model.Detail{Minute: c.Now/60 + 60, Requests: requests})
	}
	c.expect(announce("taken back", 0))
	c.expect(announce("premiere", 500), "prefetch premiere origin>a", "prefetch premiere a>b")
	c.Now += 3600
	c.expect(c.Request("b", "other", 60), "stream other origin>a>b")
	c.expect(c.Request("b", "premiere", 60), "hit premiere b")
}
