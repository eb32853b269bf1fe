package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// The comparisons by which policies store or stream, in the words that explain them.
var (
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
	if s.builders.forecast == nil {
		return []Figure{{"requests expected", float64(row.Value)}}
	}
	return s.builders.forecast(row.Terms)
}

func pbcFigures(terms []float32) []Figure {
	return []Figure{{"requests predicted for the epoch", float64(terms[0])}, {"requests seen in it", float64(terms[1])}}
}
