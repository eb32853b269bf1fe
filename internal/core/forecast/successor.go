package forecast

import (
	"iter"
	"slices"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Successor is a Model whose penalties the placer keeps until they are replaced.
type Successor interface {
	// Succeed replaces those that an earlier model of the same policy has sent.
	Succeed(earlier Model, out *model.Penalties)
}

// NewSuccessor returns a forecaster with the same settings and no history, which publishes nothing yet. Teach it
// up to the time of the next Relearn event: there it takes this one's place. No checkpoint holds it before.
func (f *Forecaster) NewSuccessor(topo *topology.Topology) *Forecaster {
	f.DropSuccessor()
	f.successor = New(topo, f.build, f.options)
	f.successor.outlook.publish = nil
	return f.successor
}

// DropSuccessor frees a successor that could not be taught in full.
func (f *Forecaster) DropSuccessor() {
	if f.successor != nil {
		f.successor.Release()
		f.successor = nil
	}
}

func (f *Forecaster) handOver(e *model.Event, out *model.Penalties) {
	earlier := *f
	*f = *earlier.successor
	earlier.successor = nil
	defer earlier.Release()

	f.keepAnnouncements(earlier.history, e)
	if successor, ok := f.model.(Successor); ok {
		successor.Succeed(earlier.model, out)
	}
	if f.makesOutlooks() {
		f.outlook.publish = f.options.Publish
		f.outlook.sessions.open = nil // its teacher numbered them
		f.outlook.advance(e.Offset)
	}
}

// announced is an announcement for the whole region.
type announced struct {
	item         model.ItemID
	minute, size int64
	requests     float64
}

// inForce lists the announcements whose day has not passed by a minute.
func (h *History) inForce(minute int64) (all []announced) {
	for _, a := range h.state.Announcements {
		if a.Span.To <= minute {
			continue
		}
		item := h.Pair(a.Pair).Item
		if len(all) == 0 || all[len(all)-1].item != item { // an item's sites are neighbours
			all = append(all, announced{item: item, minute: a.Span.From, size: a.Size})
		}
		all[len(all)-1].requests += a.Requests
	}
	return all
}

// keepAnnouncements puts those in force that were so before. The log may have lost one, and does not say at
// which time of the region's clock it came.
func (f *Forecaster) keepAnnouncements(earlier *History, at *model.Event) {
	var unsent model.Penalties // Succeed sends them
	announce := func(a announced) {
		detail := &model.Detail{On: a.requests > 0, Minute: a.minute, Requests: a.requests}
		f.observe(&model.Event{Kind: model.Announce, Time: at.Time, Item: a.item, Size: a.size, Detail: detail}, &unsent)
	}
	wanted, found := earlier.inForce(Minute(at.Time)), f.history.inForce(Minute(at.Time))
	for _, a := range found {
		if !slices.Contains(wanted, a) {
			announce(announced{item: a.item})
		}
	}
	for _, a := range wanted {
		if !slices.Contains(found, a) {
			announce(a)
		}
	}
}

// Match yields each pair of an earlier history, with the same item and site in this one, or zero.
func (h *History) Match(earlier *History) iter.Seq2[PairID, PairID] {
	return func(yield func(PairID, PairID) bool) {
		for id, pair := range earlier.state.Pairs.All() {
			if !yield(id, h.Find(pair.Item, pair.Site)) {
				return
			}
		}
	}
}
