//go:build bench

package bench

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"example.com/foresite/internal/backtest/measure"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
)

// Forecasts are judged in the week after so many days, on seeds that no constant was chosen on.
const (
	forecastHistoryDays = 11
	forecastDays        = forecastHistoryDays + 7
	forecastSeeds       = 10
)

// BenchmarkForecast scores the demand topic's rows, as means over the seeds. The region's day ahead must be within 8% of
// the outcome, nothing may be worse than "same as yesterday", and 70% to 90% must be in the intervals of totals.
func BenchmarkForecast(b *testing.B) {
	for _, name := range []string{"cable", "catchup", "segments"} {
		b.Run(name, func(b *testing.B) {
			var runs []forecastRun
			for seed := range uint64(forecastSeeds) {
				runs = append(runs, runForecasts(b, name, seed+1))
			}
			reportScores(b, runs)
			dayAhead := meanOf(runs, func(r *forecastRun) float64 { return r.sessionsError })
			fmt.Printf("The region's day ahead, against the trace itself: sessions %s, bytes %s. Titles not yet asked for alone: %s\n", dayAhead,
				meanOf(runs, func(r *forecastRun) float64 { return r.bytesError }), meanOf(runs, func(r *forecastRun) float64 { return r.unknowable }))
			if dayAhead.mean > 0.08 {
				b.Errorf("the region's day ahead is off by %s", dayAhead)
			}
		})
	}
}

func reportScores(b *testing.B, runs []forecastRun) {
	fmt.Println("\nlevel horizon | score | yesterday's | error | yesterday's | error over yesterday's | sum | in interval")
	for i, first := range runs[0].scores {
		of := func(figure func(*result.DemandScore) float64) spread {
			return meanOf(runs, func(r *forecastRun) float64 { return figure(&r.scores[i]) })
		}
		score, yesterdaysScore := of(func(s *result.DemandScore) float64 { return s.Score }), of(func(s *result.DemandScore) float64 { return s.YesterdayScore })
		off, yesterdaysOff := of(func(s *result.DemandScore) float64 { return s.Error }), of(func(s *result.DemandScore) float64 { return s.YesterdayError })
		held := of(func(s *result.DemandScore) float64 { return s.Held })
		fmt.Printf("%s %d | %.1f%% | %.1f%% | %.1f%% | %.1f%% | %s | %s | %s\n", first.Level, first.Horizon,
			100*score.mean, 100*yesterdaysScore.mean, 100*off.mean, 100*yesterdaysOff.mean,
			of(func(s *result.DemandScore) float64 { return s.Error / s.YesterdayError }), of(func(s *result.DemandScore) float64 { return s.Forecast }), held)
		if score.mean > yesterdaysScore.mean || off.mean > yesterdaysOff.mean {
			b.Errorf("%s, %d s ahead, is worse than yesterday's counts", first.Level, first.Horizon)
		}
		if first.Level != string(forecast.TitleLevel) && (held.mean < 0.7 || held.mean > 0.9) {
			b.Errorf("the intervals of %s, %d s ahead, hold %s", first.Level, first.Horizon, held)
		}
	}
}

type spread struct{ mean, least, most float64 }

func (s spread) String() string {
	return fmt.Sprintf("%.1f%% (%.1f to %.1f)", 100*s.mean, 100*s.least, 100*s.most)
}

func meanOf(runs []forecastRun, figure func(*forecastRun) float64) spread {
	s := spread{least: math.Inf(1), most: math.Inf(-1)}
	for i := range runs {
		value := figure(&runs[i])
		s = spread{s.mean + value/float64(len(runs)), min(s.least, value), max(s.most, value)}
	}
	return s
}

// forecastRun has the forecaster's own scores, and the absolute errors of the region's day ahead as the trace gives them.
type forecastRun struct {
	scores                    []result.DemandScore
	sessionsError, bytesError float64
	// unknowable is the error of a forecaster that knows the future of every title that has been asked for, and the
	// week's median for the others.
	unknowable float64
}

func runForecasts(b *testing.B, name string, seed uint64) (run forecastRun) {
	modelName, config := name, workload.Config{Seed: seed, Days: forecastDays}
	if name == "segments" {
		modelName = "cable"
	}
	generated, err := coretest.Generate(modelName, config)
	coretest.Must(b, err)
	sessions, err := trace.ReadAll(generated.Source)
	coretest.Must(b, err)
	source := trace.FromSlice(sessions)
	if name == "segments" {
		source = workload.Players{Naming: workload.Folders, Segment: 6 * time.Second, Seed: seed}.Apply(source)
	}

	from, end := workload.DefaultStart+forecastHistoryDays*secondsADay, workload.DefaultStart+forecastDays*secondsADay
	var scores measure.Scores
	var daysAhead []forecast.Horizon
	bytesByMinute := map[int64]float64{}
	playOutlooks(b, source, func(rows []trace.Request) {
		for i := range rows {
			bytesByMinute[rows[i].Time/60] += float64(rows[i].Delivered())
		}
	}, func(o *forecast.Outlook) {
		if day := o.Horizons[len(o.Horizons)-1]; day.Span.From*60 <= end {
			scores.Publish(o)
			if day.Span.From*60 >= from && day.Span.To*60 <= end {
				daysAhead = append(daysAhead, forecast.Horizon{Span: day.Span, Region: day.Region})
			}
		}
	})
	run.scores = scores.Demand(from)
	run.judgeDays(daysAhead, sessions, bytesByMinute)
	return run
}

const secondsADay int64 = 24 * 3600

func playOutlooks(b *testing.B, source trace.Source, observe func([]trace.Request), publish func(*forecast.Outlook)) {
	r := coretest.NewRegion(b, coretest.Spec(1, "origin-v1-v2-v3-v4"))
	feed := playback.New(source, r.Topo, r.Catalog, playback.Options{Observe: observe})
	forecaster := forecast.New(r.Topo, nil, forecast.Options{Publish: publish})
	defer forecaster.Release()
	var batch playback.Batch
	var none model.Penalties
	for err := feed.Next(&batch); !errors.Is(err, io.EOF); err = feed.Next(&batch) {
		coretest.Must(b, err)
		for i := range batch.Events {
			forecaster.Observe(&batch.Events[i], &none)
		}
	}
}

func (r *forecastRun) judgeDays(daysAhead []forecast.Horizon, sessions []trace.Request, bytesByMinute map[int64]float64) {
	firstAsked := map[string]int64{}
	for _, session := range slices.Backward(sessions) {
		firstAsked[session.Item] = session.Time
	}
	var allSessions, allBytes float64
	var ofNewTitles []float64
	for _, day := range daysAhead {
		var came, ofNew, bytes float64
		for i := range sessions {
			if day.Span.Has(sessions[i].Time / 60) {
				came++
				if day.Span.Has(firstAsked[sessions[i].Item] / 60) {
					ofNew++
				}
			}
		}
		for minute := day.Span.From; minute < day.Span.To; minute++ {
			bytes += bytesByMinute[minute]
		}
		r.sessionsError += math.Abs(day.Region.Sessions - came)
		r.bytesError += math.Abs(day.Region.Bytes - bytes)
		allSessions, allBytes, ofNewTitles = allSessions+came, allBytes+bytes, append(ofNewTitles, ofNew)
	}
	slices.Sort(ofNewTitles)
	for _, ofNew := range ofNewTitles {
		r.unknowable += math.Abs(ofNew-ofNewTitles[len(ofNewTitles)/2]) / allSessions
	}
	r.sessionsError /= allSessions
	r.bytesError /= allBytes
}
