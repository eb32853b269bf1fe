package model

import "slices"

// DefaultMaxItems is how many titles and whole items a region keeps statistics of.
const DefaultMaxItems = 2_000_000

// singlesDivisor leaves a quarter of a table to what was asked for once, as junk is. So a flood of junk only ever
// displaces other such entries, and takes a quarter of the memory.
const singlesDivisor = 4

// Crowding reports whether a table of statistics must lose entries before it takes another, and whether those
// must be among the ones with a single request.
func Crowding(entries, singles, limit int) (crowded, singlesOnly bool) {
	singlesOnly = singles > limit/singlesDivisor
	return singlesOnly || entries >= limit, singlesOnly
}

// SinglesChange is what an entry's nth request does to the number of entries with a single one.
func SinglesChange(nth int) int {
	switch nth {
	case 1:
		return 1
	case 2:
		return -1
	}
	return 0
}

// EvictionLimit is the weight up to which entries go. They are a quarter or more, so that the search is seldom
// repeated. It sorts the weights, which must not be none.
func EvictionLimit(weights []float32) float32 {
	slices.Sort(weights)
	return weights[len(weights)/4]
}
