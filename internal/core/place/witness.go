package place

import "example.com/foresite/internal/core/model"

// Cause is why the placer stored, passed on or dropped an item.
type Cause string

// What becomes of a miss at a cache.
const (
	Wanted      Cause = "wanted"
	Pinned      Cause = "pinned"
	Declined    Cause = "declined"
	NotAdmitted Cause = "not-admitted"
	TooLarge    Cause = "too-large"
	AllLocked   Cause = "all-locked"
	SiteClosed  Cause = "site-closed"
)

// Why a copy is evicted. Withdrawn also keeps a miss from being stored.
const (
	Displaced Cause = "displaced"
	Overfull  Cause = "overfull"
	MovedDown Cause = "moved-down"
	Withdrawn Cause = "withdrawn"
)

// Test puts a comparison that a policy makes into words.
type Test struct {
	// Value and Bar name its two sides.
	Value, Bar string
	// Refusal is why an item that fails it is not stored.
	Refusal string
}

// Witness is told the grounds of each decision, as it is made. It must change nothing.
type Witness interface {
	// Priced is a penalty row on its way to the policy.
	Priced(*model.Penalty)
	// Weighing opens the question of whether to store an item. Tested and Rival follow.
	Weighing(*Cache, model.ItemID)
	Tested(test Test, value, bar float64, passed bool)
	// Rival is a copy that the item would displace, with its rank in the policy's order.
	Rival(cache *Cache, slot Slot, worth float64)
	// Judged is the answer for a miss.
	Judged(*Cache, *model.Event, Cause)
	// Storing comes before the evictions that make room for an item.
	Storing(*Cache, *model.Event)
	Evicting(*Cache, Slot, Cause)
	Decided(model.Decision)
}

// SetWitness has the placer give its grounds from now on. A witness changes no decision.
func (p *Placer) SetWitness(w Witness) {
	p.witness = w
	for _, cache := range p.caches[1:] {
		cache.witness = w
	}
}

// Weighing tells a witness that the tests to come are about this item. Only a Planner needs it: the
// placer calls it for each miss.
func (c *Cache) Weighing(item model.ItemID) {
	if c.witness != nil {
		c.witness.Weighing(c, item)
	}
}

// Tested tells a witness of a comparison, and returns its outcome.
func (c *Cache) Tested(test Test, value, bar float64, passed bool) bool {
	if c.witness != nil {
		c.witness.Tested(test, value, bar, passed)
	}
	return passed
}

// Rival tells a witness of a copy that the item being weighed would displace.
func (c *Cache) Rival(slot Slot, worth float64) {
	if c.witness != nil && slot != 0 {
		c.witness.Rival(c, slot, worth)
	}
}

// Worth is a copy's rank in the policy's order, if that goes by a number.
func (c *Cache) Worth(slot Slot) (worth float64, ranked bool) {
	if order, ok := c.evictor.(interface{ Worth(Slot) float64 }); ok {
		return order.Worth(slot), true
	}
	return 0, false
}

// missCause tells apart the outcomes of accepts.
func (p *Placer) missCause(cache *Cache, e *model.Event, admitted, stored bool) Cause {
	switch {
	case stored && p.orders.pinned(cache.Site, e.Item, e.Title):
		return Pinned
	case stored:
		return Wanted
	case p.orders.withdrawn(e.Item, e.Title):
		return Withdrawn
	case cache.state.Down || cache.state.Draining:
		return SiteClosed
	case e.Size > cache.Capacity():
		return TooLarge
	case !cache.CanStore(e.Size):
		return AllLocked
	case !admitted:
		return NotAdmitted
	}
	return Declined
}
