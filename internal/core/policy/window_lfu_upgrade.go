package policy

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
)

// loadBySegment reads a site of the layouts in which every segment had a count of its own.
func (w *windowSite) loadBySegment(c *persist.Codec) {
	loadPlainRanking(c)
	var old struct {
		Own  recentRequests
		Used []uint64 // by slot: the number of the copy's last request
		Uses uint64
	}
	persist.Value(c, &old)
	if !c.Loading() {
		return
	}
	w.state.Own = old.Own
	w.ticks = old.Uses
	for slot := range w.cache.Slots() {
		held := w.cache.Copy(slot)
		programme := programmeOf(&model.Event{Item: held.Item, Title: held.Title})
		*model.At(&w.copies, slot) = groupedCopy{Group: uint64(programme), Score: 1, Tick: old.Used[slot]}
	}
	w.rebuild()
}

// inferViewings turns those layouts' counts into counts by programme. The requests for a title's most
// requested copy stand for its viewings. The others' run out unused.
func (w *windowRegion) inferViewings() {
	type part struct {
		item     model.ItemID
		requests float64
	}
	busiest := map[model.ItemID]part{} // by title
	for _, site := range w.sites[1:] {
		for slot := range site.cache.Slots() {
			held := site.cache.Copy(slot)
			if requests := site.count(held.Item); held.Title != 0 && requests > busiest[held.Title].requests {
				busiest[held.Title] = part{held.Item, requests}
			}
		}
	}
	titles := map[model.ItemID]model.ItemID{}
	for title, p := range busiest {
		titles[p.item] = title
	}
	w.state.Shared.rename(titles)
	w.state.Unsent.rename(titles)
	for _, site := range w.sites[1:] {
		site.state.Own.rename(titles)
	}
}

// rename counts the requests for some items as requests for others.
func (r *recentRequests) rename(to map[model.ItemID]model.ItemID) {
	log := r.Log
	*r = recentRequests{}
	for _, request := range log {
		if other := to[request.Item]; other != 0 {
			request.Item = other
		}
		r.add(request)
	}
}
