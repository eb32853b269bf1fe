package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
)

// admittingRanking is a ranking that a newcomer enters only by outranking every copy that it would displace.
type admittingRanking struct {
	*place.Ranking
	cache     *place.Cache
	outranked []place.Slot // scratch
}

func newAdmittingRanking(cache *place.Cache) admittingRanking {
	return admittingRanking{Ranking: place.NewRanking(cache), cache: cache}
}

// admits reports whether the free space and the unlocked copies worth less make room for size bytes.
func (c *admittingRanking) admits(size int64, worth float64) bool {
	need := size - c.cache.Free()
	c.outranked = c.outranked[:0]
	for need > 0 {
		slot, lowest := c.Lowest()
		c.cache.Rival(slot, lowest)
		if slot == 0 || !c.cache.Tested(testRank, worth, lowest, lowest < worth) {
			break
		}
		need -= c.cache.Copy(slot).Size
		if need > 0 {
			c.Removed(slot)
			c.outranked = append(c.outranked, slot)
		}
	}
	for _, slot := range c.outranked {
		c.Unlocked(slot)
	}
	return need <= 0
}

// unpriced is embedded by a Planner that only follows the events.
type unpriced struct{}

func (unpriced) Price(*model.Penalty) {}
func (unpriced) Moved(model.ItemID)   {}
