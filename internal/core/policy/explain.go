package policy

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// The comparisons by which policies store or stream, in the words that explain them.
var (
	testBudget = place.Test{
		Value: "bytes left in the write budget", Bar: "the item's size",
		Refusal: "the site's write budget has too little left",
	}
	testWorth = place.Test{
		Value: "its worth", Bar: "that of what it would displace",
		Refusal: "the copies that it would displace are worth at least as much",
	}
	testSaving = place.Test{
		Value: "the net saving for each byte stored", Bar: "the cost of storing beyond streaming",
		Refusal: "it would not save enough to pay for storing it",
	}
	testRegret = place.Test{
		Value: "the net saving for each byte stored", Bar: "the cost of losing a good copy",
		Refusal: "it would not save enough to give up a good copy for",
	}
	testPenalty = place.Test{
		Value: "its worth divided by csf", Bar: "the least cost of making room, for each of its bytes",
		Refusal: "it is not worth csf times what it would displace",
	}
	testRank = place.Test{
		Value: "its rank", Bar: "that of what it would displace",
		Refusal: "it does not outrank every copy that it would displace",
	}
	testRequests = place.Test{
		Value: "its count of recent requests", Bar: "that of the next copy to go",
		Refusal: "it has not been asked for more often than the next copy to go",
	}
)

// Figure is a number in a forecast.
type Figure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Forecast reads the forecast behind one of the policy's penalty rows.
func (s Spec) Forecast(row *model.Penalty) []Figure {
	if s.recipe.forecast == nil {
		return []Figure{{"requests expected", float64(row.Value)}}
	}
	return s.recipe.forecast(row.Terms)
}

func autoFigures(terms []float32) []Figure {
	f := learn.Forecast(terms)
	return []Figure{
		{"requests in 6 hours", float64(f.Requests(0, 0.25))},
		{"requests in a day", float64(f.Requests(0, 1))},
		{"requests in a week", float64(f.Requests(0, 7))},
		{"share watched", float64(f.Watched())},
	}
}

func pbcFigures(terms []float32) []Figure {
	return []Figure{{"requests predicted for the epoch", float64(terms[0])}, {"requests seen in it", float64(terms[1])}}
}

// Worth is exact for a victim, which the leases have just looked at.
func (s *autoSite) Worth(slot place.Slot) float64 { return s.leases.Worth(slot) }

// exceeds is value > bar, made known to a witness.
func (s *autoSite) exceeds(test place.Test, value, bar float32) bool {
	return s.cache.Tested(test, float64(value), float64(bar), value > bar)
}
