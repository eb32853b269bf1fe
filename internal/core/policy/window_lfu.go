package policy

import (
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

func buildWindowLFU(s *settings) builders {
	window := s.seconds("window", "72h", time.Second, "how far back requests count")
	scope := s.choice("counts", "whose requests count: the site's, the region's, or the region's with others' arriving late", "local", "global", "delayed")
	delay := s.seconds("delay", "30m", time.Second, "with counts=delayed: time between the batches that bring other sites' requests")
	s.onlyWith("counts", "delayed", "delay")
	return builders{rules: func(*place.Placer) place.Rules {
		region := &windowRegion{window: window, local: scope == "local"}
		if scope == "delayed" {
			region.batch = delay
		}
		return place.Rules{Planner: region, Evictor: func(cache *place.Cache) place.Evictor {
			site := &windowSite{region: region}
			site.groupedRanking = newGroupedRanking(cache, func(slot place.Slot) float64 {
				return site.count(model.ItemID(site.copies[slot].Group))
			})
			*model.At(&region.sites, cache.Site) = site
			return site
		}}
	}}
}

// programmeOf is what an item is ranked by: a segment's title, or else the item itself. A copy that came
// without a request, such as by a pin, goes with its title too.
//
// A request counts if it has a Subject, so a viewing counts once, however many segments it reaches.
func programmeOf(e *model.Event) model.ItemID {
	if e.Title != 0 && (e.IsSegment() || e.Kind != model.Start) {
		return e.Title
	}
	return e.Item
}

// recentRequests counts requests by item until they are taken out, oldest first.
type recentRequests struct {
	Log    []pastRequest
	Counts map[model.ItemID]int32
}

type pastRequest struct {
	Time int64
	Item model.ItemID
}

func (r *recentRequests) add(request pastRequest) {
	if r.Counts == nil {
		r.Counts = map[model.ItemID]int32{}
	}
	r.Log = append(r.Log, request)
	r.Counts[request.Item]++
}

func (r *recentRequests) takeThrough(time int64, taken func(pastRequest)) {
	for len(r.Log) > 0 && r.Log[0].Time <= time {
		request := r.Log[0]
		r.Log = r.Log[1:]
		r.Counts[request.Item]--
		if r.Counts[request.Item] == 0 {
			delete(r.Counts, request.Item)
		}
		taken(request)
	}
}

func (r *recentRequests) mark(keep func(model.ItemID)) {
	for item := range r.Counts {
		keep(item)
	}
}

// windowRegion keeps the counts that all sites share.
type windowRegion struct {
	unpriced
	sites         []*windowSite
	local         bool
	window, batch int64
	state         struct {
		Shared, Unsent recentRequests
		// SentThrough is the time of the last request that a batch has brought.
		SentThrough int64
	}
}

func (w *windowRegion) Plan(e *model.Event) {
	if !w.local {
		w.share(e)
	}
	if e.Kind != model.Start || e.Move != model.Begins {
		return
	}
	for _, site := range w.sites[1:] {
		if site.serves(e.Site) {
			site.add(pastRequest{e.Time, e.Title})
		}
	}
}

func (w *windowRegion) share(e *model.Event) {
	if e.Kind == model.Start && e.Subject() != 0 {
		w.state.Unsent.add(pastRequest{e.Time, e.Subject()})
	}
	through := e.Time
	if w.batch > 0 {
		through = e.Time - (e.Time%w.batch+w.batch)%w.batch - 1
	}
	w.state.SentThrough = through
	w.state.Unsent.takeThrough(through, func(request pastRequest) {
		w.state.Shared.add(request)
		w.recount(request)
	})
	w.state.Shared.takeThrough(e.Time-w.window, w.recount)
}

func (w *windowRegion) recount(request pastRequest) {
	for _, site := range w.sites[1:] {
		site.recount(request)
	}
}

func (w *windowRegion) Mark(keep func(model.ItemID)) {
	w.state.Shared.mark(keep)
	w.state.Unsent.mark(keep)
}

func (w *windowRegion) Persist(c *persist.Codec) {
	persist.Value(c, &w.state)
	if c.Loading() && c.Version < groupedLayout {
		w.inferViewings()
	}
}

// windowSite holds the programmes with the most requests in the window. Ties go by recency.
// A programme's copies are a group, whose weight is that count.
type windowSite struct {
	*groupedRanking
	outranking
	region *windowRegion
	state  struct {
		// Own holds the site's requests that the shared counts lack.
		Own recentRequests
		// Serves is set for the sites whose viewers have asked this one for a segment. Their viewings count here,
		// since a cache behind another may never be asked for the segment with which they begin.
		Serves []bool
	}
}

func (w *windowSite) serves(site topology.SiteID) bool {
	return int(site) < len(w.state.Serves) && w.state.Serves[site]
}

func (w *windowSite) count(programme model.ItemID) float64 {
	return float64(w.state.Own.Counts[programme] + w.region.state.Shared.Counts[programme])
}

func (w *windowSite) recount(request pastRequest) { w.reweigh(uint64(request.Item)) }

func (w *windowSite) add(request pastRequest) {
	w.state.Own.add(request)
	w.recount(request)
	w.expire(request.Time)
}

func (w *windowSite) expire(now int64) {
	stale := now - w.region.window
	if !w.region.local {
		stale = max(stale, w.region.state.SentThrough)
	}
	w.state.Own.takeThrough(stale, w.recount)
}

func (w *windowSite) Missed(e *model.Event) {
	planned := e.IsSegment() && w.serves(e.Site) // so Plan has counted it, if it counts
	if e.IsSegment() {
		*model.At(&w.state.Serves, e.Site) = true
	}
	if planned || e.Subject() == 0 {
		w.expire(e.Time)
		return
	}
	w.add(pastRequest{e.Time, e.Subject()})
}

func (w *windowSite) Hit(slot place.Slot, e *model.Event) {
	w.Missed(e)
	w.Stored(slot, e)
}

// Wants lets the newcomer win a tie, as it is the most recent.
func (w *windowSite) Wants(e *model.Event) bool {
	return w.outranks(w.cache, w, e.Size, w.count(programmeOf(e))+1)
}

func (w *windowSite) Stored(slot place.Slot, e *model.Event) { w.set(slot, uint64(programmeOf(e)), 1) }

func (w *windowSite) Mark(keep func(model.ItemID)) {
	w.state.Own.mark(keep)
	for slot := range w.cache.Slots() {
		keep(model.ItemID(w.copies[slot].Group))
	}
}

func (w *windowSite) Persist(c *persist.Codec) {
	if c.Version < groupedLayout {
		w.loadBySegment(c)
		return
	}
	w.groupedRanking.Persist(c)
	persist.Value(c, &w.state)
}
