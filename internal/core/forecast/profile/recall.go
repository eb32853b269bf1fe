package profile

import "example.com/foresite/internal/core/model"

// Count is the requests that a segment has had.
type Count struct {
	model.Place
	Requests float32
}

// Recall starts a title's profile from counts that were kept in another way.
func (l *Learner) Recall(item model.ItemID, category model.CategoryID, viewings float32, counts []Count) {
	t := &l.titles.Entries[l.titleOf(item)]
	t.Category, t.Viewings = category, viewings
	for _, g := range l.groupsOf(t) {
		g.Viewings += float64(viewings)
	}
	for _, count := range counts {
		l.ask(t, count.Segment, count.Requests)
		l.countRendition(t, count.Rendition, count.Segment, count.Requests)
	}
	l.shareOut(t)
}
