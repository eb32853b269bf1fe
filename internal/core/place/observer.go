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
	// OutgrownInUse says that the site has a smaller copy, which is being watched.
	OutgrownInUse Cause = "outgrown-in-use"
	// NotHome says that the item has its place in a pool at another site.
	NotHome Cause = "not-home"
)

// Why a copy is evicted. Withdrawn also keeps a miss from being stored.
const (
	Displaced  Cause = "displaced"
	Overfull   Cause = "overfull"
	MovedDown  Cause = "moved-down"
	HandedOver Cause = "handed-over"
	Outgrown   Cause = "outgrown"
	Purged     Cause = "purged"
	Withdrawn  Cause = "withdrawn"
)

// Test puts a comparison that a policy makes into words.
type Test struct {
	// Value and Bar name its two sides.
	Value, Bar string
	// Refusal is why an item that fails it is not stored.
	Refusal string
}

// Observer is told the grounds of each decision, as it is made. It must change nothing.
type Observer interface {
	// Priced is a penalty row on its way to the policy.
	Priced(*model.Penalty)
	// Considering opens the question of whether to store an item. Tested and Rival follow.
	Considering(*Cache, model.ItemID)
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

// SetObserver has the placer give its grounds from now on. An observer changes no decision.
func (p *Placer) SetObserver(w Observer) {
	p.observer = w
	for _, cache := range p.caches[1:] {
		cache.observer = w
		if cache.split != nil {
			cache.split.shares[homeShare].observer, cache.split.shares[localShare].observer = w, w
		}
	}
}

// Observed reports whether anyone will hear of tests, so that their words are worth putting together.
func (c *Cache) Observed() bool { return c.observer != nil }

// Considering tells an observer that the tests to come are about this item. Only a Planner needs it: the
// placer calls it for each miss.
func (c *Cache) Considering(item model.ItemID) {
	if c.observer != nil {
		c.observer.Considering(c, item)
	}
}

// Tested tells an observer of a comparison, and returns its outcome.
func (c *Cache) Tested(test Test, value, bar float64, passed bool) bool {
	if c.observer != nil {
		c.observer.Tested(test, value, bar, passed)
	}
	return passed
}

// Rival tells an observer of a copy that the item being weighed would displace.
func (c *Cache) Rival(slot Slot, worth float64) {
	if c.observer != nil && slot != 0 {
		c.observer.Rival(c, slot, worth)
	}
}

// Worth is a copy's rank in the policy's order, if that goes by a number.
func (c *Cache) Worth(slot Slot) (worth float64, ranked bool) {
	if c.split != nil {
		c, slot = c.split.find(slot)
	}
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
	case e.Size > cache.Capacity() || (cache.split != nil && e.Size > cache.split.shareFor(e).Capacity()):
		return TooLarge
	case !cache.CanStore(e.Size) || !cache.fits(e):
		return AllLocked
	case !admitted:
		return NotAdmitted
	}
	return Declined
}
