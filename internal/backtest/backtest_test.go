package backtest_test

import (
	"context"
	"errors"
	"flag"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// history is a sorted trace that counts how often it is read.
type history struct {
	rows  []trace.Request
	scans int
}

func (h *history) Scan(_ context.Context, play func(trace.Source) error) error {
	h.scans++
	return play(trace.FromSlice(h.rows))
}

func (h *history) Progress() float64 { return 0 }

func cable(t *testing.T, perDay int) *history {
	rows, err := trace.ReadAll(workload.Cable(workload.Config{
		Seed: 1, Start: workload.DefaultStart, Days: 3, Sites: 3, Items: 200, PerDay: perDay, Users: 500,
	}))
	coretest.Must(t, err)
	return &history{rows: rows}
}

// plan runs policies on a ring of three sites, at each capacity.
func plan(t *testing.T, policies string, capacities ...int64) (config backtest.Config) {
	for text := range strings.SplitSeq(policies, ",") {
		spec, err := policy.Parse(text)
		coretest.Must(t, err)
		config.Policies = append(config.Policies, spec)
	}
	for _, capacity := range capacities {
		topo, err := topology.Ring([]string{"v1", "v2", "v3"}, capacity)
		coretest.Must(t, err)
		config.Topologies = append(config.Topologies, topo)
	}
	return config
}

func run(t *testing.T, h backtest.History, config backtest.Config) *result.Report {
	t.Helper()
	report, err := backtest.Run(t.Context(), h, config)
	coretest.Must(t, err)
	return report
}

func decisionLog(t *testing.T, rows []trace.Request, config backtest.Config) string {
	t.Helper()
	var log strings.Builder
	config.Decisions = func() (io.Writer, error) { return &log, nil }
	run(t, &history{rows: rows}, config)
	return log.String()
}

func TestASweepReadsOnceAndEqualsItsRunsAlone(t *testing.T) {
	h, capacities, policies := cable(t, 1000), []int64{40e9, 10e9}, []string{"pbc", "lru", "nac", "auto"}
	sweep := plan(t, strings.Join(policies, ","), capacities...)
	sweep.Metrics, sweep.Bound, sweep.Warmup = true, true, 6*time.Hour
	report := run(t, h, sweep)
	coretest.List(t, []int{h.scans, len(report.Results), len(report.Bounds)}, 1, 8, 2)
	for i, got := range report.Results {
		alone := plan(t, policies[i%4], capacities[i/4])
		alone.Metrics, alone.Warmup = true, sweep.Warmup
		if !reflect.DeepEqual(got, run(t, h, alone).Results[0]) {
			t.Errorf("%s at %d differs in a sweep", got.Policy, got.Capacity)
		}
		if bound := report.Bounds[i/4]; bound.Capacity != got.Capacity || bound.MissBytes <= 0 || bound.MissBytes > got.MissBytes {
			t.Errorf("%s moves %d bytes at %d, beside the bound %+v", got.Policy, got.MissBytes, got.Capacity, bound)
		}
	}
}

func TestDaysSitesAndLinksAddUpToTheTotals(t *testing.T) {
	config := plan(t, "spa", 20e9)
	config.Warmup, config.Segment, config.Metrics = 30*time.Hour, 5*time.Minute, true
	report := run(t, cable(t, 500), config)
	found := report.Results[0]
	var byDay, bySite, byLink, seconds int64
	for _, day := range found.Days {
		byDay, seconds = byDay+day.MissBytes, seconds+day.Seconds
	}
	for _, site := range found.Sites {
		bySite += site.MissBytes
	}
	for _, link := range found.Links {
		byLink += link.Bytes
	}
	coretest.List(t, []int64{byDay, bySite, byLink, seconds}, found.MissBytes, found.MissBytes, found.LinkBytes, report.To-report.From)
	if found.Forecast == nil || found.Playback.Sessions == 0 || found.Playback.Sessions >= found.Requests {
		t.Errorf("%d segments, with %+v and %+v", found.Requests, found.Playback, found.Forecast)
	}
}

func TestAPolicyThatKnowsTheFutureStudiesItFirst(t *testing.T) {
	h := &history{}
	for i, item := range strings.Split("abcabc", "") {
		h.rows = append(h.rows, trace.Request{Time: int64(i), Item: item, Site: "v1", Size: 1})
	}
	config := plan(t, "lru,belady", 2)
	for range 2 { // the first study must leave no trace in the config
		h.scans = 0
		results := run(t, h, config).Results
		coretest.List(t, []int64{int64(h.scans), results[0].Hits, results[1].Hits}, 2, 0, 2)
		coretest.List(t, []bool{results[0].KnowsFuture, results[1].KnowsFuture}, false, true)
	}
}

// The requests before the cut are also made to last longer, where they had not ended by then.
func TestCuttingATraceShortChangesNoEarlierDecision(t *testing.T) {
	rows := cable(t, 150).rows
	policies := []string{"auto", "pbc", "spa", "nac", "lru"}
	whole := map[string]string{}
	for _, text := range policies {
		whole[text] = decisionLog(t, rows, plan(t, text, 10e9))
	}
	coretest.Must(t, errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "40")))
	rapid.Check(t, func(r *rapid.T) {
		text := rapid.SampledFrom(policies).Draw(r, "policy")
		cut := slices.Clone(rows[:rapid.IntRange(1, len(rows)).Draw(r, "rows")])
		for i := range cut {
			if cut[i].Time+cut[i].Duration > cut[len(cut)-1].Time {
				cut[i].Duration += 1000
			}
		}
		if !strings.HasPrefix(whole[text], decisionLog(t, cut, plan(t, text, 10e9))) {
			r.Fatal("the log of the cut trace does not begin that of the whole")
		}
	})
}

// 100,000 names crowd the catalog, so the numbers of forgotten items are used again.
func TestForgettingItemsKeepsTheNamesInTheLog(t *testing.T) {
	var rows []trace.Request
	var want strings.Builder
	want.WriteString("time,op,site,item,path,group\n")
	for i := range 100_000 {
		name := strconv.Itoa(i)
		rows = append(rows, trace.Request{Time: int64(i), Item: name, Site: "v1", Size: 1})
		if i >= 10 {
			want.WriteString(name + ",evict,v1," + strconv.Itoa(i-10) + ",,\n")
		}
		want.WriteString(name + ",fill,v1," + name + ",origin>v1,\n")
	}
	if decisionLog(t, rows, plan(t, "lru", 10)) != want.String() {
		t.Error("the log is not that of a queue of ten")
	}
}

func TestAFailedWriteEndsTheRun(t *testing.T) {
	errFull := errors.New("the disk is full")
	for _, perDay := range []int{10, 5000} { // within the log's buffer, and beyond it
		reader, writer := io.Pipe()
		reader.CloseWithError(errFull)
		config := plan(t, "pbc", 10e9)
		config.Decisions = func() (io.Writer, error) { return writer, nil }
		if _, err := backtest.Run(t.Context(), cable(t, perDay), config); !errors.Is(err, errFull) {
			t.Errorf("%d requests a day: got %v", perDay, err)
		}
	}
}

func TestTotalsTooLargeToCountAreRefused(t *testing.T) {
	for requests, want := range map[int]error{60: nil, 70: traffic.ErrOverflow} { // each crosses two links
		h := &history{rows: slices.Repeat([]trace.Request{{Item: "x", Site: "v2", Size: 1 << 56}}, requests)}
		if _, err := backtest.Run(t.Context(), h, plan(t, "lru", 1)); !errors.Is(err, want) {
			t.Errorf("%d requests: got %v", requests, err)
		}
	}
}

func TestACancelledRunGivesNoReport(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if report, err := backtest.Run(ctx, cable(t, 10), plan(t, "lru", 1)); report != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v and %v", report, err)
	}
}
