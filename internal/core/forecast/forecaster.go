// Package forecast keeps a region's per-minute windows, and predicts demand and link load from them.
package forecast

import (
	"cmp"
	"time"

	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// Model is the forecaster's half of a policy: it turns history into penalties.
type Model interface {
	persist.State
	model.Holder
	// Advance comes when the clock enters a new minute, before the event that moved it is recorded.
	// Minutes without events are skipped.
	Advance(out *model.Penalties)
	// Observe comes after an event is recorded. The pair is that of a Start, unless the model is a Predictor. A Start's row for its
	// own site and item must come last, since the placer keeps no penalties of items that it lacks.
	// The rows must not depend on its Bytes, which are known only once it is served.
	Observe(e *model.Event, pair PairID, out *model.Penalties)
}

// Predictor is a Model that keeps counts of its own, and so needs no RPM window.
type Predictor interface {
	// Predicts only marks it.
	Predicts()
}

// Preloader is a Model with large tables by item.
type Preloader interface {
	// Preload hands cpucache the entries that the next events will need.
	Preload(events []model.Event)
}

// Options are a forecaster's settings. Only MaxItems affects penalties.
type Options struct {
	// MaxItems is how many titles and whole items it keeps statistics of. The default is model.DefaultMaxItems.
	MaxItems int
	// Publish gets an outlook at the start of every period, within Observe. If it is nil, none is made.
	Publish func(*Outlook)
	// Every is the period, an hour by default.
	Every time.Duration
	// Horizons are how far an outlook reaches: a day at most, and DefaultHorizons if there are none.
	Horizons []time.Duration
	// MaxRows is how many titles at sites an outlook lists. The default is DefaultMaxRows.
	MaxRows int
	// Allocator holds the windows. The default is Go's.
	Allocator memory.Allocator
}

// Forecaster is the state machine of one region.
type Forecaster struct {
	history   *History
	model     Model
	outlook   *outlooks
	predictor Predictor // the model, if it is one

	build     func(*History) Model
	options   Options
	successor *Forecaster // or nil
}

// New returns a forecaster with no history. For a policy without penalties, build is nil.
func New(topo *topology.Topology, build func(*History) Model, options Options) *Forecaster {
	f := &Forecaster{history: newHistory(topo, cmp.Or(options.Allocator, memory.DefaultAllocator), cmp.Or(options.MaxItems, model.DefaultMaxItems))}
	f.build, f.options = build, options
	if build != nil {
		f.model = build(f.history)
	}
	f.outlook = newOutlooks(f.history, options)
	f.predictor, _ = f.model.(Predictor)
	return f
}

// Topology is the one in force.
func (f *Forecaster) Topology() *topology.Topology { return f.history.topo }

// Preload prepares for the next events, and changes no result.
func (f *Forecaster) Preload(events []model.Event) {
	if preloader, ok := f.model.(Preloader); ok {
		preloader.Preload(events)
	}
}

// Observe takes in an event and appends the penalties that follow from it.
func (f *Forecaster) Observe(e *model.Event, out *model.Penalties) {
	first := len(out.Rows)
	if e.Kind == model.Relearn && f.successor != nil {
		f.handOver(e, out)
	} else {
		f.observe(e, out)
	}
	for i := range out.Rows[first:] {
		out.Rows[first+i].Offset = e.Offset
	}
}

func (f *Forecaster) observe(e *model.Event, out *model.Penalties) {
	h := f.history
	if minute := Minute(e.Time); e.Timed() && (minute > h.Now() || !h.state.Started) {
		f.advance(minute, e.Offset, out)
	}
	var pair PairID
	switch e.Kind {
	case model.Start:
		if f.ranksByWindow() {
			pair = f.record(e, out)
		}
	case model.Flow:
		if !h.state.Started || e.Minute > h.Now()+Day { // a wild minute would wipe the window
			return
		}
		f.outlook.noteFlow(e.Minute)
		h.fpm.add(e.Link, e.Minute, Load{float64(e.Flows), float64(e.Bytes)})
	case model.Announce:
		h.announce(e)
	case model.Reshape:
		h.topo = e.Topology
	default:
	}
	if f.makesOutlooks() {
		f.outlook.observe(e)
	}
	if f.model != nil {
		f.model.Observe(e, pair, out)
	}
}

// ranksByWindow is true of the published policies, which count every item by itself.
func (f *Forecaster) ranksByWindow() bool { return f.model != nil && f.predictor == nil }

func (f *Forecaster) makesOutlooks() bool { return f.options.Publish != nil }

func (f *Forecaster) record(e *model.Event, out *model.Penalties) PairID {
	h := f.history
	if gone := h.crowdedOut(); gone != nil {
		if forgetter, ok := f.model.(Forgetter); ok {
			forgetter.Forget(gone, out)
		}
		h.evict(gone)
	}
	pair := h.recordRequest(e.Item, e.Site)
	h.Pair(pair).Size = e.Size
	return pair
}

func (f *Forecaster) advance(minute, offset int64, out *model.Penalties) {
	newDay := f.history.enter(minute)
	if f.model != nil {
		f.model.Advance(out)
	}
	if f.makesOutlooks() {
		f.outlook.advance(offset)
	}
	// Last, so that the model could still name the pairs whose penalties have just run out.
	if newDay {
		f.history.expire()
	}
}

// requestWindow is the policy's if it has one, and otherwise that of the outlooks.
func (f *Forecaster) requestWindow() *History {
	if f.ranksByWindow() {
		return f.history
	}
	return f.outlook.sessions.window
}

// Pairs is the number of items and titles at sites that the window tracks.
func (f *Forecaster) Pairs() int { return f.requestWindow().state.Pairs.Len() }

// Evicted is the number of pairs that the window has forgotten for want of room.
func (f *Forecaster) Evicted() int64 { return f.requestWindow().state.Evicted }

// Release frees the windows. The forecaster is not usable afterwards.
func (f *Forecaster) Release() {
	f.history.release()
	f.outlook.sessions.window.release()
	f.DropSuccessor()
}

// Mark implements model.Holder.
func (f *Forecaster) Mark(keep func(model.ItemID)) {
	f.history.mark(keep)
	f.outlook.mark(keep)
	if f.model != nil {
		f.model.Mark(keep)
	}
	if f.successor != nil {
		f.successor.Mark(keep)
	}
}

// Persist saves the forecaster, or restores it into a new one with the same policy. The saved
// topology replaces the one that it was built with.
func (f *Forecaster) Persist(c *persist.Codec) {
	f.history.persist(c)
	f.outlook.persist(c)
	if f.model != nil {
		c.Part("model")
		f.model.Persist(c)
	}
}
