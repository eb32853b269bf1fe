package result

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Priced reports whether the results have a cost.
func (r *Report) Priced() bool { return r.Results[0].Cost != nil }

// Monthly scales a cost over the run to 30 days.
func (r *Report) Monthly(cost float64) float64 {
	return traffic.Ratio(cost*traffic.PeakPeriod, float64(r.To-r.From))
}

// Amount prints money in the region's currency.
func (r *Report) Amount(money float64) string { return units.FormatMoney(money, r.Results[0].Currency) }

// Compare orders two results, the better first: by cost where there are prices, and else by miss traffic.
func Compare(a, b *Result) int {
	if a.Cost != nil && *a.Cost != *b.Cost {
		return cmp.Compare(*a.Cost, *b.Cost)
	}
	return cmp.Compare(a.MissBytes, b.MissBytes)
}

// Bills are the costs that a run with prices is summed up by, at one capacity. Each is nil if the run lacks it.
type Bills struct {
	report *Report
	// Today is what the operator's cache costs by its log if Logged is set, and otherwise what LRU does.
	Today  *traffic.Cost
	Logged bool
	// Challenger is the default policy, or else the cheapest that can be deployed, which Best is in any case.
	Challenger, Conventional, Best *Result
}

// Bills needs a report that is Priced.
func (r *Report) Bills(capacity int64) Bills {
	ranked := r.ranked(capacity)
	first := func(matches func(*Result) bool) *Result {
		if at := slices.IndexFunc(ranked, matches); at >= 0 {
			return ranked[at]
		}
		return nil
	}
	b := Bills{
		report:       r,
		Best:         first(func(r *Result) bool { return !r.KnowsFuture }),
		Conventional: first(func(r *Result) bool { return r.Kind == string(policy.Conventional) }),
	}
	b.Challenger = cmp.Or(first(func(r *Result) bool { return r.Policy == policy.Default }), b.Best)
	if r.Logged.Comparable() && r.Logged.Parts != nil {
		b.Today, b.Logged = r.Logged.Parts, true
	} else if lru := first(func(r *Result) bool { return r.Policy == Baseline }); lru != nil {
		b.Today = lru.Parts
	}
	return b
}

func (r *Report) ranked(capacity int64) (ranked []*Result) {
	for i := range r.Results {
		if r.Results[i].Capacity == capacity {
			ranked = append(ranked, &r.Results[i])
		}
	}
	slices.SortStableFunc(ranked, Compare)
	return ranked
}

// Month prints a cost over the run as money a month.
func (b Bills) Month(cost float64) string { return b.report.Amount(b.report.Monthly(cost)) }

// TodayName is what the challenger is set against.
func (b Bills) TodayName() string {
	if b.Logged {
		return TodayName
	}
	return Baseline
}

// Sentences give today's bill, the challenger's and the best conventional policy's, in that order.
func (b Bills) Sentences() []string {
	c := b.Challenger
	if c == nil {
		return nil
	}
	own := fmt.Sprintf("%s would cost %s a month", c.Policy, b.Month(*c.Cost))
	if b.Today != nil && b.Today != c.Parts {
		own += ", " + Comparison(*c.Cost, b.Today.Total()) + " that"
	}
	sentences := []string{b.todaySentence()}
	if b.Today != c.Parts {
		sentences = append(sentences, own+".")
	}
	switch other := b.Conventional; {
	case other == nil || len(b.report.ranked(c.Capacity)) == 1:
	case other == c || other.Parts == b.Today:
		sentences = append(sentences, "The best conventional policy of this run is "+other.Policy+".")
	default:
		sentences = append(sentences, fmt.Sprintf("The best conventional policy of this run, %s, would cost %s: %s costs %s that.",
			other.Policy, b.Month(*other.Cost), c.Policy, Comparison(*c.Cost, *other.Cost)))
	}
	if b.Best != b.Conventional && *b.Best.Cost < *c.Cost {
		sentences = append(sentences, fmt.Sprintf("The cheapest is %s, at %s.", b.Best.Policy, b.Month(*b.Best.Cost)))
	}
	return sentences
}

func (b Bills) todaySentence() string {
	switch {
	case b.Logged:
		return fmt.Sprintf("Today your cache costs %s a month, by its own log.", b.Month(b.Today.Total()))
	case b.Today != nil:
		return fmt.Sprintf("Today: %s a month. The log does not say what your cache did, so lru stands in for it.", b.Month(b.Today.Total()))
	}
	return "Today's cost is unknown: the log does not say what your cache did. Add lru to --policy, and it stands in."
}

// DiskStep is what more disk does to a policy's cost.
type DiskStep struct {
	// From and To are the sites' mean capacities.
	From, To int64
	// Added is in the whole region. Saving is the money a month, and may be below zero.
	Added, Saving float64
}

// PerTB is the saving for each TB that the step adds.
func (s DiskStep) PerTB() float64 { return s.Saving / s.Added * topology.TB }

// NextDisk is the step from a result to its policy's at the next larger capacity that was run, if there is one.
func (r *Report) NextDisk(from *Result) (step DiskStep, found bool) {
	step = DiskStep{From: from.Capacity, To: math.MaxInt64}
	for _, results := range [][]Result{r.Results, r.Larger} {
		for i := range results {
			if to := &results[i]; to.Policy == from.Policy && to.Capacity > from.Capacity && to.Capacity <= step.To {
				step.To, step.Saving, found = to.Capacity, r.Monthly(*from.Cost-*to.Cost), true
				step.Added = float64(to.Capacity-from.Capacity) * float64(len(from.Sites))
			}
		}
	}
	return step, found
}
