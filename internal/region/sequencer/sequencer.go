// Package sequencer turns the messages of a region's log into the events that the core takes: each
// counted once, with known sites, and with a time that never runs backwards.
//
// What it puts out depends on the log alone, so every reader of a log sees the same events.
package sequencer

import (
	"cmp"
	"fmt"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/viewing"
	"example.com/foresite/schemas"
)

// Defaults of Options.
const (
	DefaultMaxItems   = model.DefaultMaxItems
	DefaultMaxSession = 12 * time.Hour
)

// Options must be the same for all readers of a log.
type Options struct {
	// MaxItems is as in forecast.Options. It changes penalties, and so belongs to what readers must agree on.
	MaxItems int
	// MaxSession is how long a session stays open when no end arrives.
	MaxSession time.Duration
	// TrustTimes believes every time that is not in the past, for a log that is dated in the future.
	TrustTimes bool
	// Verbatim is for a log that a feed wrote: nothing is doubted, limited, estimated or added.
	Verbatim bool
}

func (o Options) withDefaults() Options {
	o.MaxItems, o.MaxSession = cmp.Or(o.MaxItems, DefaultMaxItems), cmp.Or(o.MaxSession, DefaultMaxSession)
	o.TrustTimes = o.TrustTimes || o.Verbatim
	return o
}

// String is the same for options that act the same.
func (o Options) String() string {
	o = o.withDefaults()
	if o.Verbatim {
		return "verbatim"
	}
	return fmt.Sprintf("max-items=%d max-session=%s trust-times=%t", o.MaxItems, o.MaxSession, o.TrustTimes)
}

// Counts say what became of a log's messages. Each is accepted, a duplicate or rejected.
type Counts struct {
	Accepted, Duplicates, Rejected int64
	// Late and Future count accepted events that took effect at the region's clock, not at their time.
	Late, Future int64
	// Stale counts the late events that were over an hour late, and yet no history, such as a node's.
	Stale int64
	// History counts accepted events that only teach the forecaster, and Learnt those that a relearning has followed.
	History, Learnt int64
	// Unmatched counts ends of sessions that were not open, and Expired sessions that never ended.
	Unmatched, Expired int64
	// OverLimit counts the requests that releases with a limit on names rejected.
	OverLimit int64
	// IdleTicks counts the wall-clock ticks that moved the clock through quiet minutes.
	IdleTicks int64
}

// Sequencer is the state machine of one region.
type Sequencer struct {
	options Options
	topo    *topology.Topology
	catalog *model.Catalog

	counts     Counts
	clock      clock
	identities identities
	sessions   sessions
	tracker    *viewing.Tracker
	nodes      []node // by site
	history    history

	names           itemname.Reader
	parsed          schemas.Event
	offset, arrival int64
	out             []model.Event
}

// New returns a sequencer at the start of a log. It interns names in the given catalog.
func New(topo *topology.Topology, catalog *model.Catalog, options Options) *Sequencer {
	s := &Sequencer{options: options.withDefaults(), topo: topo, catalog: catalog, tracker: viewing.NewTracker(catalog)}
	s.identities.index()
	s.sessions.index()
	return s
}

// Topology is the one in force.
func (s *Sequencer) Topology() *topology.Topology { return s.topo }

// Counts covers the whole log so far.
func (s *Sequencer) Counts() Counts { return s.counts }

// Clock is the region's time in Unix seconds. It is zero until an event has set it.
func (s *Sequencer) Clock() int64 { return s.clock.Now }

// OpenSessions is the number of sessions that have started and not ended.
func (s *Sequencer) OpenSessions() int { return s.sessions.Open.Len() }

// Read takes the message at an offset, which reached Kafka at the Unix second arrival, and appends
// the events that follow from it. An error is the reason for a dead letter; the sequencer stays usable.
func (s *Sequencer) Read(offset, arrival int64, message []byte, out []model.Event) ([]model.Event, error) {
	if err := s.parsed.Parse(message); err != nil {
		s.counts.Rejected++
		return out, err
	}
	return s.Apply(offset, arrival, &s.parsed, out)
}

// Apply is Read for a message that has been parsed and validated.
func (s *Sequencer) Apply(offset, arrival int64, m *schemas.Event, out []model.Event) ([]model.Event, error) {
	if s.identities.seen(m) {
		s.counts.Duplicates++
		return out, nil
	}
	s.offset, s.arrival, s.out = offset, arrival, out
	err := s.handle(m)
	if err != nil {
		s.counts.Rejected++
	} else {
		s.counts.Accepted++
		s.identities.add(m, s.counts.Accepted)
		s.expireNodes()
	}
	out, s.out = s.out, nil
	return out, err
}

// Flush appends the event, if any, whose leap in time still waits for the next one to bear it out.
// Call it only where a log ends for good.
func (s *Sequencer) Flush(out []model.Event) []model.Event {
	s.out = out
	s.release(true)
	out, s.out = s.out, nil
	return out
}

func (s *Sequencer) handle(m *schemas.Event) error {
	if s.isForeign(m) {
		return fmt.Errorf("the event names region %.80q, and its key names %q", m.Region, s.topo.Region)
	}
	switch m.Kind {
	case "", schemas.KindRequest, schemas.KindStart, schemas.KindEnd, schemas.KindTick:
		return s.handleTimed(m)
	case schemas.KindFlow:
		return s.flow(m)
	case schemas.KindTopology:
		return s.reshape(m)
	case schemas.KindAnnounce:
		return s.announce(m)
	case schemas.KindPin, schemas.KindWithdraw, schemas.KindPurge:
		return s.order(m)
	default:
		return s.report(m)
	}
}

func (s *Sequencer) isForeign(m *schemas.Event) bool {
	return m.Region != "" && m.Region != s.topo.Region
}

func (s *Sequencer) site(name string) (topology.SiteID, error) {
	if id, ok := s.topo.Site(name); ok && id != topology.Origin {
		return id, nil
	}
	if name != "" {
		return 0, fmt.Errorf("unknown site %.80q: region %q has no cache site of that name", name, s.topo.Region)
	}
	if sites := s.topo.CacheSites(); len(sites) == 1 {
		return sites[0], nil
	}
	return 0, fmt.Errorf("the event names no site, and region %q has several", s.topo.Region)
}

// emit appends an event at the region's clock. The pointer is valid until the next call.
func (s *Sequencer) emit(kind model.Kind, site topology.SiteID, detail *model.Detail) *model.Event {
	s.out = append(s.out, model.Event{Kind: kind, Offset: s.offset, Time: s.clock.Now, Site: site, Detail: detail})
	return &s.out[len(s.out)-1]
}

// Mark implements model.Holder. The sequencer must be among the holders of every sweep of its catalog.
func (s *Sequencer) Mark(keep func(model.ItemID)) {
	s.tracker.Mark(keep)
	for i := range s.sessions.Open.Entries {
		keep(s.sessions.Open.Entries[i].Item)
	}
}

// Persist saves or restores the sequencer and its topology. The catalog is the caller's to persist.
func (s *Sequencer) Persist(c *persist.Codec) {
	c.Part("sequencer")
	topology.Persist(c, &s.topo)
	persist.Value(c, &s.counts)
	persist.Value(c, &s.clock)
	persist.Value(c, &s.identities)
	persist.Value(c, &s.sessions)
	if c.Version < 2 {
		persist.Value(c, new(struct{ Count int })) // the names that counted against a limit
	}
	persist.Value(c, &s.nodes)
	s.tracker.Persist(c)
	if c.Version >= 4 {
		persist.Value(c, &s.history)
	}
	if c.Loading() {
		s.identities.index()
		s.sessions.index()
	}
}
