package demand

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/trace"
)

// exactly places a spell's requests without noise, the first at its start.
func exactly(item string, s Spell) (requests []trace.Request) {
	for views := 0.0; !math.IsInf(s.Time(views), 1); views++ {
		requests = append(requests, trace.Request{Time: int64(s.Time(views)), Item: item})
	}
	return requests
}

func drawn(s Spell, random *rand.Rand) (requests []trace.Request) {
	for views := random.ExpFloat64(); !math.IsInf(s.Time(views), 1); views += random.ExpFloat64() {
		requests = append(requests, trace.Request{Time: int64(s.Time(views))})
	}
	return requests
}

func fit(requests []trace.Request, end int64) (Fit, bool) {
	tally := NewTally(Day)
	for _, r := range requests {
		tally.Add(r.Time)
	}
	return tally.Fit(end)
}

func TestFitRecoversKnownCurves(t *testing.T) {
	const end = 60 * Day
	for _, want := range []Curve{{50000, 2.114, 0.814}, {50000, 0.5, 2}, {50000, 5, 0.3}, {50000, 10, 4}, {200000, 40, 0.93}} {
		got, ok := fit(exactly("", Spell{Until: end, Curve: want}), end)
		if !ok || !near(got.Rho, want.Rho, 0.01) || !near(got.Tau, want.Tau, 0.02) || !near(got.Alpha, want.Alpha, 0.02) || got.Gap > 0.001 {
			t.Errorf("fitted %+v, want %+v", got, want)
		}
	}
	got, _ := fit(exactly("", Spell{Until: end, Curve: Curve{5000, 3, 1e6}}), end)
	if got.Shape() != "brief-exponential" || !near(got.Tau, 3, 0.02) || !near(got.Rho, 5000, 0.01) {
		t.Errorf("fitted %+v to an exponential decay", got)
	}
}

func TestFitStaysNearTheTruthOnShortNoisyCounts(t *testing.T) {
	const end = 7 * Day
	want, random := Curve{400, 2, 1.2}, rand.New(rand.NewPCG(1, 1))
	var taus []float64
	for range 100 {
		got, ok := fit(drawn(Spell{Until: end, Curve: want}, random), end)
		if !ok || !near(got.Rho, want.Rho, 0.5) {
			t.Errorf("fitted %+v, want about %+v", got, want)
		}
		taus = append(taus, got.Tau)
	}
	// A week cannot tell this Alpha from the usual one, which goes with a longer Tau.
	if !near(median(taus), want.Tau, 0.25) {
		t.Errorf("the median tau is %v, want about %v", median(taus), want.Tau)
	}
}

func TestSteadyDemandGetsNoCurve(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		if got, ok := fit(drawn(Spell{Until: 14 * Day, PerDay: 5}, random), 14*Day); ok {
			t.Errorf("fitted %+v to noise", got)
		}
	}
	weekend := slices.Concat(exactly("", Spell{Until: 2 * Day, PerDay: 3000}), exactly("", Spell{From: 2 * Day, Until: 7 * Day, PerDay: 2000}))
	if got, ok := fit(weekend, 7*Day); ok {
		t.Errorf("fitted %+v to a week that begins on a Saturday", got)
	}
}

func TestGapIsTheLargestDistanceFromTheCurve(t *testing.T) {
	// The curve has 50 and 66.7 views after days 1 and 2, and the counts have 60 and 70.
	s := sample{bins: []bin{{0, 60}, {1, 10}, {2, 5}}, step: 1, span: 3, total: 75}
	if got := s.gap(Curve{100, 1, 1}); !near(got, 10.0/75, 1e-9) {
		t.Errorf("the gap is %v, want 10/75", got)
	}
}

func mixedTitles() trace.Source {
	const end = 20 * Day
	parts := exactly("", Spell{From: 3 * Day, Until: end, Curve: Curve{1000, 1, 1}})
	for i := range parts {
		parts[i].Item, parts[i].Title = "part"+string(rune('a'+i%26)), "film\x1b[2J"
	}
	requests := slices.Concat(parts,
		exactly("series", Spell{Until: end, Curve: Curve{3000, 2, 1e6}}),
		exactly("steady", Spell{Until: end, PerDay: 50}),
		exactly("sparse", Spell{Until: end, PerDay: 1}),
		exactly("recent", Spell{From: end - 2*Day, Until: end, PerDay: 50}))
	slices.SortStableFunc(requests, func(a, b trace.Request) int { return cmp.Compare(a.Time, b.Time) })
	return trace.FromSlice(requests)
}

func TestASurveyCountsEveryTitleOnce(t *testing.T) {
	s, err := FitTitles(t.Context(), mixedTitles(), 24*time.Hour, 30)
	if err != nil {
		t.Fatal(err)
	}
	if s.Titles != 5 || s.Sparse != 1 || s.Recent != 1 || s.Steady != 1 || len(s.Fits) != 2 || len(s.Shapes) != 2 {
		t.Fatalf("got %+v", s)
	}
	if film := s.Fits[1]; s.Fits[0].Item != "series" || film.Theta != 3*Day || !near(film.Tau, 1, 0.05) || s.Shapes[0].Median != film.Fit {
		t.Errorf("got %+v", s)
	}
	if text := s.Text(20); !strings.Contains(text, `"film\x1b[2J"`) || !strings.Contains(text, "brief-exponential") {
		t.Errorf("the text lacks a shape or an escaped name:\n%s", text)
	}
	if text := s.Text(1); strings.Contains(text, "film") {
		t.Errorf("the text lists more than one title:\n%s", text)
	}
}

func TestASurveyCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := FitTitles(ctx, mixedTitles(), time.Hour, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}
