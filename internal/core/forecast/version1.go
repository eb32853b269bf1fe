package forecast

import (
	"math"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/viewing"
)

// Migrator is a Predictor that kept statistics of every segment in layout 1.
type Migrator interface {
	// EachItem visits the items that it knows, with the title that their requests named.
	EachItem(visit func(item, title model.ItemID))
	// Migrate turns the statistics of the segments, which come title by title, into those of their titles.
	Migrate(segments []viewing.Located)
}

// Migrate must follow a restore from layout 1, which counted every segment by itself. A title's viewings are taken
// to be the requests for its first segment, in all renditions.
func (f *Forecaster) Migrate(catalog *model.Catalog) {
	if !f.countsTitles() {
		return
	}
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
	migrator, _ := f.model.(Migrator)
	if migrator != nil {
		migrator.EachItem(visit)
	}
	for _, pair := range f.history.state.Pairs.All() {
		visit(pair.Item, 0)
	}
	located := viewing.Number(catalog, segments)
	if len(located) == 0 {
		return
	}
	if migrator != nil {
		migrator.Migrate(located)
	}
	f.migrateWindow(located)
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

func (f *Forecaster) migrateWindow(segments []viewing.Located) {
	h := f.history
	var requests Tally
	h.AddRequests(&requests, Span{h.state.First, h.state.Now + 1})
	gone, heirs := make(PairSet, len(h.state.Pairs.Entries)), make([]PairID, len(h.state.Pairs.Entries))
	for _, segment := range segments {
		for site := range h.topo.Sites {
			id := h.Find(segment.Item, topology.SiteID(site))
			if id == 0 || h.Pair(id).Announced != 0 {
				continue
			}
			gone[id] = true
			titleID := h.inherit(id, &segment, requests.Of(id))
			if segment.Opens {
				heirs[id] = titleID
			}
		}
	}
	f.forget(gone, func(id PairID) PairID {
		if gone.Has(id) {
			return heirs[id]
		}
		return id
	}, new(model.Penalties))
	f.outlook.state.Judged = Span{} // what awaits its score named segments
}

// inherit adds a segment's requests to its title's pair.
func (h *History) inherit(from PairID, segment *viewing.Located, requests float32) PairID {
	old := *h.Pair(from)
	id := h.pairFor(segment.Title, old.Site)
	pair := h.Pair(id)
	pair.Born, pair.Counted = min(pair.Born, old.Born), max(pair.Counted, 2) // not to be taken for junk
	pair.Last = max(pair.Last, min(old.Last, h.state.Now-1))                 // a row in this minute comes with the rewriting
	pair.Segments += requests
	h.state.Segments += float64(requests)
	if segment.Opens {
		pair.Counted += requests
		h.state.Viewings += float64(requests)
	}
	return id
}
