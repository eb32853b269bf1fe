package policy

import (
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// replacement is the rule that pbc and nac share: a newcomer displaces a set of copies only if its
// penalty is more than csf times theirs.
type replacement struct {
	csf          float64
	displacement place.Displacement
}

func readReplacement(s *settings) replacement {
	return replacement{csf: s.number("csf", 10, 1e-9, 1e9, "cache stability factor: how many times its victims' penalty a newcomer needs")}
}

func (r *replacement) allows(cache *place.Cache, order place.Order, size int64, perByte float64) bool {
	_, allowed := r.displacement.Costs(cache, order, size, perByte*float64(size)/r.csf)
	if len(r.displacement.Victims) == 0 {
		return allowed
	}
	return cache.Tested(testPenalty, perByte/r.csf, r.displacement.Least/float64(size), allowed)
}

func readWeights(s *settings) forecast.Weights {
	return forecast.NewWeights(
		s.number("end-weight", forecast.EndWeight, 1e-6, 1, "weight of yesterday, and of the same day last week"),
		s.number("between-weight", forecast.BetweenWeight, 0, 1, "weight of each of the five days between"),
	)
}

// pairRow starts the penalty row of a pair.
func pairRow(history *forecast.History, id forecast.PairID, value float64) model.Penalty {
	pair := history.Pair(id)
	return model.Penalty{Item: pair.Item, Site: pair.Site, Size: pair.Size, Value: float32(value)}
}

// unmarked is embedded by state that refers to no item of its own.
type unmarked struct{}

func (unmarked) Mark(func(model.ItemID)) {}

// offer holds the last row's value. The forecaster sends a request's own row last, so this is the
// newcomer's penalty when the request misses. It lasts for that one event, and is never persisted.
type offer[T any] struct {
	item  model.ItemID
	value T
}

func (o *offer[T]) set(row *model.Penalty, value T) { o.item, o.value = row.Item, value }

// keepFor drops the value unless the event is a request.
func (o *offer[T]) keepFor(e *model.Event) {
	if e.Kind != model.Start {
		o.item = 0
	}
}

// of is zero for any other item, such as one that a node turned out to hold.
func (o *offer[T]) of(item model.ItemID) (value T) {
	if item == o.item {
		return o.value
	}
	return value
}
