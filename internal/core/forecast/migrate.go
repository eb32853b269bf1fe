package forecast

import (
	"math"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/viewing"
)

// Migrator is a Predictor that kept statistics of every segment in layout 1.
type Migrator interface {
	// EachItem visits the items that it knows, with the title that their requests named.
	EachItem(visit func(item, title model.ItemID))
	// Migrate turns the statistics of the segments, which come title by title, into those of their titles.
	Migrate(segments []viewing.Located)
}

// Migrate must follow every restore. It brings one from an earlier layout up to date. Where segments were counted one
// by one, a title's sessions are taken to be the requests for its first segment, in all renditions.
func (f *Forecaster) Migrate(c *persist.Codec, catalog *model.Catalog) {
	if !c.Loading() || c.Version >= 5 {
		return
	}
	var migrator Migrator
	if c.Version < 2 {
		migrator, _ = f.model.(Migrator)
	}
	segments := f.locateSegments(catalog, migrator)
	if migrator != nil && len(segments) > 0 {
		migrator.Migrate(segments)
	}
	if f.makesOutlooks() {
		f.outlook.learnWindow(catalog, segments)
	}
	if !f.ranksByWindow() {
		f.history.forgetRequests()
	}
}

// skipLayout4Outlooks reads what outlooks stored up to layout 4. The window holds all of it that still matters.
func skipLayout4Outlooks(c *persist.Codec) {
	persist.Value(c, new(struct {
		Next      int64
		Judged    Span
		Predicted Tally
	}))
	new(Demand).Persist(c)
	new(Traffic).Persist(c)
}

// locateSegments places the segments that the window and the migrator, which may be nil, know of.
func (f *Forecaster) locateSegments(catalog *model.Catalog, migrator Migrator) []viewing.Located {
	var segments []viewing.Named
	var reader itemname.Reader
	seen := make([]bool, len(catalog.Names()))
	visit := func(item, title model.ItemID) {
		if seen[item] {
			return
		}
		seen[item] = true
		if part := readVersion1(&reader, catalog.Name(item), catalog.Name(title)); part.Ordered {
			segments = append(segments, viewing.Named{Item: item, Part: part})
		}
	}
	if migrator != nil {
		migrator.EachItem(visit)
	}
	for _, pair := range f.history.state.Pairs.All() {
		visit(pair.Item, 0)
	}
	return viewing.Number(catalog, segments)
}

func readVersion1(reader *itemname.Reader, item, title string) itemname.Part {
	part, given := reader.Read(item), itemname.Given{Title: title}
	if itemname.IsFolderOf(title, item) {
		return part
	}
	if file, index, isSlice := itemname.CutSlice(item); isSlice && file == title && index < math.MaxInt32 {
		given.Segment = int32(index + 1)
	}
	return part.Override(item, given)
}

// counted is what each count of a pair stood for in an earlier layout's window.
type counted struct {
	title     model.ItemID
	isSession bool
	requests  float64
}

func (h *History) meanings(catalog *model.Catalog, segments []viewing.Located) []counted {
	located := make(map[model.ItemID]*viewing.Located, len(segments))
	for i := range segments {
		located[segments[i].Item] = &segments[i]
	}
	byPair := make([]counted, len(h.state.Pairs.Entries))
	for id, pair := range h.state.Pairs.All() {
		switch segment := located[pair.Item]; {
		case pair.Segments > 0:
			byPair[id] = counted{pair.Item, true, float64(pair.Segments / max(1, pair.Counted))}
		case segment != nil:
			byPair[id] = counted{segment.Title, segment.Opens, 1}
		default:
			byPair[id] = counted{pair.Item, !itemname.IsAncillary(catalog.Name(pair.Item)), 1}
		}
	}
	return byPair
}

// learnWindow plays the policy's window to the outlooks, minute by minute. It has no bytes, which are learnt afresh.
func (o *outlooks) learnWindow(catalog *model.Catalog, segments []viewing.Located) {
	h, s := o.history, o.sessions
	s.window.topo = h.topo
	if !h.state.Started {
		return
	}
	meanings := h.meanings(catalog, segments)
	var requests Tally
	for minute := max(h.state.First, h.oldestKept()); minute <= h.Now(); minute++ {
		s.advance(minute)
		requests.Reset()
		h.AddRequests(&requests, Span{minute, minute + 1})
		for _, pair := range requests.Pairs {
			each, count := meanings[pair], requests.Of(pair)
			for n := 0; each.isSession && n < int(count); n++ {
				s.addSession(each.title, h.Pair(pair).Site)
			}
			s.shares.AddRequests(each.title, each.requests*float64(count), 0)
		}
	}
	s.totals.ForgetBytes()
	o.state.FirstFlow, o.state.HasFlows = h.state.First, len(h.fpm.rings) > 0
}

// forgetRequests leaves only what has been announced.
func (h *History) forgetRequests() {
	announced, gone := h.announcedPairs(), make(PairSet, len(h.state.Pairs.Entries))
	for id := range h.state.Pairs.All() {
		gone[id] = !announced[id]
	}
	h.forget(gone)
	h.rpm.dropBefore(math.MaxInt64)
}
