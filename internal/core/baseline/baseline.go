// Package baseline runs LRU beside a placer, to show what the placer's policy saves. It only watches, and changes no
// decision.
//
// The LRU is the policy of that name, on the same sites and links. In a large region it gets the requests for a
// sample of the items, and the same share of each site's capacity. The placer's own decisions about those items are
// counted beside it, by the same rules.
package baseline

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/traffic"
)

// Baseline is the LRU beside one placer.
type Baseline struct {
	watched *place.Placer
	// MostCopies bounds the LRU's copies. Zero is a bound that follows the number of sites.
	MostCopies int

	// The LRU numbers items and sessions for itself, so that its tables follow the sample and not the catalog.
	catalog  *model.Catalog
	sessions map[model.SessionID]model.SessionID // by the watched placer's number
	open     model.Pool[model.SessionID, bool]

	lru                  *place.Placer
	copies               copyCount
	ownTotals, lruTotals *traffic.Live
	state                struct {
		// Halvings is how often the sample has been halved.
		Halvings int
		// Cold says that the LRU began with the watched placer's copies, and has yet to show its own ways. That ends
		// once it has written ColdBytes, or a day after ColdSince.
		Cold                 bool
		ColdBytes, ColdSince int64
		// Taken is the totals as of the last Take, and Settled what they had gained by the last halving, at full size.
		Taken, Settled Pair
	}

	event     model.Event
	decisions []model.Decision
}

// Pair is the cost of the same requests under the placer's own policy and under LRU.
type Pair struct{ Own, LRU traffic.Usage }

// New returns the baseline of a placer that has names and has had no event.
func New(watched *place.Placer) *Baseline {
	b := &Baseline{watched: watched}
	b.reset(0)
	return b
}

// reset empties the LRU and its totals.
func (b *Baseline) reset(halvings int) {
	b.state.Halvings, b.state.Taken, b.state.Settled = halvings, Pair{}, Pair{}
	b.catalog, b.sessions, b.open = model.NewCatalog(), map[model.SessionID]model.SessionID{}, model.Pool[model.SessionID, bool]{}
	spec, _ := policy.Parse("lru") // it is in the table
	topo := b.scaledTopology()
	b.lru, b.copies = spec.NewPlacer(topo), 0
	b.lru.SetNames(b.catalog.Names)
	b.lru.SetCounter(&b.copies)
	b.ownTotals, b.lruTotals = traffic.NewLive(topo), traffic.NewLive(topo)
}

// Add takes an event that the watched placer has just applied, and its decisions.
func (b *Baseline) Add(e *model.Event, decisions []model.Decision) {
	if b.catalog.Crowded() {
		b.catalog.Sweep(b.lru, b.ownTotals, b.lruTotals)
	}
	passed := b.translate(e)
	if passed || len(decisions) > 0 {
		b.countOwn(decisions, passed)
	}
	if passed {
		b.apply(&b.event)
	}
	for i := range decisions {
		if d := &decisions[i]; d.Op == model.Adopt {
			b.adopt(d)
		}
	}
	for int(b.copies) > b.mostCopies() && b.state.Halvings < mostHalvings {
		b.halve(e.Time)
	}
}

// translate sets b.event to the event as the LRU knows it, or to a tick if it is not for the LRU. A node's
// inventory and losses are not: they speak of the watched placer's copies.
func (b *Baseline) translate(e *model.Event) (passed bool) {
	session := model.SessionID(0)
	switch e.Kind {
	case model.Start:
		passed = b.isSampled(e.Key)
		if passed && e.Session != 0 {
			session = b.open.Add(true)
			b.sessions[e.Session] = session
		}
	case model.End:
		session, passed = b.sessions[e.Session]
		if passed {
			delete(b.sessions, e.Session)
			b.open.Remove(session)
		}
	case model.Health, model.Drain, model.Pin, model.Withdraw, model.Purge, model.Reshape:
		passed = true
	default:
	}
	if !passed {
		b.event = model.Event{Kind: model.Tick, Time: e.Time}
		return false
	}
	b.event = *e
	b.event.Session, b.event.Item, b.event.Title = session, 0, 0
	if e.Kind != model.End {
		b.event.Item, b.event.Title = b.intern(e.Item), b.intern(e.Title)
	}
	switch {
	case e.Kind == model.Reshape:
		b.event.Detail = &model.Detail{Topology: b.scaledTopology()}
	case e.Kind == model.Pin && !b.isSampled(e.Key):
		b.event.Size = 0 // it may cover sampled items, but is not fetched itself
	}
	return true
}

func (b *Baseline) intern(item model.ItemID) model.ItemID {
	if item == 0 {
		return 0
	}
	return b.catalog.Intern(b.watched.Names()[item])
}

// countOwn enters the watched placer's decisions about sampled items. A prefetch may follow from any event.
func (b *Baseline) countOwn(decisions []model.Decision, passed bool) {
	b.decisions = b.decisions[:0]
	for i := range decisions {
		d := &decisions[i]
		serves := d.Op.Serves()
		if (serves && !passed) || !d.Op.Logged() || (!serves && !b.isSampled(model.Key(b.watched.Names()[d.Item]))) {
			continue
		}
		item := b.event.Item
		if !serves {
			item = b.intern(d.Item)
		}
		b.decisions = append(b.decisions, *d)
		b.decisions[len(b.decisions)-1].Item = item
	}
	if passed || len(b.decisions) > 0 {
		b.ownTotals.Add(&b.event, b.decisions)
	}
}

func (b *Baseline) apply(e *model.Event) {
	b.decisions = b.lru.Apply(e, b.decisions[:0])
	b.lruTotals.Add(e, b.decisions)
}

// Peek returns what the sample has cost since the last Take, scaled up to the whole region.
func (b *Baseline) Peek() Pair {
	now, s := b.totals(), &b.state
	return Pair{
		Own: s.Settled.Own.Plus(now.Own.Minus(s.Taken.Own).Times(1 << s.Halvings)),
		LRU: s.Settled.LRU.Plus(now.LRU.Minus(s.Taken.LRU).Times(1 << s.Halvings)),
	}
}

// Take is Peek, and counts from zero again.
func (b *Baseline) Take() Pair {
	gained := b.Peek()
	b.state.Taken, b.state.Settled = b.totals(), Pair{}
	return gained
}

func (b *Baseline) totals() Pair { return Pair{b.ownTotals.Usage(), b.lruTotals.Usage()} }

// Persist saves the baseline, or restores it after the watched placer.
func (b *Baseline) Persist(c *persist.Codec) {
	if c.Version < 4 {
		if c.Loading() {
			b.seed()
		}
		return
	}
	c.Part("baseline")
	persist.Value(c, &b.state)
	persist.Map(c, &b.sessions)
	b.open.Persist(c)
	b.catalog.Persist(c)
	b.lru.Persist(c)
	b.ownTotals.Persist(c, b.lru.Topology())
	b.lruTotals.Persist(c, b.lru.Topology())
	if c.Loading() {
		b.copies = copyCount(countCopies(b.lru))
	}
}
