package demand

import (
	"math"
	"slices"
)

// Rates are the true request rates of a generated workload. A title's rate at a site is the sum of
// its spells, times its rhythm, times the site's share. They are safe for concurrent reading.
type Rates struct {
	Sites   []string
	Rhythms map[string]*Rhythm // by category; a category without one is flat
	Titles  map[string]*Title  // by item name
}

// Title is the demand for one item.
type Title struct {
	Item     string `json:"item"`
	Category string `json:"category,omitempty"`
	// Shares split the demand over Rates.Sites and sum to 1. Without them the split is even.
	Shares []float64 `json:"shares,omitempty"`
	Spells []Spell   `json:"spells"`
}

// Spell is demand from one time up to another, in Unix seconds: steady, or along a curve.
type Spell struct {
	From   int64   `json:"from"`
	Until  int64   `json:"until"`
	PerDay float64 `json:"per_day,omitempty"` // read only when there is no curve
	Curve  Curve   `json:"curve,omitzero"`    // its age counts from From
}

// Rhythm scales demand by the time of day and of week, in UTC. Each table has a mean of 1.
type Rhythm struct {
	Hours    [24]float64 `json:"hours"`    // on the hour; linear in between
	Weekdays [7]float64  `json:"weekdays"` // from Sunday
}

// Trend is the number of requests a day for a title at a time, without the daily and weekly rhythm. It is
// for the site with that index, or the whole region if the index is negative. A nil title has none.
func (r *Rates) Trend(title *Title, site int, time int64) float64 {
	if title == nil {
		return 0
	}
	rate := 0.0
	for i := range title.Spells {
		rate += title.Spells[i].Rate(time)
	}
	switch {
	case site < 0:
		return rate
	case len(title.Shares) == 0:
		return rate / float64(len(r.Sites))
	}
	return rate * title.Shares[site]
}

func (s *Spell) steady() bool { return s.Curve.Rho == 0 }

// Rate is the number of requests a day at a time.
func (s *Spell) Rate(time int64) float64 {
	switch {
	case time < s.From || time >= s.Until:
		return 0
	case s.steady():
		return s.PerDay
	}
	return s.Curve.Rate(float64(time-s.From) / Day)
}

// Views is the number of requests expected before a time.
func (s *Spell) Views(time int64) float64 {
	age := float64(max(min(time, s.Until)-s.From, 0)) / Day
	if s.steady() {
		return s.PerDay * age
	}
	return s.Curve.Views(age)
}

// Time is the inverse of Views. It is infinite for more views than the spell has.
func (s *Spell) Time(views float64) float64 {
	age := views / s.PerDay
	if !s.steady() {
		age = s.Curve.Age(views)
	}
	if time := float64(s.From) + age*Day; time < float64(s.Until) {
		return time
	}
	return math.Inf(1)
}

// Scale multiplies the spell's demand.
func (s *Spell) Scale(factor float64) {
	s.PerDay *= factor
	s.Curve.Rho *= factor
}

// At is the factor at a time. A nil rhythm is flat.
func (r *Rhythm) At(time int64) float64 {
	if r == nil {
		return 1
	}
	const week, thursday = 7 * Day, 4 * Day // Unix time began on a Thursday
	second := (time%week + week + thursday) % week
	hour, part := second%Day/3600, float64(second%3600)/3600
	return (r.Hours[hour]*(1-part) + r.Hours[(hour+1)%24]*part) * r.Weekdays[second/Day]
}

// Peak is the largest value of At.
func (r *Rhythm) Peak() float64 {
	if r == nil {
		return 1
	}
	return slices.Max(r.Hours[:]) * slices.Max(r.Weekdays[:])
}
