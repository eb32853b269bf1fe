package profile

import "example.com/foresite/internal/core/model"

// Expect takes in a segment of an announced title, so that its profile has the rendition before anyone asks for that.
func (l *Learner) Expect(e *model.Event) {
	if offered := &l.titles.Entries[l.titleOf(e.Title)].Mix; len(offered.Renditions) < maxRenditions {
		offered.find(e.Rendition)
	}
}

// Of returns a title's profile, valid until the next call, or nil if it has none.
func (l *Learner) Of(item model.ItemID) *Profile {
	if id := l.byItem.Get(item); id != 0 {
		return l.profileOf(&l.titles.Entries[id])
	}
	return nil
}

// isUnheardOf reports whether nobody has asked for a rendition, of this title or of any other.
func (l *Learner) isUnheardOf(r *renditionCount) bool {
	return r.Requests == stages[float32]{} && l.state.Renditions[r.Rendition] == nil
}

// shareRest gives such renditions what the title's others leave over: all if their names are the title's own,
// and next to nothing if the region's viewers are known to choose the others.
func (l *Learner) shareRest(t *title, sums *stages[float32]) {
	var unheard float32
	for i := range t.Mix.Renditions {
		if l.isUnheardOf(&t.Mix.Renditions[i]) {
			unheard++
		}
	}
	rest := stages[float32]{max(0, 1-sums[0]), max(0, 1-sums[1])}
	for i := range t.Mix.Renditions {
		if l.isUnheardOf(&t.Mix.Renditions[i]) {
			share := &l.profile.Renditions[i]
			share.Opening, share.Later = rest[0]/unheard, rest[1]/unheard
			sums[0] += share.Opening
			sums[1] += share.Later
		}
	}
}
