// Package viewing follows the viewers of each title through its segments. It numbers the segments, and tells a
// request that begins a viewing from one that goes on with it.
//
// A backtest and every reader of a live log run a Tracker before the rest of the core sees an event.
package viewing

import (
	"cmp"
	"slices"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

const (
	// MaxTitles bounds memory. Beyond it the quieter half is forgotten, and is learnt again in a few requests.
	MaxTitles = 1 << 16
	// forgetSeconds is the silence after which a title is forgotten anyway. It outlasts the forecaster's window.
	forgetSeconds = 8 * 24 * 3600
	tidySeconds   = 3600
)

// A title whose requests seldom follow on from one another has no use for a forecast by position: the log is a
// sample, or the names only look like segments. The shares differ so that a title does not go back and forth.
const (
	disorderedShare = 0.75
	orderedShare    = 0.5
	// The share of such requests is a mean over so many of a title, or of the region for a title that is new.
	titleRequests  = 32
	regionRequests = 1024
)

type titleID uint32

type title struct {
	Item  model.ItemID
	Heard int64
	// Picture and Sound are the timelines of the renditions that are not companions, and of those that are.
	Picture, Sound timeline
	Tracks         []track
	Audiences      []audience
	Disorder       float32
	Disordered     bool
}

// Tracker is the state machine of one region.
type Tracker struct {
	catalog *model.Catalog
	state   struct {
		Titles   model.Pool[titleID, title]
		Sessions []titleID // by session
		// Step is the last that any title's timestamps confirmed. A catalog tends to have one packager.
		Step     int64
		Disorder float32
		Tidied   int64
	}
	byItem model.ByItem[titleID]
}

// NewTracker returns a tracker that interns titles in a catalog.
func NewTracker(catalog *model.Catalog) *Tracker { return &Tracker{catalog: catalog} }

// Start gives a request its Title and Place. Viewer is the player's own id for its session, or empty.
func (t *Tracker) Start(e *model.Event, part *itemname.Part, viewer string) {
	e.Ancillary = !part.Ordered && itemname.IsAncillary(t.catalog.Name(e.Item))
	if part.Title == "" {
		return
	}
	e.Title = t.catalog.Intern(part.Title)
	if !part.Ordered {
		return
	}
	id := t.hear(e.Title, e.Time)
	found := &t.state.Titles.Entries[id]
	e.Rendition = model.RenditionKey(part.Rendition)
	t.learnPosition(found, part, e.Rendition)
	e.Segment = t.segment(found, part, e.Rendition)
	e.Move = model.Accompanies
	if !part.Companion || !found.Picture.Seen {
		t.follow(id, e, viewer)
		if e.Move == model.Begins {
			found.timeline(part).begin(part.Position)
		}
	}
	if found.Disordered {
		e.Move = model.Whole
	}
}

func (t *Tracker) follow(id titleID, e *model.Event, viewer string) {
	var key uint64
	if viewer != "" {
		key = model.Key(viewer) | 1 // zero is no id
	}
	found := &t.state.Titles.Entries[id]
	found.audience(e.Site).follow(e, key)
	if e.Session != 0 {
		*model.At(&t.state.Sessions, e.Session) = id
	}
	if e.Segment == 1 { // every viewing starts out of order
		return
	}
	var disorder float32
	if e.Move == model.Begins || e.Move == model.Seeks {
		disorder = 1
	}
	// The constant keeps a mean that only falls from sinking into slow, denormal numbers.
	found.Disorder += (disorder + 1e-6 - found.Disorder) / titleRequests
	t.state.Disorder += (disorder + 1e-6 - t.state.Disorder) / regionRequests
	found.Disordered = found.Disorder > disorderedShare || (found.Disordered && found.Disorder > orderedShare)
}

// End takes in the end of a session.
func (t *Tracker) End(e *model.Event) {
	if int(e.Session) >= len(t.state.Sessions) || t.state.Sessions[e.Session] == 0 {
		return
	}
	found := &t.state.Titles.Entries[t.state.Sessions[e.Session]]
	t.state.Sessions[e.Session] = 0
	if found.Item != 0 {
		found.audience(e.Site).end(e)
	}
}

// Locate gives a copy that a node holds, or an announced part, its Title and Place, as far as they are known. It learns nothing.
func (t *Tracker) Locate(e *model.Event, part *itemname.Part) {
	if part.Title == "" {
		return
	}
	e.Title = t.catalog.Intern(part.Title)
	if !part.Ordered {
		return
	}
	found := &title{}
	if id := t.byItem.Get(e.Title); id != 0 {
		found = &t.state.Titles.Entries[id]
	}
	e.Rendition, e.Move = model.RenditionKey(part.Rendition), model.Accompanies
	e.Segment = t.segment(found, part, e.Rendition)
}

func (t *Tracker) hear(item model.ItemID, second int64) titleID {
	s := &t.state
	if second-s.Tidied >= tidySeconds {
		s.Tidied = second
		t.tidy(second)
	}
	id := t.byItem.Get(item)
	if id == 0 {
		if s.Titles.Len() >= MaxTitles {
			t.forgetQuietHalf()
		}
		id = s.Titles.Add(title{Item: item, Disorder: s.Disorder, Disordered: s.Disorder > disorderedShare})
		t.byItem.Set(item, id)
	}
	s.Titles.Entries[id].Heard = max(second, s.Titles.Entries[id].Heard) // that of an announced title may be ahead
	return id
}

func (t *Tracker) tidy(second int64) {
	for id, found := range t.state.Titles.All() {
		for i := range found.Audiences {
			found.Audiences[i].dropGone(second)
		}
		found.Audiences = slices.DeleteFunc(found.Audiences, func(a audience) bool { return len(a.Viewers) == 0 })
		if second-found.Heard > forgetSeconds {
			t.forget(id)
		}
	}
}

// forgetQuietHalf begins with the titles that nobody has played in order, as junk is not.
func (t *Tracker) forgetQuietHalf() {
	var ids []titleID
	for id := range t.state.Titles.All() {
		ids = append(ids, id)
	}
	slices.SortStableFunc(ids, func(a, b titleID) int {
		first, second := &t.state.Titles.Entries[a], &t.state.Titles.Entries[b]
		return cmp.Or(cmp.Compare(min(first.Picture.Stride.Votes, 1), min(second.Picture.Stride.Votes, 1)), cmp.Compare(first.Heard, second.Heard))
	})
	for _, id := range ids[:len(ids)/2] {
		t.forget(id)
	}
}

func (t *Tracker) forget(id titleID) {
	t.byItem.Set(t.state.Titles.Entries[id].Item, 0)
	t.state.Titles.Remove(id)
}

func (t *title) audience(site topology.SiteID) *audience {
	for i := range t.Audiences {
		if t.Audiences[i].Site == site {
			return &t.Audiences[i]
		}
	}
	t.Audiences = append(t.Audiences, audience{Site: site})
	return &t.Audiences[len(t.Audiences)-1]
}

// Mark implements model.Holder.
func (t *Tracker) Mark(keep func(model.ItemID)) {
	for _, found := range t.state.Titles.All() {
		keep(found.Item)
	}
}

// Persist saves or restores the tracker. Layout 1 had none.
func (t *Tracker) Persist(c *persist.Codec) {
	if c.Version < 2 {
		return
	}
	c.Part("viewers")
	persist.Value(c, &t.state)
	if c.Loading() {
		for id, found := range t.state.Titles.All() {
			t.byItem.Set(found.Item, id)
		}
	}
}
