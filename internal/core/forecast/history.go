package forecast

import (
	"math"
	"slices"

	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// PairID numbers an item at a site, while the window holds a request for it. Unlike an ItemID it
// follows from the log alone, so results may depend on its order.
type PairID uint32

// Pair is an item or a title at a site.
type Pair struct {
	Item model.ItemID
	Site topology.SiteID
	Size int64
	// Born is the minute of the first request that the window knows of.
	Born int64
	// Last is the minute of the latest request, and Row is its row in the window.
	Last int64
	Row  int32
	// Announced is the minute until which an operator expects requests.
	Announced int64
	// Counted is what the window has counted, halved now and then.
	Counted float32
	// Segments is from layouts 2 to 4, which counted a title's sessions here: the requests that those made.
	Segments float32
}

// announcement is demand that an operator expects at one site.
type announcement struct {
	Pair     PairID
	Span     Span
	Requests float64
	// Size is as announced, which may be zero.
	Size int64
}

// History is what the log has said about a region in the last seven days.
type History struct {
	topo  *topology.Topology
	rpm   rpmWindow
	fpm   fpmWindow
	state historyState

	maxItems int
	// singles counts the pairs with one request.
	singles int
}

type historyState struct {
	Started       bool
	First, Now    int64
	Today         Span
	Pairs         model.Pool[PairID, Pair]
	Index         model.SiteIndex[model.ItemID, PairID]
	Announcements []announcement
	// Viewings and Segments are only there for layouts 2 to 4 to load.
	Viewings, Segments float64
	// Evicted counts the pairs that were forgotten for want of room.
	Evicted int64
}

func newHistory(topo *topology.Topology, allocator memory.Allocator, maxItems int) *History {
	return &History{topo: topo, maxItems: maxItems, rpm: rpmWindow{allocator: allocator}, fpm: fpmWindow{allocator: allocator}}
}

// Topology is the one in force.
func (h *History) Topology() *topology.Topology { return h.topo }

// MaxItems is that of the Options.
func (h *History) MaxItems() int { return h.maxItems }

// Now is the current minute.
func (h *History) Now() int64 { return h.state.Now }

// Today is the current local day.
func (h *History) Today() Span { return h.state.Today }

// Pair returns a pair. The pointer is valid until the next event.
func (h *History) Pair(id PairID) *Pair { return &h.state.Pairs.Entries[id] }

// Find returns the pair of an item and a site, or zero.
func (h *History) Find(item model.ItemID, site topology.SiteID) PairID {
	return h.state.Index.Get(item, site)
}

// AddRequests adds the requests seen in a span to a tally.
func (h *History) AddRequests(tally *Tally, span Span) { h.rpm.addTo(tally, span, 1) }

// AddInitial adds the initial prediction for a span to a tally: the weighted mean of the same minutes
// on the last seven days, and what has been announced. The span must not start before today.
func (h *History) AddInitial(tally *Tally, span Span, weights *Weights) {
	weights.sameMinutes(h.topo.Zone, h.state.First, span, func(then Span, weight float64) {
		h.rpm.addTo(tally, then, float32(weight))
	})
	h.addAnnounced(tally, span)
}

func (h *History) addAnnounced(tally *Tally, span Span) {
	for _, a := range h.state.Announcements {
		shared := min(span.To, a.Span.To) - max(span.From, a.Span.From)
		tally.Add(a.Pair, float32(a.Requests*float64(shared)/float64(a.Span.Len())))
	}
}

// initialLoad is the initial prediction of a link's load, summed over a span.
func (h *History) initialLoad(link topology.LinkID, span Span, weights *Weights) Load {
	return h.initialLoadSince(h.state.First, link, span, weights)
}

// initialLoadSince leaves out the days before a first minute.
func (h *History) initialLoadSince(first int64, link topology.LinkID, span Span, weights *Weights) (total Load) {
	weights.sameMinutes(h.topo.Zone, first, span, func(then Span, weight float64) {
		total = total.plus(h.fpm.sum(link, then), weight)
	})
	return total
}

func (h *History) pairFor(item model.ItemID, site topology.SiteID) PairID {
	id := h.Find(item, site)
	if id == 0 {
		id = h.state.Pairs.Add(Pair{Item: item, Site: site, Born: h.state.Now, Last: math.MinInt64})
		h.state.Index.Set(item, site, id)
	}
	return id
}

// pairMemory keeps Counted to about so many requests, so that what was once popular can be crowded out.
const pairMemory = 256

// recordRequest counts a request for an item, or a session of a title.
func (h *History) recordRequest(item model.ItemID, site topology.SiteID) PairID {
	id := h.pairFor(item, site)
	pair := h.Pair(id)
	if pair.Last != h.state.Now {
		pair.Last, pair.Row = h.state.Now, h.rpm.open(h.state.Now, id)
	}
	h.rpm.count(pair.Row)
	if pair.Counted >= pairMemory {
		pair.Counted /= 2
	}
	pair.Counted++
	h.singles += model.SinglesChange(int(pair.Counted))
	return id
}

// announce spreads the expected demand evenly over the sites and the day. It replaces an earlier
// announcement of the item, and one of no requests only takes that back.
func (h *History) announce(e *model.Event) {
	h.state.Announcements = slices.DeleteFunc(h.state.Announcements, func(a announcement) bool {
		return h.Pair(a.Pair).Item == e.Item
	})
	if e.Requests <= 0 {
		return
	}
	sites, span := h.topo.CacheSites(), Span{e.Minute, e.Minute + Day}
	for _, site := range sites {
		id := h.pairFor(e.Item, site)
		pair := h.Pair(id)
		pair.Announced = max(pair.Announced, span.To, h.state.Now)
		if e.Size > 0 {
			pair.Size = e.Size
		}
		h.state.Announcements = append(h.state.Announcements, announcement{id, span, e.Requests / float64(len(sites)), e.Size})
	}
}

// enter moves the clock, and reports whether a new day has begun.
func (h *History) enter(minute int64) (newDay bool) {
	if !h.state.Started {
		h.state.Started, h.state.First = true, minute
	}
	h.state.Now = minute
	newDay = !h.state.Today.Has(minute)
	if newDay {
		h.state.Today = Period(h.topo.Zone, minute, Day, 0)
	}
	return newDay
}

// oldestKept is the first minute that the window is sure to hold.
func (h *History) oldestKept() int64 { return h.state.Today.From - Days*Day - 2*Hour }

// expire forgets what no prediction can reach any more. A daily period may have begun yesterday, so
// a pair stays a day longer than its requests.
func (h *History) expire() {
	horizon := h.oldestKept()
	h.rpm.dropBefore(horizon)
	h.state.Announcements = slices.DeleteFunc(h.state.Announcements, func(a announcement) bool { return a.Span.To < horizon })
	for id := range h.state.Pairs.Entries {
		if pair := h.Pair(PairID(id)); pair.Item != 0 && max(pair.Last, pair.Announced) < horizon-Day-Hour {
			h.remove(PairID(id))
		}
	}
}

func (h *History) remove(id PairID) {
	pair := h.Pair(id)
	if pair.Counted == 1 {
		h.singles--
	}
	h.state.Index.Set(pair.Item, pair.Site, 0)
	h.state.Pairs.Remove(id)
}

func (h *History) mark(keep func(model.ItemID)) {
	for i := range h.state.Pairs.Entries {
		keep(h.state.Pairs.Entries[i].Item)
	}
}

func (h *History) release() {
	h.rpm.dropBefore(math.MaxInt64)
	h.fpm.release()
}

func (h *History) persist(c *persist.Codec) {
	c.Part("windows")
	topology.Persist(c, &h.topo)
	persist.Value(c, &h.state)
	if c.Loading() {
		for _, pair := range h.state.Pairs.All() {
			if c.Version < 2 { // it had no count, and is not taken for junk
				pair.Counted = 2
			}
			if pair.Counted == 1 {
				h.singles++
			}
		}
	}
	h.rpm.persist(c)
	h.fpm.persist(c)
}
