package demo

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
)

// tunedPolicies is how many policies are tuned for each of the two measures. Tuning them all would take minutes.
const tunedPolicies = 3

// setUp is a conventional policy as an operator might deploy it.
type setUp struct {
	policy string
	// misses is how often an item must be missed before it may be stored. Zero is no admission rule.
	misses int
	pooled bool
	// localPercent is the part of a pool's site that it keeps for its own viewers.
	localPercent int
}

func (s setUp) String() string {
	text := s.policy
	if s.misses > 0 {
		text += fmt.Sprintf(":admit=nhit:n=%d", s.misses)
	}
	if s.pooled {
		text += ":pool=hashed"
	}
	if s.localPercent > 0 {
		text += fmt.Sprintf(":local=%d%%", s.localPercent)
	}
	return text
}

// untuned has every conventional policy, with and without an admission rule, alone and as a hashed pool.
func untuned() (setUps []setUp) {
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Conventional {
			continue
		}
		for _, misses := range []int{0, 2} {
			for _, pooled := range []bool{false, true} {
				setUps = append(setUps, setUp{policy: definition.Name, misses: misses, pooled: pooled})
			}
		}
	}
	return setUps
}

func (s setUp) withStricterAdmission() (setUps []setUp) {
	for _, s.misses = range []int{3, 5, 8} {
		setUps = append(setUps, s)
	}
	return setUps
}

func (s setUp) withLocalShares() (setUps []setUp) {
	s.pooled = true
	for _, s.localPercent = range []int{10, 20, 30} {
		setUps = append(setUps, s)
	}
	return setUps
}

type entrant struct {
	setUp
	result result.Result
}

func byBytes(a, b entrant) int { return cmp.Compare(a.result.MissBytes, b.result.MissBytes) }

func byCost(a, b entrant) int { return cmp.Compare(*a.result.Cost, *b.result.Cost) }

// runner gives a result with a cost for each policy, in order.
type runner func(policies ...string) ([]result.Result, error)

// search runs the untuned set-ups. It then tunes the admission of those that lead in bytes or in cost,
// and last the local share of the cheapest.
func search(run runner) ([]entrant, error) {
	field, err := enter(untuned(), run)
	if err != nil {
		return nil, err
	}
	stricter, err := enter(tune(slices.Concat(leaders(field, byBytes), leaders(field, byCost)), setUp.withStricterAdmission), run)
	if err != nil {
		return nil, err
	}
	field = append(field, stricter...)
	shared, err := enter(tune(leaders(field, byCost), setUp.withLocalShares), run)
	return append(field, shared...), err
}

// leaders has the best set-up of each of the best policies.
func leaders(field []entrant, order func(a, b entrant) int) (setUps []setUp) {
	for _, e := range slices.SortedStableFunc(slices.Values(field), order) {
		if !slices.ContainsFunc(setUps, func(s setUp) bool { return s.policy == e.policy }) {
			setUps = append(setUps, e.setUp)
		}
	}
	return setUps[:tunedPolicies]
}

// tune has each variant once.
func tune(setUps []setUp, variants func(setUp) []setUp) (tuned []setUp) {
	for _, s := range setUps {
		for _, variant := range variants(s) {
			if !slices.Contains(tuned, variant) {
				tuned = append(tuned, variant)
			}
		}
	}
	return tuned
}

func enter(setUps []setUp, run runner) (entrants []entrant, err error) {
	var policies []string
	for _, s := range setUps {
		policies = append(policies, s.String())
	}
	results, err := run(policies...)
	for i, outcome := range results {
		entrants = append(entrants, entrant{setUps[i], outcome})
	}
	return entrants, err
}
