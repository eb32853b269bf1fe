package auto

import (
	"errors"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/heap"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/viewing"
)

// loadVersion1 reads a ranking in which every copy had a forecast of its own. A segment keeps that forecast until
// it is next asked for, and then joins a run.
func (o *order) loadVersion1(c *persist.Codec, cache *place.Cache) {
	var floors struct{ Entries []heap.Entry } // by slot
	var curves struct {
		Copies []struct { // by slot
			Curve         learn.Curve
			Weight, Floor float32
			Since, Until  float64
		}
		Margin float32
	}
	persist.Value(c, &floors)
	persist.Value(c, &curves)
	if !c.Loading() {
		return
	}
	o.wholes.state.Margin = curves.Margin
	for slot := range cache.Slots() {
		if int(slot) >= min(len(curves.Copies), len(floors.Entries)) {
			c.Fail(errUnranked)
			return
		}
		o.members.use(slot)
		id, saved := o.addWhole(slot), &curves.Copies[slot]
		held := o.wholes.copy(id)
		held.Curve, held.Weight, held.Since = saved.Curve, saved.Weight, saved.Since
		o.wholes.setFloor(id, saved.Floor, saved.Until)
	}
}

var errUnranked = errors.New("a copy has no place in its site's ranking")

// skipVersion1Viewers passes over the viewers under way, whom their next requests make known again.
func skipVersion1Viewers(c *persist.Codec) {
	var viewers struct{ ByTitle [][]struct{ Until int64 } }
	persist.Value(c, &viewers)
}

// restartPace allows for a clock that every segment moved, where now only a viewing does.
func (p *planner) restartPace() {
	names := p.placer.Names()
	for _, s := range p.sites[1:] {
		for slot := range s.cache.Slots() {
			if held := s.cache.Copy(slot); held.Title != 0 || (names != nil && itemname.Read(names[held.Item]).Ordered) {
				p.clock.RestartPace()
				return
			}
		}
	}
}

// EachItem implements forecast.Migrator.
func (m *forecastModel) EachItem(visit func(item, title model.ItemID)) {
	for past := range m.learner.Pasts() {
		visit(past.Item, past.PartOf)
	}
}

// Migrate implements forecast.Migrator.
func (m *forecastModel) Migrate(segments []viewing.Located) {
	var pasts []learn.Past // by item
	for past := range m.learner.Pasts() {
		*model.At(&pasts, past.Item) = past
	}
	var located []*viewing.Located // by item
	for i := range segments {
		*model.At(&located, segments[i].Item) = &segments[i]
	}
	m.learner.Migrate(func(item model.ItemID) (title model.ItemID, opens bool) {
		if segment := *model.At(&located, item); segment != nil {
			return segment.Title, segment.Opens
		}
		return 0, false
	})
	var counts []profile.Count
	var opening learn.Past
	for i, segment := range segments {
		past := *model.At(&pasts, segment.Item)
		counts = append(counts, profile.Count{Place: segment.Place, Requests: past.Requests})
		if segment.Opens && past.Requests > 0 {
			opening.Category, opening.Requests = past.Category, opening.Requests+past.Requests
		}
		if i+1 < len(segments) && segments[i+1].Title == segment.Title {
			continue
		}
		if opening.Requests > 0 {
			m.profiles.Recall(segment.Title, opening.Category, opening.Requests, counts)
		}
		counts, opening = counts[:0], learn.Past{}
	}
}

// skipNeighbours passes over what layouts 1 and 2 knew of other sites' demand for objective=links. An item's next
// request brings the region's forecast, and until then its copies go by their own.
func skipNeighbours(c *persist.Codec) {
	var old struct {
		Demand [][]struct {
			Site uint16
			Rate float32
			At   float64
		}
		Thinned float64
	}
	persist.Value(c, &old)
}
