package profile

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
)

// Counts are halved at so many viewings, so that a profile follows a change of habits.
const (
	titleViewings = 1000
	groupViewings = 20_000
)

type titleID uint32

// title counts what the viewers of one title have asked for, at all sites together.
type title struct {
	Item     model.ItemID
	Viewings float32
	Furthest int32
	Category model.CategoryID
	// Asked counts the segments that viewers have entered, by band, and Unpulled the shares of them that they left.
	Asked, Unpulled []float32
	Mix             mix
}

// group sums the counts of many titles, which stand in for a title's own until it has some.
type group struct {
	Viewings        float64
	Asked, Unpulled [Bands]float64
	// Offered sums the segments that each viewing's title has, so that a short title says nothing of late bands.
	Offered [Bands]float64
}

// visit is an open session in a segment.
type visit struct {
	Title   titleID
	Band    uint8
	Repeats bool
}

// Learner is the state machine of one region.
type Learner struct {
	state struct {
		Region     group
		Categories []group
		Renditions map[uint32]*usualShare
		Visits     []visit // by session
	}
	titles  model.Pool[titleID, title]
	byItem  model.ByItem[titleID]
	profile Profile
}

// New returns a learner that knows nothing yet.
func New() *Learner {
	l := &Learner{}
	l.state.Renditions = map[uint32]*usualShare{}
	return l
}

// Start takes in a request for a segment. If the placer needs the title's profile now, it returns that, valid until the next call.
func (l *Learner) Start(e *model.Event) (profile *Profile) {
	id := l.titleOf(e.Title)
	t, band := &l.titles.Entries[id], Band(e.Segment)
	isNews := e.Move == model.Begins
	if isNews {
		l.begin(t, e.Category)
	}
	if e.Move != model.Repeats {
		l.ask(t, e.Segment, 1)
		isNews = l.countRendition(t, e.Rendition, e.Segment, 1) || isNews
	}
	if isNews {
		profile = l.profileOf(t)
	}
	made := visit{id, uint8(band), e.Move == model.Repeats}
	if e.Session == 0 {
		l.pull(made, e)
	} else {
		*model.At(&l.state.Visits, e.Session) = made
	}
	return profile
}

// End takes in the end of a session.
func (l *Learner) End(e *model.Event) {
	if int(e.Session) < len(l.state.Visits) && l.state.Visits[e.Session].Title != 0 {
		l.pull(l.state.Visits[e.Session], e)
		l.state.Visits[e.Session] = visit{}
	}
}

func (l *Learner) titleOf(item model.ItemID) titleID {
	id := l.byItem.Get(item)
	if id == 0 {
		id = l.titles.Add(title{Item: item})
		l.byItem.Set(item, id)
	}
	return id
}

func (l *Learner) groupsOf(t *title) [2]*group {
	return [2]*group{&l.state.Region, model.At(&l.state.Categories, t.Category)}
}

func (l *Learner) begin(t *title, category model.CategoryID) {
	t.Category = category
	if t.Viewings >= titleViewings {
		t.halve()
	}
	t.Viewings++
	for _, g := range l.groupsOf(t) {
		if g.Viewings >= groupViewings {
			g.halve()
		}
		g.Viewings++
		for band := range t.Asked {
			g.Offered[band] += float64(segmentsIn(band, t.Furthest))
		}
	}
	l.shareOut(t)
}

func (l *Learner) ask(t *title, segment int32, requests float32) {
	band, groups := Band(segment), l.groupsOf(t)
	if segment > t.Furthest {
		for b := Band(t.Furthest + 1); b <= band; b++ {
			found := float64(t.Viewings * (segmentsIn(b, segment) - segmentsIn(b, t.Furthest)))
			groups[0].Offered[b] += found
			groups[1].Offered[b] += found
		}
		t.Furthest = segment
	}
	*model.At(&t.Asked, band) += requests
	groups[0].Asked[band] += float64(requests)
	groups[1].Asked[band] += float64(requests)
}

// pull notes what a request delivered. Each further request for one segment takes back some of what was left.
func (l *Learner) pull(made visit, e *model.Event) {
	t := &l.titles.Entries[made.Title]
	if t.Item == 0 || (!made.Repeats && (e.Bytes >= e.Size || e.Bytes == 0)) {
		return
	}
	left := -min(1, float32(e.Bytes)/float32(e.Size))
	if !made.Repeats {
		left++
	}
	*model.At(&t.Unpulled, int(made.Band)) += left
	for _, g := range l.groupsOf(t) {
		g.Unpulled[made.Band] += float64(left)
	}
}

func (t *title) halve() {
	t.Viewings /= 2
	halveAll(t.Asked)
	halveAll(t.Unpulled)
	t.Mix.halve()
}

func (g *group) halve() {
	g.Viewings /= 2
	halveAll(g.Asked[:])
	halveAll(g.Unpulled[:])
	halveAll(g.Offered[:])
}

func halveAll[T float32 | float64](counts []T) {
	for i := range counts {
		counts[i] /= 2
	}
}

// Keep forgets the titles that are not wanted.
func (l *Learner) Keep(wanted func(model.ItemID) bool) {
	for id, t := range l.titles.All() {
		if !wanted(t.Item) {
			l.byItem.Set(t.Item, 0)
			l.titles.Remove(id)
		}
	}
}

// Mark implements model.Holder.
func (l *Learner) Mark(keep func(model.ItemID)) {
	for _, t := range l.titles.All() {
		keep(t.Item)
	}
}

// Persist saves or restores the learner. Layout 1 had none.
func (l *Learner) Persist(c *persist.Codec) {
	if c.Version < 2 {
		return
	}
	c.Part("profiles", Bands, singleBands, OpeningSegments)
	persist.Value(c, &l.state)
	l.titles.Persist(c)
	if !c.Loading() {
		return
	}
	if l.state.Renditions == nil {
		l.state.Renditions = map[uint32]*usualShare{}
	}
	for id, t := range l.titles.All() {
		l.byItem.Set(t.Item, id)
	}
}
