package forecast_test

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestSteadyDemandIsForecastAtEveryLevelAndHorizon(t *testing.T) {
	l := newListener(t, forecast.Options{Horizons: append(forecast.DefaultHorizons(), 5*time.Minute, 6*time.Hour)})
	l.until(at(6, 0, 0), func() {
		l.ask("a", "x", 6)
		l.ask("a", "y", 3)
		l.ask("b", "y", 1)
	})
	for i, quarters := range []float64{1.0 / 3, 1, 4, 24, 96} {
		coretest.Equal(t, l.latest.Horizons[i].Span, span(at(6, 0, 0), int64(15*quarters)))
		within(t, "the region", l.region(i).Sessions, 10*quarters, 0.02)
		within(t, "its bytes", l.region(i).Bytes, 10_000*quarters, 0.02)
		within(t, "a", l.site(i, "a").Sessions, 9*quarters, 0.02)
		within(t, "x at a", l.title(i, "a", "x").Sessions, 6*quarters, 0.03)
		within(t, "its bytes", l.title(i, "a", "x").Bytes, 6000*quarters, 0.03)
		within(t, "y at b", l.title(i, "b", "y").Sessions, quarters, 0.03)
		coretest.Equal(t, l.title(i, "b", "x").Sessions < quarters/100, true)
		coretest.Equal(t, len(l.latest.Horizons[i].Links), 0)
	}
}

func TestSitesCountTheTitlesThatNobodyCouldList(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(6, 0, 0), func() {
		l.ask("a", "steady", 5)
		for n := range 5 {
			l.ask("a", fmt.Sprint("once", l.Now, n), 1)
		}
	})
	listed := 0.0
	for _, title := range l.latest.Horizons[day].Titles {
		listed += title.Sessions
	}
	within(t, "the site", l.site(day, "a").Sessions, 960, 0.03)
	within(t, "its titles", listed, 480, 0.05)
}

func TestATitleCountsSessionsAndKnowsTheirRequestsAndBytes(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(4, 0, 0), l.view)
	coretest.Equal(t, l.Pairs(), 1)
	coretest.Equal(t, len(l.latest.Horizons[hour].Titles), 1)
	within(t, "sessions", l.region(hour).Sessions, 4, 0.02)
	within(t, "bytes, the playlist's too", l.region(hour).Bytes, 4*1010, 0.005)
	within(t, "requests", l.title(hour, "a", "film").Requests, 4*10, 0.05)
}

func TestBytesAreThoseDeliveredAndNotTheTitlesSize(t *testing.T) {
	l := newListener(t, forecast.Options{})
	var open []*model.Event
	l.until(at(3, 0, 0), func() {
		open = append(open, l.Watch("a", "film", 1000))
		l.see(open[len(open)-1])
		if len(open) > 6 {
			l.see(l.End(open[0], 300))
			open = open[1:]
		}
	})
	within(t, "bytes", l.region(day).Bytes, 96*300, 0.02)
}

// evening has 20 sessions a quarter of an hour from 18:00 to 22:00 on local clocks, and 2 otherwise.
func (l *listener) evening() {
	sessions := 2
	if local := time.Unix(l.Now, 0).In(l.Topo.Zone); local.Hour() >= 18 && local.Hour() < 22 {
		sessions = 20
	}
	for n := range sessions {
		l.ask("a", fmt.Sprint("t", n), 1)
	}
}

const eveningDay = 16*20 + 80*2

func TestTheDailyRhythmFollowsLocalClocksWhenTheyChange(t *testing.T) {
	spec := coretest.Spec(100, "origin-a-b")
	spec.Timezone = "Europe/Berlin"
	l := listenTo(coretest.NewRegion(t, spec), forecast.Options{})
	berlin := func(day, hour int) int64 { return time.Date(2026, 3, day, hour, 0, 0, 0, l.Topo.Zone).Unix() }
	l.Now = berlin(24, 0)
	l.until(berlin(29, 17), l.evening) // they went forward that morning
	within(t, "the hour before the evening", l.region(hour).Sessions, 8, 0.1)
	l.until(berlin(29, 18), l.evening)
	within(t, "its first hour", l.region(hour).Sessions, 80, 0.1)
}

func TestASiteHasARhythmOfItsOwn(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(5, 18, 0), func() {
		l.evening()
		l.ask("b", "office", 5)
	})
	within(t, "a", l.site(hour, "a").Sessions, 80, 0.1)
	within(t, "b", l.site(hour, "b").Sessions, 20, 0.1)
}

func TestAWeekendIsExpectedBeforeItBegins(t *testing.T) {
	l := newListener(t, forecast.Options{})
	week := func() {
		if weekday := time.Unix(l.Now, 0).UTC().Weekday(); weekday == time.Saturday || weekday == time.Sunday {
			l.evening()
		}
		l.evening()
	}
	l.until(at(12, 0, 0), week)
	within(t, "Saturday", l.region(day).Sessions, 2*eveningDay, 0.06)
	l.until(at(14, 0, 0), week)
	within(t, "Monday", l.region(day).Sessions, eveningDay, 0.06)
}

func TestAGapInTheLogIsNotTakenForNoDemand(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(4, 12, 0), l.evening)
	l.until(at(4, 23, 0), func() {})
	within(t, "during it", l.region(day).Sessions, eveningDay, 0.1)
	l.until(at(7, 12, 0), func() {})
	coretest.Equal(t, l.region(day).Sessions < eveningDay/3, true)
	l.until(at(7, 18, 0), l.evening)
	within(t, "after it", l.region(day).Sessions, eveningDay, 0.15)
}

func TestAReleaseThatFadesIsExpectedToGoOnFading(t *testing.T) {
	l := newListener(t, forecast.Options{})
	library := func() {
		for n := range 40 {
			l.ask("a", fmt.Sprint("t", n), 1)
		}
	}
	l.until(at(4, 0, 0), library)
	// Half of its 2,000 sessions come in six hours, two thirds in twelve, and six sevenths in 36.
	released, asked := l.Now, 0
	l.until(at(4, 12, 0), func() {
		library()
		age := float64(l.Now + model.TickSeconds - released)
		due := int(2000 * age / (age + 6*3600))
		l.ask("a", "release", due-asked)
		asked = due
	})
	within(t, "its next day", l.title(day, "a", "release").Sessions, 2000*(6.0/7-2.0/3), 0.35)
}

func TestAnAnnouncementRaisesItsTitleItsSitesAndTheRegion(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(3, 0, 0), func() { l.ask("a", "x", 10) })
	l.see(l.Event(model.Announce, "origin", "final", 0, &model.Detail{On: true, Minute: at(3, 13, 0) / 60, Requests: 2000}))
	l.until(at(3, 1, 0), func() { l.ask("a", "x", 10) })
	within(t, "half of its day at one of two sites", l.title(day, "b", "final").Sessions, 500, 0.001)
	within(t, "the region", l.region(day).Sessions, 960+1000, 0.02)
	coretest.Equal(t, l.title(hour, "b", "final").Sessions, 0)
	checkSums(t, &l.latest.Horizons[day])
}

func TestOnlyTheBusiestTitlesAreListed(t *testing.T) {
	l := newListener(t, forecast.Options{MaxRows: 3})
	l.until(at(1, 0, 0), func() {
		for n := range 8 {
			l.ask("a", fmt.Sprint("t", n), n)
		}
	})
	var names []string
	for _, title := range l.latest.Horizons[quarterHour].Titles {
		names = append(names, l.Catalog.Name(title.Item))
	}
	coretest.List(t, names, "t7", "t6", "t5")
	within(t, "the site", l.site(quarterHour, "a").Sessions, 28, 0.02)
}

func TestJunkIsForgottenAndChangesNoTitlesForecast(t *testing.T) {
	l := newListener(t, forecast.Options{MaxItems: 40})
	l.until(at(4, 0, 0), func() {
		l.view()
		l.view()
		for n := range 7 {
			l.ask("a", fmt.Sprint("junk", l.Now, n), 1)
		}
		if l.Pairs() > 1+40/4+1 {
			t.Fatalf("the window has %d pairs", l.Pairs())
		}
	})
	within(t, "the film", l.title(hour, "a", "film").Sessions, 8, 0.1)
	if marked := len(l.Marked(l.Forecaster)); marked > 4*40 || l.Evicted() < 2000 {
		t.Errorf("%d names are kept, and %d pairs were evicted", marked, l.Evicted())
	}
}

func TestLinksAreListedOnlyWhileFlowsAreReported(t *testing.T) {
	l := newListener(t, forecast.Options{})
	load := func(horizon int) forecast.Load { return l.latest.Horizons[horizon].Links[l.Link("origin>a")].Load }
	l.until(at(2, 0, 0), func() { l.ask("a", "x", 1) })
	coretest.Equal(t, len(l.latest.Horizons[hour].Links), 0)
	report := func() {
		flows := int64(1)
		if l.Now%(24*3600) >= 18*3600 {
			flows = 5
		}
		for minute := range int64(15) {
			l.see(l.Flow("origin>a", l.Now+60*minute, flows, 100*flows))
		}
	}
	l.until(at(2, 3, 0), report)
	coretest.Equal(t, load(hour), forecast.Load{Flows: 1, Bytes: 6000})
	l.until(at(5, 18, 0), report)
	coretest.Near(t, load(hour).Flows, 5)
	coretest.Near(t, load(day).Bytes, 100*60*(18+5*6))
	l.until(at(7, 0, 0), func() {})
	coretest.Equal(t, len(l.latest.Horizons[hour].Links), 0)
}

func TestARetiredSitesDemandGoesToTheOthers(t *testing.T) {
	l := newListener(t, forecast.Options{})
	l.until(at(2, 0, 0), func() {
		l.ask("a", "x", 3)
		l.ask("b", "x", 1)
	})
	l.see(l.Reshape(coretest.Spec(100, "origin-a-c")))
	l.until(at(2, 1, 0), func() { l.ask("a", "x", 4) })
	coretest.Equal(t, len(l.latest.Horizons[day].Sites), 2)
	within(t, "a", l.site(day, "a").Sessions, 4*96, 0.02)
	checkSums(t, &l.latest.Horizons[day])
}

func TestAnOutlookIsScoredOnceItsSpanHasPassed(t *testing.T) {
	l := newListener(t, forecast.Options{Horizons: []time.Duration{time.Hour}})
	l.ask("a", "x", 19)
	l.ask("a", "gone", 1)
	l.until(at(1, 0, 0), func() {})
	said := l.latest.Horizons[0]
	x, gone := l.title(0, "a", "x").Sessions, l.title(0, "a", "gone").Sessions
	l.ask("a", "x", 16)
	l.ask("b", "new", 2)
	l.until(at(1, 1, 0), func() {})
	coretest.Equal(t, len(l.scores), 1)
	score := l.scores[0]
	coretest.Equal(t, score.Span, said.Span)

	titles, _ := score.At(forecast.TitleLevel)
	coretest.Equal(t, titles.Sessions, 18)
	coretest.Equal(t, titles.Listed, 16)
	coretest.Equal(t, titles.Zero, forecast.Errors{Absolute: 18, Squared: 256 + 4})
	coretest.Equal(t, titles.Yesterday, forecast.Errors{Absolute: 3 + 1 + 2, Squared: 9 + 1 + 4})
	within(t, "the titles' squared error", titles.Forecast.Squared, (x-16)*(x-16)+gone*gone+4, 1e-5)
	coretest.Equal(t, titles.RootError(titles.Zero), 1)
	sites, _ := score.At(forecast.SiteLevel)
	coretest.Equal(t, sites.Yesterday, forecast.Errors{Absolute: 4 + 2, Squared: 16 + 4})
	coretest.Equal(t, score.Region.Yesterday, forecast.Errors{Absolute: 2, Squared: 4})
	within(t, "the region's forecast", score.Region.Expected, said.Region.Sessions, 1e-5)
}

// Any log gives rows that add up, and a restored forecaster goes on as the one that was saved.
func TestOutlooksAddUpAndSurviveARestore(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		options := forecast.Options{MaxItems: 8, Every: time.Minute, Horizons: []time.Duration{time.Minute, 24 * time.Hour}}
		l := newListener(t, options)
		twin := listenTo(l.Region, options)
		var open []*model.Event
		for step := range 40 {
			l.Now += rapid.SampledFrom([]int64{0, 60, 420, 900, 5000, 40_000, 90_000, 3e6}).Draw(r, "pause")
			site, item := rapid.SampledFrom([]string{"a", "b"}).Draw(r, "site"), fmt.Sprint(rapid.IntRange(0, 12).Draw(r, "item"))
			size := rapid.SampledFrom([]int64{1, 1000, 1 << 50}).Draw(r, "size")
			events := []*model.Event{l.Tick(l.Now)}
			switch rapid.IntRange(0, 4).Draw(r, "kind") {
			case 0:
				open = append(open, l.Watch(site, item, size))
				events = open[len(open)-1:]
			case 1:
				for _, start := range open {
					events = append(events, l.End(start, 0))
				}
				open = nil
			case 2:
				events = append(events, l.Flow("origin>a", l.Now-rapid.Int64Range(0, 1e6).Draw(r, "lag"), 1, size))
			default:
				for range rapid.IntRange(1, 30).Draw(r, "times") {
					events = append(events, l.Request(site, item, size))
				}
			}
			if step == 20 {
				twin = listenTo(l.Region, options)
				twin.latest = l.latest
				coretest.Restore(t, l.Forecaster, twin.Forecaster)
			}
			for _, e := range events {
				l.see(e)
				twin.see(e)
			}
			for i := range l.latest.Horizons {
				checkSums(t, &l.latest.Horizons[i])
			}
			if !reflect.DeepEqual(l.latest, twin.latest) {
				r.Fatalf("the outlook is %+v, and after a restore %+v", l.latest, twin.latest)
			}
		}
	})
}
