package viewing

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
)

// Located is a segment in its title.
type Located struct {
	Item, Title model.ItemID
	model.Place
	// Opens is set for the title's first segments that are known, whose requests stand for its viewings.
	Opens bool
}

// Named is a segment and what is known of its name.
type Named struct {
	Item model.ItemID
	itemname.Part
}

// Number places segments of which only the names are known, and not the order of their requests. It sorts them.
func Number(catalog *model.Catalog, segments []Named) []Located {
	slices.SortFunc(segments, func(a, b Named) int {
		return cmp.Or(cmp.Compare(a.Title, b.Title), cmp.Compare(a.Rendition, b.Rendition), cmp.Compare(a.Position, b.Position))
	})
	t, located := NewTracker(catalog), make([]Located, 0, len(segments))
	for len(segments) > 0 {
		end := slices.IndexFunc(segments, func(n Named) bool { return n.Title != segments[0].Title })
		if end < 0 {
			end = len(segments)
		}
		located, segments = t.appendTitle(located, segments[:end]), segments[end:]
	}
	return located
}

func (t *Tracker) appendTitle(located []Located, segments []Named) []Located {
	found := title{Item: t.catalog.Intern(segments[0].Title)}
	for i := range segments {
		t.learnPosition(&found, &segments[i].Part, model.RenditionKey(segments[i].Rendition))
	}
	for i := range segments {
		part := &segments[i].Part
		place := model.Place{Rendition: model.RenditionKey(part.Rendition), Move: model.Accompanies}
		place.Segment = t.segment(&found, part, place.Rendition)
		leads := !part.Companion || !found.Picture.Seen
		located = append(located, Located{segments[i].Item, found.Item, place, leads && part.Position == found.timeline(part).Lowest})
	}
	return located
}
