package policy

import (
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildWindowLFU(s *settings) builders {
	window := s.seconds("window", "72h", time.Second, "how far back requests count")
	scope := s.choice("counts", "whose requests count: the site's, the region's, or the region's with others' arriving late", "local", "global", "delayed")
	delay := s.seconds("delay", "30m", time.Second, "with counts=delayed: time between the batches that bring other sites' requests")
	s.onlyWith("counts", "delayed", "delay")
	return builders{rules: func(p *place.Placer) place.Rules {
		region := &windowRegion{placer: p, window: window, local: scope == "local"}
		if scope == "delayed" {
			region.batch = delay
		}
		return place.Rules{Planner: region, Evictor: func(cache *place.Cache) place.Evictor {
			site := &windowSite{admittingRanking: newAdmittingRanking(cache), region: region}
			*model.At(&region.sites, cache.Site) = site
			return site
		}}
	}}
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
	placer        *place.Placer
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
	if w.local {
		return
	}
	if e.Kind == model.Start {
		w.state.Unsent.add(pastRequest{e.Time, e.Item})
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
	for holding := range w.placer.Directory().Holders(request.Item) {
		w.sites[holding.Site].rank(place.Slot(holding.Slot))
	}
}

func (w *windowRegion) Mark(keep func(model.ItemID)) {
	w.state.Shared.mark(keep)
	w.state.Unsent.mark(keep)
}

func (w *windowRegion) Persist(c *persist.Codec) { persist.Value(c, &w.state) }

// windowSite holds the items with the most requests in the window. Ties go by recency.
type windowSite struct {
	admittingRanking
	region *windowRegion
	state  struct {
		// Own holds the site's requests that the shared counts lack.
		Own  recentRequests
		Used []uint64 // by slot: the number of the copy's last request
		Uses uint64
	}
}

func (w *windowSite) count(item model.ItemID) float64 {
	return float64(w.state.Own.Counts[item] + w.region.state.Shared.Counts[item])
}

func (w *windowSite) rank(slot place.Slot) {
	const recency = 1.0 / (1 << 40) // keeps the order of use below one request
	w.Set(slot, w.count(w.cache.Copy(slot).Item)+float64(float64(w.state.Used[slot])*recency))
}

func (w *windowSite) Missed(e *model.Event) {
	w.state.Own.add(pastRequest{e.Time, e.Item})
	stale := e.Time - w.region.window
	if !w.region.local {
		stale = max(stale, w.region.state.SentThrough)
	}
	w.state.Own.takeThrough(stale, func(request pastRequest) {
		if slot := w.region.placer.Find(w.cache.Site, request.Item); slot != 0 {
			w.rank(slot)
		}
	})
}

func (w *windowSite) Hit(slot place.Slot, e *model.Event) {
	w.Missed(e)
	w.Stored(slot, e)
}

// Wants lets the newcomer win a tie, as it is the most recent.
func (w *windowSite) Wants(e *model.Event) bool { return w.admits(e.Size, w.count(e.Item)+1) }

func (w *windowSite) Stored(slot place.Slot, _ *model.Event) {
	w.state.Uses++
	*model.At(&w.state.Used, slot) = w.state.Uses
	w.rank(slot)
}

func (w *windowSite) Mark(keep func(model.ItemID)) { w.state.Own.mark(keep) }

func (w *windowSite) Persist(c *persist.Codec) {
	w.Ranking.Persist(c)
	persist.Value(c, &w.state)
}
