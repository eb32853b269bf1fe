package learn

import (
	"iter"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// Layout 1 had a record for every segment, and eight inputs of the network for them.
const inputsVersion1 = itemInputs + 8

type stateVersion1 struct {
	Clock  Clock
	Ledger struct {
		Records model.Pool[recordID, recordVersion1]
		Pairs   model.Pool[pairID, pair]
	}
	Watching      watching
	Seasons       seasons
	Around        regionFacts
	Announcements []announcement
	SiteRequests  []float64
	Network       optimizer
	Examples      struct {
		All             []exampleVersion1
		Recent          []int32
		Added, Replaced int
	}
	Revision               revision
	Latest                 []expectation
	Random                 model.Random
	Credit                 float64
	Gap, Surveyed, Thinned float64
	Requests               int64
}

type recordVersion1 struct {
	Tally    tally
	Item     model.ItemID
	First    pairID
	Title    recordID
	Size     int64
	Born     float64
	Viewing  viewing
	News     float32
	Category uint8
	Sites    uint16
}

type exampleVersion1 struct {
	In               [inputsVersion1]int16
	Prior            [outputs]int16
	At               float64
	Lasted, Outdated float32
	Used, Category   uint8
	Pair             pairID
	Total            uint32
	Before           int32
}

func (l *Learner) loadVersion1(c *persist.Codec) {
	var old stateVersion1
	persist.Value(c, &old)
	c.Fail(old.Network.check(inputsVersion1, len(old.Seasons.Rhythms)))
	if !c.Loading() {
		return
	}
	l.state = learnerState{
		Clock: old.Clock, Watching: old.Watching, Seasons: old.Seasons, Around: old.Around, Announcements: old.Announcements,
		SiteRequests: old.SiteRequests, Revision: old.Revision, Random: old.Random, Credit: old.Credit,
		Gap: old.Gap, Requests: old.Requests, Surveyed: old.Surveyed, Thinned: old.Thinned,
		Network:  optimizer{Live: narrow(old.Network.Live), Average: narrow(old.Network.Average), Squares: narrow(old.Network.Squares), Steps: old.Network.Steps},
		Examples: examples{Recent: old.Examples.Recent, Added: old.Examples.Added, Replaced: old.Examples.Replaced},
	}
	tables, records := &l.state.Ledger, old.Ledger.Records.Entries
	tables.Pairs, tables.Records.Free = old.Ledger.Pairs, old.Ledger.Records.Free
	for _, r := range records {
		now := record{
			Tally: r.Tally, Item: r.Item, First: r.First, PartOf: records[r.Title].Item, Size: r.Size, Born: r.Born,
			Viewing: r.Viewing, News: r.News, Category: r.Category, Sites: r.Sites,
		}
		tables.Records.Entries = append(tables.Records.Entries, now)
	}
	for _, p := range tables.Pairs.All() {
		r := tables.record(p.Record)
		r.Requests = uint8(min(2, uint32(r.Requests)+p.Total))
	}
	for _, e := range old.Examples.All {
		now := example{
			Prior: e.Prior, At: e.At, Lasted: e.Lasted, Outdated: e.Outdated, Used: uint8(itemInputs), Category: e.Category,
			Pair: e.Pair, Total: e.Total, Before: e.Before,
		}
		copy(now.In[:itemInputs], e.In[:])
		l.state.Examples.All = append(l.state.Examples.All, now)
	}
}

// narrow drops the weights of the inputs that are gone. Those of the new ones start at zero.
func narrow(old weights) weights {
	w := make(weights, hidden*inputs, len(old))
	for unit := range hidden {
		copy(w[unit*inputs:][:itemInputs], old[unit*inputsVersion1:])
	}
	return append(w, old[hidden*inputsVersion1:]...)
}

// Past is what the learner has counted of an item.
type Past struct {
	Item, PartOf model.ItemID
	Category     model.CategoryID
	Requests     float32
}

// Pasts yields the items that have had requests.
func (l *Learner) Pasts() iter.Seq[Past] {
	return func(yield func(Past) bool) {
		for _, r := range l.state.Ledger.Records.All() {
			past := Past{Item: r.Item, PartOf: r.PartOf, Category: model.CategoryID(r.Category)}
			for p := range l.state.Ledger.pairsOf(r) {
				past.Requests += float32(p.Total)
			}
			if r.Size > 0 && past.Requests > 0 && !yield(past) {
				return
			}
		}
	}
}

// Migrate replaces the records of segments by those of their titles. Heir returns an item's title, or zero if it
// is no segment, and whether its requests are the title's viewings.
func (l *Learner) Migrate(heir func(model.ItemID) (title model.ItemID, opens bool)) {
	s := &l.state
	isSegment := func(r *record) bool {
		title, _ := heir(r.Item)
		return title != 0
	}
	// What layout 1 counted for a title depended on how its segments were named.
	l.forget(func(r *record) bool { return r.Size == 0 })
	found, before := false, l.recentRequests()
	for id := range recordID(len(s.Ledger.Records.Entries)) {
		if title, opens := heir(s.Ledger.record(id).Item); opens {
			l.inherit(id, title)
			found = true
		}
	}
	if !found {
		return
	}
	l.dropExamples(isSegment)
	l.forget(isSegment)
	s.Ledger.reindex()
	// From now on only viewings and whole items move the clock.
	share := l.recentRequests() / before
	s.Clock.Requests, s.Clock.Step, s.Gap = s.Clock.Requests*share, s.Clock.Step/share, s.Gap/share
	s.Revision.Left = 0
	for at, p := range s.Ledger.Pairs.All() {
		p.Calm = 0
		if s.Ledger.record(p.Record).Segmented {
			l.price(at, false, s.Clock.Second, func(model.ItemID, topology.SiteID, int64, *Forecast) {})
		}
	}
}

// recentRequests is never zero.
func (l *Learner) recentRequests() float64 {
	sum := 1.0
	for _, r := range l.state.Ledger.Records.All() {
		sum += float64(r.Tally.at(l.state.Clock.Now)[lately])
	}
	return sum
}

// inherit adds a segment's counts to its title's.
func (l *Learner) inherit(from recordID, title model.ItemID) {
	tables, segment := &l.state.Ledger, *l.state.Ledger.record(from)
	id := tables.recordOf(title, segment.Tally.At)
	if r := tables.record(id); r.Size > 0 { // a file that is also asked for whole has counted its viewings itself
		r.Segmented = true
		return
	}
	for at, sites := segment.First, segment.Sites; sites > 0; at, sites = tables.pair(at).Next, sites-1 {
		old := *tables.pair(at)
		p := tables.pair(tables.pairOf(title, old.Site, old.Tally.At))
		p.Tally.merge(&old.Tally)
		p.Total += old.Total
	}
	r := tables.record(id)
	r.Tally.merge(&segment.Tally)
	r.Born, r.Category, r.Segmented, r.Requests = min(r.Born, segment.Born), segment.Category, true, min(2, r.Requests+segment.Requests)
}

func (t *tally) merge(other *tally) {
	now := max(t.At, other.At)
	own, others := t.at(now), other.at(now)
	for k := range own {
		t.Counts[k] = own[k] + others[k]
	}
	t.At = now
}

// dropExamples drops those of some items. If they are most of all, so is what the network has learnt, and it starts again.
func (l *Learner) dropExamples(unwanted func(*record) bool) {
	s := &l.state
	old := s.Examples.All
	s.Examples = examples{}
	for _, p := range s.Ledger.Pairs.All() {
		p.Example = 0
	}
	for _, e := range old {
		if e.Pair != 0 && unwanted(s.Ledger.record(s.Ledger.pair(e.Pair).Record)) {
			continue
		}
		place := int32(len(s.Examples.All) + 1)
		e.Before = 0
		if e.Pair != 0 && e.Lasted < 0 {
			p := s.Ledger.pair(e.Pair)
			e.Before, p.Example = p.Example, place
		}
		s.Examples.put(place, &e)
	}
	if 2*len(s.Examples.All) < len(old) {
		s.Network = newOptimizer(&s.Random)
		s.Network.admit(len(s.Seasons.Rhythms) - 1)
	}
}
