package forecast_test

import (
	"fmt"
	"math"
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
)

// The places of the default horizons in an outlook.
const (
	quarterHour = iota
	hour
	day
)

// listener is the forecaster of a conventional policy, with what it has published.
type listener struct {
	*coretest.Region
	*forecast.Forecaster
	latest *forecast.Outlook
	scores []forecast.Score
}

func newListener(t *testing.T, options forecast.Options) *listener {
	return listenTo(coretest.NewRegion(t, coretest.Spec(100, "origin-a-b")), options)
}

func listenTo(r *coretest.Region, options forecast.Options) *listener {
	l := &listener{Region: r}
	options.Publish = func(o *forecast.Outlook) { l.latest, l.scores = o, append(l.scores, o.Scores...) }
	l.Forecaster = forecast.New(r.Topo, nil, options)
	r.T.Cleanup(l.Release)
	return l
}

func (l *listener) see(e *model.Event) { l.Observe(e, new(model.Penalties)) }

func (l *listener) ask(site, item string, times int) {
	for range times {
		l.see(l.Request(site, item, 1000))
	}
}

// until does something in each quarter of an hour before a time, and leaves the clock there.
func (l *listener) until(end int64, each func()) {
	for l.Now < end {
		each()
		l.see(l.Tick(l.Now + model.TickSeconds))
	}
}

// view has a viewer ask for a playlist and the first ten segments of a film.
func (l *listener) view() {
	playlist := l.Request("a", "film.m3u8", 10)
	playlist.Ancillary = true
	l.see(playlist)
	for segment := range int32(10) {
		e := l.Request("a", fmt.Sprint("film#", segment), 100)
		e.Segment, e.Move = segment+1, model.Advances
		if segment == 0 {
			e.Move = model.Begins
		}
		l.see(e)
	}
}

func (l *listener) region(horizon int) forecast.Expected { return l.latest.Horizons[horizon].Region }

func (l *listener) site(horizon int, name string) (found forecast.Expected) {
	for _, row := range l.latest.Horizons[horizon].Sites {
		if row.Site == l.Site(name) {
			found = row.Expected
		}
	}
	return found
}

func (l *listener) title(horizon int, site, name string) (found forecast.TitleDemand) {
	for _, row := range l.latest.Horizons[horizon].Titles {
		if row.Site == l.Site(site) && l.Catalog.Name(row.Item) == name {
			found = row
		}
	}
	return found
}

// within allows a share of the wanted value either way.
func within(t testing.TB, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*want) {
		t.Errorf("%s: got %.4g, want %.4g within %g%%", what, got, want, 100*share)
	}
}

// checkSums fails unless a horizon adds up, and each of its rows is a number within its own interval.
func checkSums(t testing.TB, h *forecast.Horizon) {
	t.Helper()
	check := func(e forecast.Expected) {
		if !(e.Low >= 0 && e.Low <= e.Sessions && e.Sessions <= e.High && e.Bytes >= 0) || math.IsInf(e.High+e.Bytes, 0) {
			t.Fatalf("a row for %v is %+v", h.Span, e)
		}
	}
	check(h.Region)
	ofTitles := map[topology.SiteID]forecast.Expected{}
	for _, title := range h.Titles {
		check(title.Expected)
		sum := ofTitles[title.Site]
		ofTitles[title.Site] = forecast.Expected{Sessions: sum.Sessions + title.Sessions, Bytes: sum.Bytes + title.Bytes}
	}
	var sessions, bytes float64
	const rounding = 1e-9
	for _, site := range h.Sites {
		check(site.Expected)
		sessions += site.Sessions
		bytes += site.Bytes
		if sum := ofTitles[site.Site]; sum.Sessions > site.Sessions*(1+rounding) || sum.Bytes > site.Bytes*(1+rounding) {
			t.Fatalf("the titles of %+v sum to %+v", site, sum)
		}
	}
	within(t, "the sites' sessions", sessions, h.Region.Sessions, rounding)
	within(t, "the sites' bytes", bytes, h.Region.Bytes, rounding)
}
