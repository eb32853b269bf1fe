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
	testLead = place.Test{
		Value: "its worth", Bar: "that of what it would displace, with a margin",
		Refusal: "the copies that it would displace are worth about as much, or more",
	}
	testSaving = place.Test{
		Value: "the net saving for each byte stored", Bar: "the cost of storing beyond streaming",
		Refusal: "it would not save enough to pay for storing it",
	}
	testHandover = place.Test{Value: "the net saving if it is handed to another site", Bar: "that if it stays"}
	testFamiliar = place.Test{
		Value: "its earlier requests in the region in a day", Bar: "none",
		Refusal: "it is new to the region, and storing such items has lately not paid",
	}
	testRegret = place.Test{
		Value: "the net saving for each byte stored", Bar: "the cost of losing a good copy",
		Refusal: "it would not save enough to give up a good copy for",
	}
)

// Worth is exact for a victim, which the ranking has just looked at.
func (s *evictor) Worth(slot place.Slot) float64 { return float64(s.order.worth(slot)) }

// exceeds is value > bar, made known to an observer.
func (s *evictor) exceeds(test place.Test, value, bar float32) bool {
	return s.cache.Tested(test, float64(value), float64(bar), value > bar)
}

// followsRival makes it known to an observer that a rival has decided, and returns its answer.
func (s *site) followsRival(stores bool) bool {
	if s.cache.Observed() {
		c := s.planner.contest
		s.cache.Tested(place.Test{
			Value: "what the forecasts have lately missed on a sample", Bar: "what " + c.rival().Name + " has, which decides for now",
			Refusal: "auto is following " + c.rival().Name + ", which does not store it",
		}, c.scores.Costs[c.scores.Mood], c.scores.Costs[c.scores.Leader], stores)
	}
	return stores
}
