package measure_test

import (
	"testing"
	"time"

	"example.com/foresite/internal/backtest/measure"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
)

// rig meters a region origin - m, with a and b below m. Each link carries 1,000 bytes a second, and
// takes 5 ms, but for the origin's 20.
type rig struct {
	*coretest.Region
	ledger *traffic.Ledger
	meter  *measure.Meter
}

func newRig(t *testing.T, warmup time.Duration) *rig {
	spec := coretest.Spec(1e9, "origin-m-a", "m-b")
	spec.Links[0].Latency, spec.Links[1].Latency, spec.Links[2].Latency = "20ms", "5ms", "5ms"
	r := &rig{Region: coretest.NewRegion(t, spec)}
	r.ledger = traffic.NewLedger(r.Topo, warmup)
	r.meter = measure.Attach(r.ledger, r.Topo)
	return r
}

// at enters a decision some seconds after midnight.
func (r *rig) at(second int64, spelt string, size int64, viewing model.Viewing) {
	r.Now = coretest.Midnight + second
	r.ledger.Add([]model.Decision{r.Decide(spelt, size)}, []model.Viewing{viewing})
}

// finish ends a run of some seconds.
func (r *rig) finish(seconds int64) *result.Result {
	r.at(seconds-1, "evict last a", 1, model.Viewing{})
	spec, err := policy.Parse("lru")
	coretest.Must(r.T, err)
	found := result.NewReport(r.Topo, 0, 0).Add(spec, r.Topo, r.ledger)
	r.meter.Finish(found)
	return found
}

func (r *rig) load(found *result.Result, link string) *result.Load {
	return found.Links[r.Link(link)].Load
}

func watching(bytesPerSecond, seconds int64) model.Viewing {
	return model.Viewing{Delivered: bytesPerSecond * seconds, Duration: seconds, Bitrate: 8 * bytesPerSecond}
}

func TestThe95thPercentileDropsTheBusiestTwentiethOfIntervals(t *testing.T) {
	r := newRig(t, 0)
	for i, pace := range []int64{400, 100, 300, 200} {
		r.at(300*int64(i), "stream x origin>m>a", 1e6, watching(pace, 300))
	}
	found := r.finish(40 * 300)
	for _, load := range []*result.Load{found.Load, found.Sites[1].Load, r.load(found, "m>a")} {
		coretest.Near(t, load.Peak, 8*400)
		coretest.Near(t, load.P95, 8*200) // two of the 40 are dropped
	}
	coretest.Equal(t, r.load(found, "m>b").Peak, 0)
	coretest.List(t, found.Timeline.Miss[:5], 3200, 800, 2400, 1600, 0)
}

func TestTheCCDFIsTheShareOfTimeWithSoManyTransfers(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "stream x origin>m>a", 1e6, watching(10, 60))
	r.at(30, "stream y origin>m>b", 1e6, watching(10, 3))
	found := r.finish(100)
	streams := found.Load.Streams
	coretest.List(t, streams.CCDF, result.Point{Count: 1, Share: 0.6}, result.Point{Count: 2, Share: 0.03})
	coretest.Near(t, streams.Mean, 0.63)
	coretest.List(t, []int{streams.P95, streams.Peak, r.load(found, "m>a").Streams.Peak, found.Load.Fills.Peak}, 1, 2, 1, 0)
}

func TestFillsShareWhatStreamsLeave(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "stream s origin>m>a", 1e6, watching(600, 100))
	r.at(0, "fill x origin>m>a", 2000, model.Viewing{Delivered: 2000})
	r.at(0, "fill y origin>m>b", 6000, model.Viewing{Delivered: 6000})
	found := r.finish(100)
	// Each has 200 bytes a second until x is done at 10 s. Then y takes 400 for its last 4,000.
	coretest.List(t, found.Load.Fills.CCDF, result.Point{Count: 1, Share: 0.2}, result.Point{Count: 2, Share: 0.1})
	coretest.Near(t, found.Load.Peak, 8*(60_000+8000)/100)
}

func TestAFillUnderflowsOnlyOnceItsLeadIsUsedUp(t *testing.T) {
	// The fill is 10,000 bytes in at 10 s, which is 20 s of playback. A stream then takes the whole link.
	for blocked, want := range map[int64]int64{9: 0, 12: 1} {
		r := newRig(t, 0)
		r.at(0, "fill x origin>m>a", 50_000, watching(500, 100))
		r.at(10, "stream y origin>m>b", 1e6, watching(1000, blocked))
		found := r.finish(200)
		coretest.List(t, []int64{found.Load.Underflows, found.Sites[1].Load.Underflows, r.load(found, "origin>m").Underflows}, want, want, want)
		coretest.Equal(t, r.load(found, "m>a").Underflows, 0)
	}
}

func TestEveryStreamOnAnOverloadedLinkUnderflows(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "stream x origin>m>a", 1e6, watching(600, 50))
	r.at(10, "stream y origin>m>b", 1e6, watching(600, 500)) // still open at the end
	r.at(60, "stream z origin>m>a", 1e6, watching(400, 10))  // fits exactly, after the overload
	found := r.finish(100)
	coretest.List(t, []int64{found.Load.Underflows, r.load(found, "origin>m").Underflows, r.load(found, "m>a").Underflows}, 2, 2, 0)
}

func TestAMulticastLoadsASharedLinkOnce(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "prefetch x origin>m>a #1", 30_000, model.Viewing{})
	r.at(0, "prefetch x origin>m>b #1", 30_000, model.Viewing{})
	found := r.finish(300)
	coretest.Near(t, r.load(found, "origin>m").Peak, 800)
	coretest.Near(t, found.Load.Peak, 1600)
	coretest.List(t, found.Load.Fills.CCDF, result.Point{Count: 1, Share: 0.1}, result.Point{Count: 2, Share: 0.1})
}

func TestATransferCountsFromTheEndOfTheWarmUpAndOnBothSidesOfMidnight(t *testing.T) {
	const day = 24 * 3600
	r := newRig(t, 5*time.Minute)
	r.at(day-600, "stream x origin>m>a", 1e6, watching(900, 300))
	r.at(day-600, "stream y origin>m>a", 1e6, watching(100, 750))
	r.at(day-1, "hit z a", 1, model.Viewing{})
	found := r.finish(day + 300)
	coretest.List(t, found.Timeline.Miss, 800, 400)
	coretest.List(t, []float64{found.Days[0].Load.Peak, found.Days[1].Load.Peak, found.Load.Streams.Mean}, 800, 400, 0.75)
}

func TestALongRunMergesItsTimeline(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "stream x origin>m>a", 1e6, watching(100, 300))
	line := r.finish(14 * 24 * 3600).Timeline
	coretest.List(t, []float64{float64(line.Step), float64(len(line.Miss)), line.Miss[0], line.Miss[1]}, 600, 2016, 400, 0)
}

func TestTheFirstSegmentTakesARoundTripToTheSource(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "prefetch x origin>m", 10, model.Viewing{})
	r.at(0, "fill x m>a", 10, model.Viewing{}) // 10 ms, after the 40 of the copy on its way to m
	r.at(1, "fill x m>b", 10, model.Viewing{})
	r.at(2, "hit x b", 10, model.Viewing{})
	r.at(3, "fill x#1 origin>m>b", 10, model.Viewing{Continues: true})
	found := r.finish(10)
	coretest.Near(t, found.Playback.MeanMS, 20)
	coretest.Equal(t, found.Playback.P95MS, 50)
	coretest.Equal(t, *found.Sites[2].Playback, result.Playback{Sessions: 2, MeanMS: 5, P95MS: 10})
}

func TestForecastErrorsAreRelativeToRequestsAndLeaveOutTheWarmUp(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "hit x a", 1, model.Viewing{})
	found := r.finish(10)
	var scores measure.Scores
	judge := func(hour int64, site string, sessions, ours, yesterdays float64) {
		errors := func(of float64) forecast.Errors { return forecast.Errors{Absolute: of, Squared: of * of} }
		score := forecast.Score{Titles: make([]forecast.Comparison, len(r.Topo.Sites))}
		score.Span = forecast.Span{From: coretest.At(0, hour, 0) / 60, To: coretest.At(0, hour+1, 0) / 60}
		score.Titles[r.Site(site)] = forecast.Comparison{
			Sessions: sessions, Expected: sessions - ours, Listed: sessions, Rows: 1, Held: float64(hour),
			Forecast: errors(ours), Yesterday: errors(yesterdays), Zero: errors(sessions),
		}
		scores.Publish(&forecast.Outlook{Scores: []forecast.Score{score}})
	}
	judge(-1, "a", 100, 100, 100)
	judge(0, "a", 30, 3, 15)
	judge(1, "b", 40, 4, 20)
	scores.AddTo(found, r.Topo, coretest.Midnight)
	want := result.Forecast{Requests: 70, Error: 0.1, YesterdayError: 0.5, Score: 0.1, YesterdayScore: 0.5}
	coretest.Equal(t, *found.Forecast, want)
	want.Requests = 30
	coretest.Equal(t, *found.Days[0].Sites[1].Forecast, want)
	coretest.List(t, scores.Demand(coretest.Midnight), result.DemandScore{
		Level: "title", Horizon: 3600, Spans: 2, Score: 0.1, YesterdayScore: 0.5, Error: 0.1, YesterdayError: 0.5, Forecast: 0.9, Listed: 1, Held: 0.5,
	})
	coretest.Equal(t, found.Sites[0].Forecast, nil)
}

func TestTheUpdateRatioIsStoresForEachNewItem(t *testing.T) {
	r := newRig(t, time.Second)
	var firsts measure.FirstRequests
	fill := func(second int64, item string) {
		r.at(second, "fill "+item+" origin>m>a", 1, model.Viewing{})
		firsts.Observe([]model.Event{*r.Request("a", item, 1)})
	}
	fill(0, "old")
	for _, item := range []string{"x", "y", "old", "x", "y"} {
		fill(1, item)
	}
	fill(24*3600, "old")
	found := r.finish(24*3600 + 1)
	firsts.AddTo(found, r.ledger)
	coretest.List(t, []float64{*found.Sites[1].UpdateRatio, *found.UpdateRatio, *found.Days[0].Sites[1].UpdateRatio}, 3, 1, 2.5)
	coretest.Equal(t, found.Days[1].UpdateRatio, nil)
}

func TestAPathMayPassASiteTwice(t *testing.T) {
	r := newRig(t, 0)
	r.at(0, "prefetch x origin>m>a", 1000, model.Viewing{})
	r.at(0, "stream x a>m>b", 1000, watching(100, 10))
	r.at(20, "stream y origin>m>a>m>b", 1000, watching(100, 10))
	found := r.finish(300)
	for link, bytes := range map[string]float64{"origin>m": 2000, "m>a": 2000, "a>m": 2000, "m>b": 2000, "b>m": 0} {
		coretest.Near(t, r.load(found, link).Peak, 8*bytes/300)
	}
	coretest.Near(t, found.Load.Peak, 8*3000/300)
	coretest.Near(t, found.Playback.MeanMS, 2*(20+5+5+5)) // each waits for the origin, by way of a
}

func TestTheRatesOfALinkWithAPeakPriceAreThoseBilled(t *testing.T) {
	spec := coretest.Spec(1e9, "origin-a")
	spec.Links[0].PeakPrice = 1
	r := &rig{Region: coretest.NewRegion(t, spec)}
	r.ledger = traffic.NewLedger(r.Topo, 0)
	r.meter = measure.Attach(r.ledger, r.Topo)
	r.at(0, "fill x origin>a", 300_000, model.Viewing{})
	r.at(0, "fill y origin>a", 150_000, model.Viewing{}) // in the fluid model the two take 450 s
	found := r.finish(600)
	coretest.List(t, []float64{found.BilledRates[0].Rate, found.Links[0].Load.P95, found.Days[0].Links[0].Load.P95}, 12000, 12000, 12000)
}
