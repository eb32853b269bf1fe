package report

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/policy"
)

// ranking orders the policies at one capacity by cost, or without prices by miss traffic.
type ranking struct {
	capacity int64
	ranked   []*result.Result
	// Each of these is nil if the run had none. None of the first three knows the future.
	best, conventional, lru *result.Result
	bound                   *result.Bound
}

// rank groups the results by capacity, the smallest first.
func rank(report *result.Report) []*ranking {
	var all []*ranking
	for i := range report.Results {
		r := &report.Results[i]
		at := slices.IndexFunc(all, func(s *ranking) bool { return s.capacity == r.Capacity })
		if at < 0 {
			at, all = len(all), append(all, &ranking{capacity: r.Capacity})
		}
		if all[at].find(r.Policy) == nil {
			all[at].ranked = append(all[at].ranked, r)
		}
	}
	for _, s := range all {
		slices.SortStableFunc(s.ranked, result.Compare)
		s.best = s.first(func(r *result.Result) bool { return !r.KnowsFuture })
		s.conventional = s.first(func(r *result.Result) bool { return r.Kind == string(policy.Conventional) })
		s.lru = s.find(result.Baseline)
		if at := slices.IndexFunc(report.Bounds, func(b result.Bound) bool { return b.Capacity == s.capacity }); at >= 0 {
			s.bound = &report.Bounds[at]
		}
	}
	slices.SortFunc(all, func(a, b *ranking) int { return cmp.Compare(a.capacity, b.capacity) })
	return all
}

// mainRanking is the one that the answer is for.
func mainRanking(report *result.Report, all []*ranking) *ranking {
	return all[slices.IndexFunc(all, func(s *ranking) bool { return s.capacity == report.MainCapacity() })]
}

func (s *ranking) first(matches func(*result.Result) bool) *result.Result {
	if at := slices.IndexFunc(s.ranked, matches); at >= 0 {
		return s.ranked[at]
	}
	return nil
}

func (s *ranking) find(name string) *result.Result {
	return s.first(func(r *result.Result) bool { return r.Policy == name })
}

// class marks a policy's row in a table.
func (s *ranking) class(r *result.Result) string {
	switch {
	case r.KnowsFuture:
		return "future"
	case r == s.best:
		return "best"
	}
	return ""
}

// leader is the best policy, even if all of them know the future.
func (s *ranking) leader() *result.Result { return cmp.Or(s.best, s.ranked[0]) }

// colours gives a policy one colour on the whole page. There are few, so the policies that the
// answer names get theirs first, and in a large run the rest stay faint.
type colours map[string]chart.Colour

func chooseColours(main *ranking, all []*ranking) colours {
	candidates := []*result.Result{main.leader(), main.lru, main.conventional}
	if main.leader().Cost != nil { // the answer names it, whatever its rank
		candidates = append(candidates, main.find(policy.Default))
	}
	for _, s := range all {
		candidates = append(candidates, s.leader())
	}
	if len(main.ranked) <= len(chart.Palette) {
		candidates = append(candidates, main.ranked...)
	}
	chosen := colours{}
	for _, r := range candidates {
		if r != nil && len(chosen) < len(chart.Palette) && chosen[r.Policy] == 0 {
			chosen[r.Policy] = chart.Palette[len(chosen)]
		}
	}
	return chosen
}

func (c colours) of(r *result.Result) chart.Colour { return cmp.Or(c[r.Policy], chart.Faint) }

// featured lists the results that have a colour, and the leader whether or not it has.
func (c colours) featured(s *ranking) []*result.Result {
	return slices.DeleteFunc(slices.Clone(s.ranked), func(r *result.Result) bool { return c[r.Policy] == 0 && r != s.leader() })
}

// label names a policy, and warns of one that cannot be deployed.
func label(r *result.Result) string {
	if r.KnowsFuture {
		return r.Policy + " (knows the future)"
	}
	return r.Policy
}
