package demo

import (
	"cmp"
	"fmt"
	"slices"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
)

// leaders is how many set-ups are tuned for each of the two measures. Tuning them all would take minutes.
const leaders = 2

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

// tunings has the set-up with stricter admission rules, and a pool also with local shares.
func (s setUp) tunings() (setUps []setUp) {
	for _, misses := range []int{3, 5} {
		setUps = append(setUps, setUp{policy: s.policy, misses: misses, pooled: s.pooled})
	}
	if !s.pooled {
		return setUps
	}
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

// search runs the untuned set-ups, and then the tunings of those that lead in bytes or in cost.
// Run gives a result with a cost for each policy, in order.
func search(run func(policies ...string) ([]result.Result, error)) ([]entrant, error) {
	field, err := enter(untuned(), run)
	if err != nil {
		return nil, err
	}
	var tunings []setUp
	for _, order := range []func(a, b entrant) int{byBytes, byCost} {
		for _, leader := range slices.SortedStableFunc(slices.Values(field), order)[:leaders] {
			for _, tuning := range leader.tunings() {
				if !slices.Contains(tunings, tuning) {
					tunings = append(tunings, tuning)
				}
			}
		}
	}
	tuned, err := enter(tunings, run)
	return append(field, tuned...), err
}

func enter(setUps []setUp, run func(policies ...string) ([]result.Result, error)) (entrants []entrant, err error) {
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
