package lastday_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"testing"
	"time"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/lastday"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// rig drives a policy, its totals and a recorder as the placer service does.
type rig struct {
	*lastday.Recorder
	engine    *engine.Engine
	catalog   *model.Catalog
	totals    *traffic.Live
	decisions []model.Decision
}

func parse(t testing.TB, text string) policy.Spec {
	spec, err := policy.Parse(text)
	coretest.Must(t, err)
	return spec
}

func newRig(t testing.TB, policyText string, topo *topology.Topology, catalog *model.Catalog) *rig {
	r := &rig{engine: engine.New(parse(t, policyText), topo, engine.Options{}), catalog: catalog, totals: traffic.NewLive(topo)}
	r.Recorder = lastday.NewRecorder(r.engine.Placer, r.totals)
	return r
}

func (r *rig) play(events ...*model.Event) {
	for _, e := range events {
		r.engine.Names = r.catalog.Names()
		r.Advance(e)
		r.decisions = r.engine.Step([]model.Event{*e}, nil, r.decisions[:0])
		r.totals.Add(e, r.decisions)
		r.Add(e, r.decisions)
	}
}

// restart replaces the recorder with one that was restored from it.
func (r *rig) restart(t *testing.T) {
	restored := lastday.NewRecorder(r.engine.Placer, r.totals)
	restored.Baseline.MostCopies = r.Baseline.MostCopies
	coretest.Restore(t, r.Recorder, restored)
	r.Recorder = restored
}

// layout3 reads a recorder as from a checkpoint that lacks it.
type layout3 struct{ *lastday.Recorder }

func (l layout3) Persist(c *persist.Codec) {
	c.Version = 3
	l.Recorder.Persist(c)
}

func (r *rig) upgrade(t *testing.T) {
	restored := lastday.NewRecorder(r.engine.Placer, r.totals)
	restored.Baseline.MostCopies = r.Baseline.MostCopies
	coretest.Restore(t, layout3{r.Recorder}, layout3{restored})
	r.Recorder = restored
}

// scenario is a synthetic trace on a ring of three sites.
type scenario struct {
	rows    []trace.Request
	topo    *topology.Topology
	segment time.Duration
	catalog *model.Catalog
	events  []*model.Event
}

func (s *scenario) Scan(_ context.Context, play func(trace.Source) error) error {
	return play(trace.FromSlice(s.rows))
}

func (s *scenario) Progress() float64 { return 0 }

func cable(t testing.TB, config workload.Config) []trace.Request {
	config.Start, config.Sites = workload.DefaultStart, 3
	rows, err := trace.ReadAll(workload.Cable(config))
	coretest.Must(t, err)
	return rows
}

func newScenario(t testing.TB, rows []trace.Request, capacity int64, segment time.Duration) *scenario {
	s := &scenario{rows: rows, segment: segment, catalog: model.NewCatalog()}
	var err error
	s.topo, err = topology.Ring([]string{"v1", "v2", "v3"}, capacity)
	coretest.Must(t, err)
	feed := playback.New(trace.FromSlice(s.rows), s.topo, s.catalog, playback.Options{Segment: segment, EndAll: true})
	for err == nil {
		var batch playback.Batch
		err = feed.Next(&batch)
		for i := range batch.Events {
			s.events = append(s.events, &batch.Events[i])
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return s
}

// backtest gives the totals of a policy from a time on.
func (s *scenario) backtest(t *testing.T, policyText string, from int64) traffic.Usage {
	report, err := backtest.Run(t.Context(), s, backtest.Config{
		Topologies: []*topology.Topology{s.topo}, Policies: []policy.Spec{parse(t, policyText)},
		Segment: s.segment, Warmup: time.Duration(max(0, from-s.rows[0].Time)) * time.Second,
	})
	coretest.Must(t, err)
	r := report.Results[0].Totals
	return traffic.Usage{Requests: r.Requests, Hits: r.Hits, MissBytes: r.MissBytes, OriginBytes: r.OriginBytes, LinkBytes: r.LinkBytes, WriteBytes: r.WriteBytes}
}

func TestOnEverythingTheLRUIsThatOfABacktest(t *testing.T) {
	// Half a day's requests, so that every session ends within the last day. The sites are so small that viewers lock them up.
	rows := cable(t, workload.Config{Seed: 1, Days: 1, Items: 200, PerDay: 3000})
	s := newScenario(t, rows[:len(rows)/2], 12e9, 0)
	r := newRig(t, "auto", s.topo, s.catalog)
	r.play(s.events...)
	day, own, lru := r.Day(), s.backtest(t, "auto", 0), s.backtest(t, "lru", 0)
	coretest.Equal(t, day.Sample, 1)
	coretest.Equal(t, day.Total.Usage, own)
	coretest.Equal(t, *day.Compared.LRU, lru)
	coretest.Near(t, *day.Saving, 1-float64(own.MissBytes)/float64(lru.MissBytes))
	coretest.Equal(t, lru.WriteBytes < lru.MissBytes && own != lru, true)
	var sum traffic.Usage
	for _, span := range day.Spans {
		sum = sum.Plus(*span.LRU)
	}
	coretest.Equal(t, sum, lru)
}

// checkNear compares the last day's estimate with backtests of that time.
func checkNear(t *testing.T, s *scenario, policyText string, day lastday.Day, points float64) {
	t.Helper()
	own, lru := s.backtest(t, policyText, day.Compared.From), s.backtest(t, "lru", day.Compared.From)
	saving := 1 - traffic.Ratio(own.MissBytes, lru.MissBytes)
	hits, estimated := traffic.Ratio(lru.Hits, lru.Requests), traffic.Ratio(day.Compared.LRU.Hits, day.Compared.LRU.Requests)
	t.Logf("sample %g: saving %.4f, estimated %.4f; LRU's hit ratio %.4f, estimated %.4f", day.Sample, saving, *day.Saving, hits, estimated)
	if math.Abs(saving-*day.Saving) > points/100 || math.Abs(hits-estimated) > points/100 || saving < 2*points/100 {
		t.Errorf("the estimate is more than %g points off, or the saving too small to tell", points)
	}
}

func segments(t testing.TB, seed uint64) *scenario {
	return newScenario(t, cable(t, workload.Config{Seed: seed, Days: 2, Items: 2000, PerDay: 6000}), 300e9, time.Minute)
}

func TestOnASampleOfSegmentsTheSavingIsNearThatOfBacktests(t *testing.T) {
	s := segments(t, 1)
	r := newRig(t, "auto", s.topo, s.catalog)
	r.Baseline.MostCopies = 4096
	r.play(s.events...)
	day := r.Day()
	coretest.Equal(t, day.Sample <= 0.25, true)
	coretest.Equal(t, len(day.Spans), 96)
	checkNear(t, s, "auto", day, 2)
}

func TestARestartChangesNoFigure(t *testing.T) {
	s := newScenario(t, cable(t, workload.Config{Seed: 2, Days: 1, Items: 300, PerDay: 2000}), 30e9, 5*time.Minute)
	steady, restarted := newRig(t, "s3fifo", s.topo, s.catalog), newRig(t, "s3fifo", s.topo, s.catalog)
	steady.Baseline.MostCopies, restarted.Baseline.MostCopies = 200, 200
	steady.play(s.events...)
	for i, e := range s.events {
		restarted.play(e)
		if i%1000 == 17 {
			restarted.restart(t)
		}
	}
	if got, want := restarted.Day(), steady.Day(); !reflect.DeepEqual(got, want) || want.Sample == 1 {
		t.Errorf("with restarts %+v, and without %+v", got.Compared, want.Compared)
	}
}

func TestAfterAnUpgradeTheFigureIsHeldBackAndThenNear(t *testing.T) {
	s := segments(t, 2)
	r := newRig(t, "s3fifo", s.topo, s.catalog)
	r.Baseline.MostCopies = 4096
	at := len(s.events) * 2 / 5
	r.play(s.events[:at]...)
	r.upgrade(t)
	r.play(s.events[at : at+1000]...)
	if day := r.Day(); !day.Cold || day.Saving != nil || day.Spans[0].LRU != nil || day.Total.Requests == 0 || day.Total.Requests > 1000 {
		t.Errorf("just after the upgrade: %+v", day)
	}
	r.play(s.events[at+1000:]...)
	coretest.Equal(t, r.Day().Cold, false)
	checkNear(t, s, "s3fifo", r.Day(), 2)
}

func smallRig(t *testing.T, capacity int64) (*coretest.Region, *rig) {
	region := coretest.NewRegion(t, coretest.Spec(capacity, "origin-a-b"))
	return region, newRig(t, "lru", region.Topo, region.Catalog)
}

func TestLRUSavesNothingOverItselfWhateverTheOrders(t *testing.T) {
	region, r := smallRig(t, 30)
	requests := func() {
		for n := range 40 {
			r.play(region.Request([]string{"a", "b"}[n%2], fmt.Sprintf("/film/%d", n*n%11), 10))
		}
	}
	on := &model.Detail{On: true}
	for _, e := range []*model.Event{
		region.Event(model.InventoryItem, "a", "/film/0", 10, &model.Detail{}), region.Event(model.Pin, "b", "/next", 10, on),
		region.Event(model.Purge, "origin", "/film", 0, on), region.Event(model.Withdraw, "origin", "/film/4", 0, on),
		region.Event(model.Drain, "a", "", 0, on), region.Reshape(coretest.Spec(50, "origin-a-b-c")),
	} {
		r.play(e)
		requests()
	}
	coretest.Equal(t, *r.Day().Compared.LRU, r.totals.Usage())
}

func TestQuietHoursAreZeroAndOldOnesGo(t *testing.T) {
	region, r := smallRig(t, 30)
	coretest.Equal(t, len(r.Day().Spans), 0)
	r.play(region.Request("a", "x", 10), region.Tick(coretest.At(0, 1, 0)), region.Request("a", "x", 10))
	var requests []int64
	for _, span := range r.Day().Spans {
		requests = append(requests, span.Requests)
	}
	coretest.List(t, requests, 1, 0, 0, 0, 1)
	r.play(region.Tick(coretest.At(1, 0, 5)))
	coretest.Equal(t, r.Day().Total, lastday.Span{From: coretest.At(0, 0, 15), Seconds: 95*900 + 301, Usage: traffic.Usage{Requests: 1, Hits: 1}})
}

func TestTheSampleShrinksInAFloodOfTinyItemsAndGrowsAfterIt(t *testing.T) {
	region, r := smallRig(t, 10_000)
	r.Baseline.MostCopies = 200
	for n := range 5000 {
		r.play(region.Request("a", fmt.Sprint("tiny", n), 1))
	}
	coretest.Equal(t, r.Day().Sample, 1.0/32)
	for n := range 2000 {
		r.play(region.Request("a", fmt.Sprint("large", n), 200))
	}
	r.play(region.Tick(coretest.At(0, 1, 0)))
	coretest.Equal(t, r.Day().Sample, 1)
}
