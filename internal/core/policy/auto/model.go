package auto

import (
	"cmp"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/forecast/profile"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
)

// forecastModel sends the learner's forecasts and the titles' profiles as terms. The placer follows them as they age.
type forecastModel struct {
	history  *forecast.History
	learner  *learn.Learner
	profiles *profile.Learner
	terms    []float32   // scratch
	prices   *linkPrices // nil unless the objective is links
	out      *model.Penalties
	emit     learn.Emit
}

func newForecastModel(history *forecast.History, links bool) *forecastModel {
	m := &forecastModel{history: history, learner: learn.New(history.Topology(), history.MaxItems()), profiles: profile.New()}
	m.learner.Forgot = func() { m.profiles.Keep(m.learner.Knows) }
	m.emit = func(item model.ItemID, site topology.SiteID, size int64, f *learn.Forecast) {
		m.out.Add(model.Penalty{Item: item, Site: site, Size: size, Value: f.Watched() * f.Rates()[0]}, f[:]...)
	}
	if links {
		m.prices = &linkPrices{}
	}
	return m
}

func (m *forecastModel) Advance(out *model.Penalties) {
	m.out = out
	m.learner.Upcoming(m.history.Now()*60, m.history.Topology(), m.emit)
	if m.prices != nil {
		m.prices.advance(m.history, out)
	}
}

func (m *forecastModel) Observe(e *model.Event, _ forecast.PairID, out *model.Penalties) {
	m.out = out
	switch e.Kind {
	case model.Start:
		m.learner.Start(e, m.emit)
		if e.IsSegment() {
			m.sendProfile(e, m.profiles.Start(e))
		}
	case model.End:
		m.learner.End(e)
		m.profiles.End(e)
	case model.Announce:
		m.learner.Announce(e, m.history.Topology(), m.emit)
		// Until its first request a region has no clock, and nothing better to hold.
		m.learner.Upcoming(cmp.Or(e.Time, e.Minute*60), m.history.Topology(), m.emit)
	case model.Reshape:
		m.learner.Fit(e.Topology)
	case model.Flow:
		if m.prices != nil {
			m.prices.count(e)
		}
	default:
	}
}

// sendProfile does nothing without one.
func (m *forecastModel) sendProfile(e *model.Event, p *profile.Profile) {
	if p != nil {
		m.terms = p.AppendTerms(m.terms[:0])
		m.out.Add(model.Penalty{Item: e.Title, Site: e.Site}, m.terms...)
	}
}

// Predicts implements forecast.Predictor.
func (m *forecastModel) Predicts() func(model.ItemID, topology.SiteID, float64) float32 {
	m.learner.KeepLatest()
	return m.learner.Expected
}

// Preload implements forecast.Preloader.
func (m *forecastModel) Preload(events []model.Event) { m.learner.Preload(events) }

func (m *forecastModel) Mark(keep func(model.ItemID)) {
	m.learner.Mark(keep)
	m.profiles.Mark(keep)
}

func (m *forecastModel) Persist(c *persist.Codec) {
	m.learner.Persist(c)
	m.profiles.Persist(c)
	if m.prices != nil {
		persist.Value(c, m.prices)
	}
}
