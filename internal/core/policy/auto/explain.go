package auto

import "example.com/foresite/internal/core/place"

// The comparisons by which a site stores or streams, in the words that explain them.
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
)

// Worth is exact for a victim, which the ranking has just looked at.
func (s *evictor) Worth(slot place.Slot) float64 { return s.ranking.Worth(slot) }

// exceeds is value > bar, made known to an observer.
func (s *evictor) exceeds(test place.Test, value, bar float32) bool {
	return s.cache.Tested(test, float64(value), float64(bar), value > bar)
}
