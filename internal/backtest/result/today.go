package result

import (
	"fmt"
	"math"
	"strings"

	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/traffic"
)

// TodayName labels what the operator's own cache moves, beside the policies.
const TodayName = "your cache today"

// MainCapacity is the one that the answer is for: the user's own, or else the one that the log implies.
func (r *Report) MainCapacity() int64 {
	if !r.NamedCapacity && r.Logged != nil && r.Logged.Capacity > 0 && r.Logged.Hits > 0 {
		return r.Logged.Capacity
	}
	return r.Results[0].Capacity
}

// Challenger is the result to set against the operator's own cache: the default policy's at the main
// capacity, or else the best that can be deployed. It is nil if there is nothing to compare.
func (r *Report) Challenger() (best *Result) {
	if !r.Logged.Comparable() {
		return nil
	}
	for i := range r.Results {
		switch result := &r.Results[i]; {
		case result.Capacity != r.MainCapacity() || result.KnowsFuture:
		case result.Policy == policy.Default:
			return result
		case best == nil || Compare(result, best) < 0:
			best = result
		}
	}
	return best
}

// Comparison completes "It moves … NAME", for some miss traffic or cost and NAME's.
func Comparison[N int64 | float64](amount, other N) string {
	change := traffic.Ratio(amount-other, other)
	switch {
	case amount == other:
		return "the same as"
	case other == 0:
		return "more than"
	case math.Abs(change) < 0.0005:
		return "almost the same as"
	case change > 0:
		return chart.Percent(change) + " more than"
	}
	return chart.Percent(-change) + " less than"
}

func (r *Report) writeHeadline(text *strings.Builder) {
	if challenger := r.Challenger(); challenger != nil {
		fmt.Fprintf(text, "With %s a site, %s moves %s your cache does today: %s against %s.\n\n", r.Size(float64(challenger.Capacity)), challenger.Policy,
			Comparison(challenger.MissBytes, r.Logged.MissBytes), r.traffic(challenger.MissBytes), r.traffic(r.Logged.MissBytes))
	}
}

func (r *Report) againstToday(missBytes int64) string {
	if !r.Logged.Comparable() || r.Logged.MissBytes == 0 {
		return ""
	}
	return change(missBytes, r.Logged.MissBytes)
}
