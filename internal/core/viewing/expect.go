package viewing

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
)

// Expect learns where a title begins and how far apart its segments are from a list of its opening, so that
// Locate numbers them as their requests will be. The title is remembered until after its release.
func (t *Tracker) Expect(item model.ItemID, opening []itemname.Part, now, release int64) {
	segments := slices.DeleteFunc(slices.Clone(opening), func(p itemname.Part) bool { return !p.Ordered })
	if len(segments) == 0 {
		return
	}
	slices.SortStableFunc(segments, func(a, b itemname.Part) int {
		return cmp.Or(cmp.Compare(a.Rendition, b.Rendition), cmp.Compare(a.Position, b.Position))
	})
	id := t.hear(item, now)
	found := &t.state.Titles.Entries[id]
	found.Heard = max(found.Heard, release)
	for i := range segments {
		t.learnPosition(found, &segments[i], model.RenditionKey(segments[i].Rendition))
		found.timeline(&segments[i]).Starts = sureStarts
	}
}
