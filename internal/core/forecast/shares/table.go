// Package shares forecasts how a region's sessions will divide among its titles, and a title's among the sites.
//
// A title's coming rate is a weighted sum of its recent ones, all with the daily and weekly rhythm taken out. The weights
// are learnt from the region's own titles, apart for each horizon and for each class of age and popularity. Titles that
// have not been seen yet are expected to draw what they have lately.
package shares

import (
	"cmp"
	"math"
	"slices"

	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// MaxTitles bounds memory, and the work of each step. Beyond it the quietest quarter is forgotten.
const MaxTitles = 1 << 17

// A title is counted with so many memories. Their half-lives run from half an hour to five days.
const (
	memories = 5
	longest  = memories - 1
)

// bands divide the day, so that a title can have hours of its own.
const bands = 8

// forgottenBelow is the count under which a title goes: a single session, after some two weeks.
const forgottenBelow = 0.15

type titleID uint32

// counts are decayed sums, of a title or of the region. All but Sessions have the longest memory.
type counts struct {
	Sessions        [memories]float32
	InBand          [bands]float32
	Requests, Bytes float64
	// Ever counts every session, and may wrap.
	Ever uint32
}

type title struct {
	Item model.ItemID
	// Born is the step of its first session, and Turn sets it apart from others in when it gives examples.
	Born   int64
	Turn   uint8
	Counts counts
	Sites  []siteCount
	// Release is nil unless it is young.
	Release  *release
	Examples []example
}

// Table is the state machine of one region.
type Table struct {
	limit  int
	titles model.Pool[titleID, title]
	byItem model.ByItem[titleID]
	state  struct {
		// First is the step of the first session.
		First, Step int64
		Admitted    int64
		Region      counts
		Exposure    exposure
		Newcomers   newcomers
		Tastes      tastes
		Models      [reach.Learnt]horizonModel
	}
}

// NewTable returns a table of at most so many titles, and MaxTitles.
func NewTable(limit int) *Table { return &Table{limit: min(limit, MaxTitles)} }

func (t *Table) find(item model.ItemID) *title {
	if id := t.byItem.Get(item); id != 0 {
		return &t.titles.Entries[id]
	}
	return nil
}

// AddSession counts the start of a session.
func (t *Table) AddSession(item model.ItemID, site topology.SiteID) {
	s := &t.state
	found := t.find(item)
	if found == nil {
		found = t.admit(item)
	}
	s.Tastes.learn(found, site)
	if s.Step >= s.First+settlingSteps {
		s.Newcomers.count(s.Step - found.Born)
	}
	for _, c := range [...]*counts{&found.Counts, &s.Region} {
		for memory := range c.Sessions {
			c.Sessions[memory]++
		}
		c.InBand[band(s.Step)]++
		c.Ever++
	}
}

// AddRequests counts requests and their bytes. It passes over those of a title that has had no session.
func (t *Table) AddRequests(item model.ItemID, requests, bytes float64) {
	if found := t.find(item); found != nil {
		for _, c := range [...]*counts{&found.Counts, &t.state.Region} {
			c.Requests += requests
			c.Bytes += bytes
		}
	}
}

func band(step int64) int {
	return int((step%reach.DaySteps+reach.DaySteps)%reach.DaySteps) * bands / reach.DaySteps
}

func (t *Table) admit(item model.ItemID) *title {
	s := &t.state
	if t.titles.Len() >= t.limit {
		t.forgetQuietQuarter()
	}
	if s.Admitted == 0 {
		s.First = s.Step
	}
	s.Admitted++
	id := t.titles.Add(title{Item: item, Born: s.Step, Turn: uint8(s.Admitted % reach.DaySteps)})
	t.byItem.Set(item, id)
	added := &t.titles.Entries[id]
	if !t.mayBeOld(added) {
		added.Release = &release{}
	}
	return added
}

// forgetQuietQuarter begins with the titles that have had one session, as junk has.
func (t *Table) forgetQuietQuarter() {
	var ids []titleID
	for id := range t.titles.All() {
		ids = append(ids, id)
	}
	slices.SortStableFunc(ids, func(a, b titleID) int {
		first, second := &t.titles.Entries[a].Counts, &t.titles.Entries[b].Counts
		return cmp.Or(cmp.Compare(min(first.Ever, 2), min(second.Ever, 2)), cmp.Compare(first.Sessions[longest], second.Sessions[longest]))
	})
	for _, id := range ids[:len(ids)/4+1] {
		t.forget(id)
	}
}

func (t *Table) forget(id titleID) {
	t.byItem.Set(t.titles.Entries[id].Item, 0)
	t.titles.Remove(id)
}

// Advance moves the clock to a later minute. Usual is the sessions that the time since the last call would have had at
// a rate of one.
func (t *Table) Advance(minute int64, usual float64) {
	s := &t.state
	passed := reach.Step(minute) - s.Step
	s.Exposure.add(usual)
	if s.Admitted > 0 && s.Step >= s.First+settlingSteps {
		s.Newcomers.Exposure += usual
	}
	s.Step += passed
	if passed == 0 || s.Admitted == 0 {
		return
	}
	var kept [memories]float32
	for memory := range kept {
		kept[memory] = float32(math.Pow(reach.Kept(float64(int(2)<<(2*memory))), float64(passed)))
		s.Exposure.Recent[memory] *= float64(kept[memory])
	}
	s.Region.decay(&kept)
	s.Newcomers.decay(passed)
	s.Tastes.decay(kept[longest])
	for id, each := range t.titles.All() {
		each.Counts.decay(&kept)
		for i := range each.Sites {
			each.Sites[i].Sessions *= kept[longest]
		}
		t.followRelease(each, s.Step-passed, s.Exposure.InStep)
		t.learnFrom(each)
		if each.Counts.Sessions[longest] < forgottenBelow {
			t.forget(id)
		}
	}
	s.Exposure.InStep = 0
	for h := range s.Models {
		s.Models[h].refit(passed)
	}
}

// negligible keeps a count that only falls from sinking into slow, denormal numbers.
const negligible = 1e-9

func (c *counts) decay(kept *[memories]float32) {
	for memory := range c.Sessions {
		c.Sessions[memory] = max(negligible, c.Sessions[memory]*kept[memory])
	}
	for b := range c.InBand {
		c.InBand[b] *= kept[longest]
	}
	c.Requests *= float64(kept[longest])
	c.Bytes *= float64(kept[longest])
}

// Mark implements model.Holder.
func (t *Table) Mark(keep func(model.ItemID)) {
	for _, each := range t.titles.All() {
		keep(each.Item)
	}
}

// Persist saves or restores the table.
func (t *Table) Persist(c *persist.Codec) {
	c.Part("shares", reach.StepMinutes)
	persist.Value(c, &t.state)
	t.titles.Persist(c)
	if c.Loading() {
		for id, each := range t.titles.All() {
			t.byItem.Set(each.Item, id)
		}
	}
}
