package place

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// Rules are the placer's half of a policy. The placer enforces what is legal; they choose within that.
type Rules struct {
	// Evictor builds the rules of one site. It is called again when a site is added.
	Evictor func(*Cache) Evictor
	// Planner is nil for a policy without penalties.
	Planner Planner
	// Admission is nil for a policy that leaves every miss to its Evictor.
	Admission Admission
	Metric    route.Metric
}

// Part is what every piece of a policy's state can do.
type Part interface {
	persist.State
	model.Holder
}

// Evictor chooses what one site stores and drops. The event names the item concerned. Its Site is
// the viewer's, which for a mid-tier cache is not the Evictor's own.
type Evictor interface {
	Part
	// Hit is a request that the copy served.
	Hit(Slot, *model.Event)
	// Missed is a request that found no copy. It comes first, whatever happens next.
	Missed(*model.Event)
	// Wants says whether to store the missed item. It is asked only if room can be made.
	Wants(*model.Event) bool
	// Victim names the next copy to evict, which must not be locked. It is asked only while there is
	// one. It may come without Missed and Wants, and with a zero Item, as when a site shrinks.
	Victim(*model.Event) Slot
	// Stored is a new copy. It too may come without Missed and Wants.
	Stored(Slot, *model.Event)
	// Removed comes just before a copy goes, whether or not Victim named it.
	Removed(Slot)
	// Unlocked says that a copy may be evicted again. It is sure to come only if Cache.Locked has said otherwise.
	Unlocked(Slot)
}

// Planner is the region-wide part of a policy that follows penalties.
type Planner interface {
	Part
	// Price is a row of a penalty update about an item.
	Price(*model.Penalty)
	// Plan comes after an event's rows and before the event is handled. It may prefetch and evict.
	Plan(*model.Event)
	// Moved says that an item has gained or lost a holder.
	Moved(model.ItemID)
}

// LinkFollower is a Planner that must hear when the price of a link moves.
type LinkFollower interface {
	// PriceLink is a row about a link, whose Value the directory has taken in.
	PriceLink(*model.Penalty)
}

// Admission filters the misses that reach an Evictor's Wants.
type Admission interface {
	Part
	// Admits is asked once for each cache that a miss passes, from the source down. Depth counts
	// the caches before this one.
	Admits(e *model.Event, site topology.SiteID, depth int) bool
	// Moves reports whether a mid-tier source gives its copy up once a cache below has stored it.
	Moves() bool
}

// Defaults gives an Evictor the methods that it has no use for. It stores every miss.
type Defaults struct{}

// Hit does nothing.
func (Defaults) Hit(Slot, *model.Event) {}

// Missed does nothing.
func (Defaults) Missed(*model.Event) {}

// Wants is always true.
func (Defaults) Wants(*model.Event) bool { return true }

// Unlocked does nothing.
func (Defaults) Unlocked(Slot) {}

// Mark keeps nothing: the placer marks the items that are held.
func (Defaults) Mark(func(model.ItemID)) {}
