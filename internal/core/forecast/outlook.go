package forecast

import (
	"cmp"
	"slices"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// DefaultHorizons are those of an outlook, unless the options name others.
func DefaultHorizons() []time.Duration {
	return []time.Duration{15 * time.Minute, time.Hour, 24 * time.Hour}
}

// HorizonMinutes is the length of the span that a horizon gets.
func HorizonMinutes(d time.Duration) int64 { return min(Day, max(1, int64(d/time.Minute))) }

// DefaultMaxRows lists every title of a large catalog at a few sites, in about 4 MB for each horizon.
const DefaultMaxRows = 50_000

// Outlook is a whole forecast of a region's demand. It is the same under every policy.
type Outlook struct {
	// Offset is that of the event which it follows from.
	Offset int64
	// Horizons all begin now, and the shortest is first.
	Horizons []Horizon
	// Scores judge the earlier outlooks whose spans have passed since the last.
	Scores []Score
}

// Horizon is the forecast for one span. The sites sum to the region. A site's titles sum to less than it does: the
// rest is for titles that are too quiet to list, or not known yet.
type Horizon struct {
	Span   Span
	Region Expected
	Sites  []SiteDemand
	// Titles are the same at every horizon, and begin with those that expect most in a day.
	Titles []TitleDemand
	// Links is empty unless flows have been reported within a day.
	Links []LinkLoad
}

// Expected is the sessions that will start in a span, an interval that holds four outcomes of five, and the bytes
// that the requests of that span will deliver.
type Expected struct{ Sessions, Low, High, Bytes float64 }

// SiteDemand is all the demand at a site.
type SiteDemand struct {
	Site topology.SiteID
	Expected
}

// TitleDemand is the demand at a site for a title, or for an item of no title.
type TitleDemand struct {
	Site topology.SiteID
	Item model.ItemID
	Expected
	// Requests is what those sessions will make, for all of the title's segments.
	Requests float64
}

// LinkLoad is the load expected on a link: the mean flows per minute, and the bytes in all.
type LinkLoad struct {
	Link topology.LinkID
	Load
}

// outlooks publishes and scores outlooks. It takes flows and announcements from the policy's history.
type outlooks struct {
	history  *History
	sessions *sessionCounts
	scorer   scorer

	// publish is nil while nobody listens.
	publish  func(*Outlook)
	every    int64
	horizons []int64
	maxRows  int

	state struct {
		Next int64
		// FirstFlow is the first minute of which a flow was reported, if HasFlows.
		FirstFlow int64
		HasFlows  bool
	}
}

func newOutlooks(history *History, options Options) *outlooks {
	o := &outlooks{
		history: history, sessions: newSessionCounts(history), publish: options.Publish,
		every: HorizonMinutes(cmp.Or(options.Every, time.Hour)), maxRows: cmp.Or(options.MaxRows, DefaultMaxRows),
	}
	o.scorer.window = o.sessions.window
	if len(options.Horizons) == 0 {
		options.Horizons = DefaultHorizons()
	}
	for _, horizon := range options.Horizons {
		o.horizons = append(o.horizons, HorizonMinutes(horizon))
	}
	slices.Sort(o.horizons)
	o.horizons = slices.Compact(o.horizons)
	return o
}

func (o *outlooks) observe(e *model.Event) {
	switch e.Kind {
	case model.Start:
		o.sessions.start(e)
	case model.End:
		o.sessions.end(e)
	case model.Reshape:
		o.sessions.window.topo = e.Topology
	default:
	}
}

func (o *outlooks) advance(offset int64) {
	now := o.history.Now()
	o.sessions.advance(now)
	if o.publish == nil || now < o.state.Next {
		return
	}
	o.state.Next = (floorDiv(now, o.every) + 1) * o.every
	out := &Outlook{Offset: offset, Horizons: o.predictDemand(), Scores: o.scorer.judge()}
	for i := range out.Horizons {
		out.Horizons[i].Links = o.predictLinks(out.Horizons[i].Span)
		o.scorer.await(&out.Horizons[i])
	}
	o.publish(out)
}

func (o *outlooks) mark(keep func(model.ItemID)) {
	o.sessions.mark(keep)
	o.scorer.mark(keep)
}

func (o *outlooks) persist(c *persist.Codec) {
	c.Part("outlooks")
	if c.Version < 5 {
		skipLayout4Outlooks(c)
		return
	}
	persist.Value(c, &o.state)
	persist.Value(c, &o.scorer.awaited)
	o.sessions.persist(c)
}
