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
	build func(*settings) builders
}

// Table lists every policy.
func Table() []Definition {
	return []Definition{
		{"auto", Predictive, "Learns from the log what each copy will save, and stores what pays.", buildAuto},
		{"pbc", Predictive, "Ranks by a blend of the requests predicted and seen in each six-hour epoch.", buildPBC},
		{"spa", Predictive, "Places each day's predicted titles by multicast every morning, and streams misses.", buildSPA},
		{"nac", Predictive, "Ranks by the requests predicted for the next hour, times the cost of fetching.", buildNAC},

		{"lru", Conventional, "Evicts the copy that was used longest ago.", whole(buildLRU)},
		{"fifo", Conventional, "Evicts the copy that was stored longest ago.", whole(buildFIFO)},
		{"lfu", Conventional, "Evicts the copy with the fewest requests since it was stored.", whole(buildLFU)},
		{"lfuda", Conventional, "LFU with dynamic aging, so that past popularity wears off.", whole(buildLFUDA)},
		{"slru", Conventional, "Segmented LRU: each hit lifts a copy into a safer segment.", whole(buildSLRU)},
		{"arc", Conventional, "Balances recency and frequency by the misses on what it has evicted.", whole(buildARC)},
		{"sieve", Conventional, "Sweeps a hand over the copies, sparing those hit since its last pass.", whole(buildSIEVE)},
		{"s3fifo", Conventional, "Tries new copies in a small queue, and keeps those that are hit there.", whole(buildS3FIFO)},
		{"tinylfu", Conventional, "Stores a miss only if it is asked for more often than its victim.", buildTinyLFU},
		{"gdsf", Conventional, "Ranks by requests per byte, with aging; favours small items.", whole(buildGDSF)},
		{"decay", Conventional, "Ranks by exponentially decayed request counts, and streams what ranks too low.", buildDecay},
		{"window-lfu", Conventional, "Holds what had the most requests in the last days, at the site or in the region.", buildWindowLFU},
		{"acdc", Conventional, "Gives each category a division of its own, sized by the misses on what it has evicted.", buildACDC},

		{"belady", Clairvoyant, "Holds what will be needed soonest: the optimum when sizes are equal.", buildBelady},
		{"oracle", Clairvoyant, "Holds what will have the most requests in the next three days.", buildOracle},
		{"perfect", Clairvoyant, "Ranks by the true request rates of a generated workload.", buildPerfect},
	}
}

// whole gives a whole site to a policy that can also run a division of acdc.
func whole(build func(*settings) evictorFor) func(*settings) builders {
	return func(s *settings) builders { return build(s).builders() }
}
