package demand

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }

func TestCurvesWorkedOutOnPaper(t *testing.T) {
	// With Alpha 1, views = Rho × age / (Tau + age), and the rate is Rho × Tau / (Tau + age)².
	power := Curve{Rho: 100, Tau: 2, Alpha: 1}
	// With Alpha 0.5 the factor of age is 3 / Tau, so views = Rho × (1 − 1 / √(1 + age)).
	heavy := Curve{Rho: 90, Tau: 3, Alpha: 0.5}
	// The paper's largest Alpha halves what is left every Tau.
	exponential := Curve{Rho: 80, Tau: 3, Alpha: 1480276.614}
	for _, c := range []struct {
		curve            Curve
		age, views, rate float64
	}{
		{power, -1, 0, 0},
		{power, 0, 0, 50},
		{power, 2, 50, 12.5},
		{power, 8, 80, 2},
		{heavy, 3, 45, 45.0 / 8},
		{heavy, 8, 60, 45.0 / 27},
		{exponential, 3, 40, 40 * math.Ln2 / 3},
		{exponential, 9, 70, 10 * math.Ln2 / 3},
	} {
		views, rate := c.curve.Views(c.age), c.curve.Rate(c.age)
		if !near(views, c.views, 1e-5) || !near(rate, c.rate, 1e-5) {
			t.Errorf("%+v at age %v: %v views at %v a day, want %v at %v", c.curve, c.age, views, rate, c.views, c.rate)
		}
	}
}

func TestTheCurveIsTheEquationAsPrinted(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := Curve{1000, rapid.Float64Range(1, 200).Draw(t, "tau"), rapid.Float64Range(0.2, 100).Draw(t, "alpha")}
		age := c.Tau * rapid.Float64Range(0.01, 10).Draw(t, "half-lives")
		printed := c.Rho * (1 - math.Pow(1+(math.Pow(0.5, -1/c.Alpha)-1)*age/c.Tau, -c.Alpha))
		const h = 1e-5
		slope := (c.Views(age+h) - c.Views(age-h)) / (2 * h)
		if !near(c.Views(age), printed, 1e-9) || !near(c.Rate(age), slope, 1e-4) || !near(c.Age(printed), age, 1e-6) {
			t.Fatalf("views %v, rate %v and age %v, want %v, %v and %v", c.Views(age), c.Rate(age), c.Age(printed), printed, slope, age)
		}
	})
}

func TestSpellsEndWhenTheySay(t *testing.T) {
	steady := Spell{From: Day, Until: 3 * Day, PerDay: 10}
	fading := Spell{From: Day, Until: 3 * Day, Curve: Curve{Rho: 40, Tau: 2, Alpha: 1}}
	for _, s := range []Spell{steady, fading} {
		if s.Rate(Day-1) != 0 || s.Rate(3*Day) != 0 || s.Views(0) != 0 || !near(s.Views(9*Day), 20, 1e-9) {
			t.Errorf("%+v has demand outside its times", s)
		}
		if !near(s.Time(s.Views(2*Day)), 2*Day, 1e-9) || !math.IsInf(s.Time(21), 1) || !math.IsInf(s.Time(50), 1) {
			t.Errorf("%+v: Time is not the inverse of Views", s)
		}
	}
}

func TestRhythmsFollowTheHourAndTheWeekday(t *testing.T) {
	r := &Rhythm{Hours: [24]float64{0: 2, 1: 4, 23: 6}, Weekdays: [7]float64{0: 10, 3: 5, 4: 1}}
	for time, want := range map[int64]float64{0: 2, 1800: 3, 23*3600 + 900: 5, 3*Day + 3600: 40, -3600: 30, Day: 0} {
		if got := r.At(time); got != want {
			t.Errorf("at %d the factor is %v, want %v", time, got, want)
		}
	}
	if r.Peak() != 60 {
		t.Errorf("the peak is %v, want 60", r.Peak())
	}
}
