// Package policy holds the caching policies, one to a file.
package policy

// Default is the policy used where none is named.
const Default = "auto"

// Kind groups policies by what they know.
type Kind string

// The kinds of policy.
const (
	// Conventional policies react to the requests that they have seen.
	Conventional Kind = "conventional"
	// Predictive policies follow the forecaster's penalties.
	Predictive Kind = "predictive"
	// Clairvoyant policies know the future, so they run only in backtests.
	Clairvoyant Kind = "knows the future"
)

// Definition is a line of the table.
type Definition struct {
	Name    string
	Kind    Kind
	Summary string
	// build reads the policy's settings, each exactly once whatever their values.
	build func(*settings) recipe
}

// Table lists every policy.
func Table() []Definition {
	return []Definition{
		{"auto", Predictive, "Learns from the log what each copy will save, and stores what pays.", buildAuto},
		{"pbc", Predictive, "Ranks by a blend of the requests predicted and seen in each six-hour epoch.", buildPBC},
		{"spa", Predictive, "Places each day's predicted titles by multicast every morning, and streams misses.", buildSPA},
		{"nac", Predictive, "Ranks by the requests predicted for the next hour, times the cost of fetching.", buildNAC},

		{"lru", Conventional, "Evicts the copy that was used longest ago.", buildLRU},
	}
}
