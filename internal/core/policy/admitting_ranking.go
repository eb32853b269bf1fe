package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// admittingRanking is a ranking that a newcomer enters only by outranking every copy that it would displace.
type admittingRanking struct {
	*place.Ranking
	outranking
	cache *place.Cache
}

func newAdmittingRanking(cache *place.Cache) admittingRanking {
	return admittingRanking{Ranking: place.NewRanking(cache), cache: cache}
}

func (c *admittingRanking) admits(size int64, worth float64) bool {
	return c.outranks(c.cache, c.Ranking, size, worth)
}

// outranking is scratch space, and holds no state.
type outranking struct{ outranked []place.Slot }

// outranks reports whether the free space and the unlocked copies worth less make room for size bytes.
func (o *outranking) outranks(cache *place.Cache, order place.Order, size int64, worth float64) bool {
	need := size - cache.Free()
	o.outranked = o.outranked[:0]
	for need > 0 {
		slot, lowest := order.Lowest()
		cache.Rival(slot, lowest)
		if slot == 0 || !cache.Tested(testRank, worth, lowest, lowest < worth) {
			break
		}
		need -= cache.Copy(slot).Size
		if need > 0 {
			order.Removed(slot)
			o.outranked = append(o.outranked, slot)
		}
	}
	for _, slot := range o.outranked {
		order.Unlocked(slot)
	}
	return need <= 0
}

// unpriced is embedded by a Planner that only follows the events.
type unpriced struct{}

func (unpriced) Price(*model.Penalty) {}
func (unpriced) Moved(model.ItemID)   {}
