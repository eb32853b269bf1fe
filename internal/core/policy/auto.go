package policy

import (
	"cmp"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

type autoSettings struct {
	// budget is the share of its capacity that a site may write in a day, or zero for any.
	budget float64
	window fillWindow
	links  bool
}

func buildAuto(s *settings) recipe {
	set := autoSettings{
		budget: read(s, "write-budget", "none", "most that a site writes in any 24 hours once it has been full, as a share of its capacity",
			"a share above 0, such as 0.2 or 20%", parseBudget),
		window: read(s, "fill-window", "none", "local hours in which it may prefetch, such as 2-6 or 22:30-05:00",
			"two different times of day, such as 2-6", parseFillWindow),
		links: s.choice("objective", "what to minimise: each site's misses, or the load on links", "misses", "links") == "links",
	}
	r := recipe{
		forecast: autoFigures,
		model:    func(h *forecast.History) forecast.Model { return newAutoModel(h, set.links) },
		rules: func(p *place.Placer) place.Rules {
			planner := &autoPlanner{autoSettings: set, placer: p}
			return place.Rules{Planner: planner, Evictor: planner.addSite}
		},
	}
	if set.links {
		r.metric, r.readsFlows = route.Sum, true
	}
	return r
}

// autoModel sends the learner's forecasts as terms. The placer follows them as they age.
type autoModel struct {
	history *forecast.History
	learner *learn.Learner
	tolls   *tolls // nil unless the objective is links
	out     *model.Penalties
	emit    learn.Emit
}

func newAutoModel(history *forecast.History, links bool) *autoModel {
	m := &autoModel{history: history, learner: learn.New(history.Topology())}
	m.emit = func(item model.ItemID, site topology.SiteID, size int64, f *learn.Forecast) {
		m.out.Add(model.Penalty{Item: item, Site: site, Size: size, Value: f.Watched() * f.Rates()[0]}, f[:]...)
	}
	if links {
		m.tolls = &tolls{}
	}
	return m
}

func (m *autoModel) Advance(out *model.Penalties) {
	m.out = out
	m.learner.Upcoming(m.history.Now()*60, m.history.Topology(), m.emit)
	if m.tolls != nil {
		m.tolls.advance(m.history, out)
	}
}

func (m *autoModel) Observe(e *model.Event, _ forecast.PairID, out *model.Penalties) {
	m.out = out
	switch e.Kind {
	case model.Start:
		m.learner.Start(e, m.emit)
	case model.End:
		m.learner.End(e)
	case model.Announce:
		m.learner.Announce(e, m.history.Topology(), m.emit)
		// Until its first request a region has no clock, and nothing better to hold.
		m.learner.Upcoming(cmp.Or(e.Time, e.Minute*60), m.history.Topology(), m.emit)
	case model.Reshape:
		m.learner.Fit(e.Topology)
	case model.Flow:
		if m.tolls != nil {
			m.tolls.count(e)
		}
	default:
	}
}

// Predicts implements forecast.Predictor.
func (m *autoModel) Predicts() func(model.ItemID, topology.SiteID, float64) float32 {
	m.learner.KeepLatest()
	return m.learner.Expected
}

func (m *autoModel) Warm(events []model.Event) { m.learner.Warm(events) }

func (m *autoModel) Mark(keep func(model.ItemID)) { m.learner.Mark(keep) }

func (m *autoModel) Persist(c *persist.Codec) {
	m.learner.Persist(c)
	if m.tolls != nil {
		persist.Value(c, m.tolls)
	}
}
