// Package model is the vocabulary that the forecaster, the placer and the router share: events come
// in, penalties pass between them, and decisions go out. Names are interned to numbers.
//
// Each process numbers items and sessions for itself, so no result may depend on the value or the
// order of an ItemID or a SessionID. Break ties by time, by arrival or by Event.Key.
package model

import "example.com/foresite/internal/core/topology"

// ItemID numbers an item in a Catalog. Zero is no item.
type ItemID uint32

// SessionID numbers a session while it is open, and is then used again. Numbers stay small, so they
// can index a slice. Zero is a request that was over as soon as it began.
type SessionID uint32

// CategoryID numbers categories in order of first appearance. Zero is no category.
type CategoryID uint16

// Kind says what an event reports. Each comment lists the fields that the kind sets.
type Kind uint8

// The kinds of event.
const (
	// Tick only moves the clock.
	Tick Kind = iota
	// Start opens a session: Site, Item, Key, Size, Session, and where known Bitrate, Category, Title
	// and Place. With a zero Session it is also the end, and has Bytes.
	Start
	// End closes an open session: Site, Item, Size, Session, and where known Bytes.
	End
	// Flow adds to a link's load in an earlier minute: Link, Minute, Flows, Bytes. It does not move
	// the clock, so leaving flows out changes nothing for a policy that does not read them.
	Flow

	// Health says whether a site's node is up: Site, On.
	Health
	// Lost says that a node lacks an item, such as after a failed fill: Site, Item, Applied.
	Lost
	// InventoryBegin opens a node's list of all that it holds: Site.
	InventoryBegin
	// InventoryItem is an entry of that list: Site, Item, Key, Size, Applied, and where known Title and Place.
	InventoryItem
	// InventoryEnd closes the list, which was complete: Site, Applied.
	InventoryEnd

	// Drain takes a site out of service, or with On false returns it: Site, On.
	Drain
	// Pin keeps a title at a site, or with On false lets it go: Site, Item, Key, On, and where known
	// Size. The origin as Site means every site.
	Pin
	// Announce expects Requests for an item in the region in the day from Minute: Item, Key, Size.
	Announce
	// Withdraw removes a title everywhere, or with On false allows it again: Item, On, Block.
	Withdraw
	// Reshape replaces the topology with its successor (see topology.Succeed): Topology.
	Reshape
	// Purge drops a title's copies at once, even those being watched, and allows new ones: Item.
	Purge
	// AnnouncePart names an item that the viewers of an announced title ask for first: Item, Key, Size, Title, the
	// announcement's Minute and Requests, and where known Bitrate and Place. The parts follow their title's Announce,
	// those of a long list in several messages with other events between. Last marks the end of each message.
	AnnouncePart
	// Relearn is where a forecaster hands over to the successor that has read the log in time order. It is the last
	// event of its message.
	Relearn
)

// Event is an entry of a region's log after validation: counted once, with known sites, and with a
// time that never runs backwards.
type Event struct {
	// Offset is the place in the log. The events made from one message share it.
	Offset int64
	Time   int64 // Unix seconds

	Size, Bitrate, Bytes int64
	// Key is a hash of the item's name, the same in every process.
	Key  uint64
	Item ItemID
	// Title is the item that this one is a part of, or zero.
	Title   ItemID
	Session SessionID
	Place
	Site     topology.SiteID
	Category CategoryID
	// CategoryKey is a hash of the category's name, by which a policy's settings can refer to it.
	CategoryKey uint16
	Kind        Kind
	// Ancillary marks a Start for what a player fetches beside the video, such as a playlist.
	Ancillary bool

	// Detail is nil for Tick, Start and End, which keeps the common events small.
	*Detail
}

// Timed reports whether the event tells the time. A flow does not, nor does a report or an order that
// comes before a region's first request or tick.
func (e *Event) Timed() bool { return e.Kind <= End || (e.Kind != Flow && e.Time != 0) }

// Detail holds the fields of the rarer kinds of event.
type Detail struct {
	On, Last bool
	// Block says that nodes must also refuse to play what is withdrawn.
	Block    bool
	Link     topology.LinkID
	Minute   int64 // Unix minutes
	Flows    int64
	Requests float64
	// Applied is the sequence number of the last command that the node had applied.
	Applied  uint64
	Topology *topology.Topology
}

// TickSeconds is the longest that the clock stands still. Every time zone is a multiple of it.
const TickSeconds = 15 * 60

// Viewing is what only the trace knows when a request starts. It is for accounting, never for a policy.
type Viewing struct {
	Delivered, Duration, Bitrate int64
	// Size is that of the whole item.
	Size int64
	// Continues is set for a session's segments after the first.
	Continues bool
}
