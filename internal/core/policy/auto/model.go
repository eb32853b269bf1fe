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
	Settings
	history  *forecast.History
	learner  *learn.Learner
	profiles *profile.Learner
	terms    []float32 // scratch
	loads    loadPrices
	bill     billPrices
	region   regionRow
	fitted   *topology.Topology
	out      *model.Penalties
	emit     learn.Emit
}

func newForecastModel(history *forecast.History, settings Settings) *forecastModel {
	m := &forecastModel{Settings: settings, history: history, learner: learn.New(history.Topology(), history.MaxItems()), profiles: profile.New()}
	m.learner.Forgot = func() { m.profiles.Keep(m.learner.Knows) }
	m.emit = m.sendForecast
	return m
}

// begin comes before the rows of an event.
func (m *forecastModel) begin(out *model.Penalties) {
	m.out, m.region.sites = out, m.region.sites[:0]
	if topo := m.history.Topology(); topo != m.fitted {
		m.fitted, m.learner.Regional = topo, m.cooperatesIn(topo)
	}
}

func (m *forecastModel) sendForecast(item model.ItemID, site topology.SiteID, size int64, f *learn.Forecast) {
	row := model.Penalty{Item: item, Site: site, Size: size, Value: f.Watched() * f.Rates()[0]}
	if site == learn.WholeRegion {
		m.region.send(row, f, m.learner, m.out)
		return
	}
	if m.learner.Regional {
		m.region.note(item, site, f)
	}
	m.out.Add(row, f[:]...)
}

func (m *forecastModel) Advance(out *model.Penalties) {
	m.begin(out)
	m.sendUpcoming(m.history.Now() * 60)
	switch {
	case m.Objective == Links:
		m.loads.advance(m.history, out)
	case m.Objective == Cost && m.history.Topology().Priced():
		m.bill.advance(m.history, m.learner.IsBusy(), out)
	}
}

func (m *forecastModel) Observe(e *model.Event, _ forecast.PairID, out *model.Penalties) {
	m.begin(out)
	switch e.Kind {
	case model.Start:
		m.learner.Start(e, m.emit)
		if e.IsSegment() {
			m.sendProfile(e.Title, e.Site, m.profiles.Start(e))
		}
	case model.End:
		m.learner.End(e)
		m.profiles.End(e)
	case model.Announce:
		m.learner.Announce(e, m.history.Topology(), m.emit)
		m.sendUpcoming(announcedAt(e))
	case model.AnnouncePart:
		if e.IsSegment() && m.learner.Knows(e.Title) {
			m.profiles.Expect(e)
		}
		if e.Last {
			m.learner.Resend(e.Title)
			m.sendUpcoming(announcedAt(e))
		}
	case model.Reshape:
		m.learner.Fit(e.Topology)
		m.bill = billPrices{}
	case model.Flow:
		if m.Objective == Links {
			m.loads.count(e)
		}
	default:
	}
}

// announcedAt is the release itself until a region's first request: it has no clock, and nothing better to hold.
func announcedAt(e *model.Event) int64 { return cmp.Or(e.Time, e.Minute*60) }

// sendUpcoming sends the forecasts of announced items that are due, and the profiles of those that are titles.
func (m *forecastModel) sendUpcoming(second int64) {
	m.learner.Upcoming(second, m.history.Topology(), m.withProfiles())
}

// withProfiles sends each title's profile before its first forecast.
func (m *forecastModel) withProfiles() learn.Emit {
	var last model.ItemID
	return func(item model.ItemID, site topology.SiteID, size int64, f *learn.Forecast) {
		if item != last {
			last = item
			m.sendProfile(item, site, m.profiles.Of(item))
		}
		m.sendForecast(item, site, size, f)
	}
}

// Succeed implements forecast.Successor. Links get their prices at the next minute that is due.
func (m *forecastModel) Succeed(earlier forecast.Model, out *model.Penalties) {
	m.begin(out)
	m.learner.Succeed(earlier.(*forecastModel).learner, m.withProfiles())
	m.sendUpcoming(m.history.Now() * 60)
}

// sendProfile does nothing without one.
func (m *forecastModel) sendProfile(title model.ItemID, site topology.SiteID, p *profile.Profile) {
	if p != nil {
		m.terms = p.AppendTerms(m.terms[:0])
		m.out.Add(model.Penalty{Item: title, Site: site}, m.terms...)
	}
}

// Predicts implements forecast.Predictor.
func (m *forecastModel) Predicts() {}

// Preload implements forecast.Preloader.
func (m *forecastModel) Preload(events []model.Event) { m.learner.Preload(events) }

func (m *forecastModel) Mark(keep func(model.ItemID)) {
	m.learner.Mark(keep)
	m.profiles.Mark(keep)
}

func (m *forecastModel) Persist(c *persist.Codec) {
	m.learner.Persist(c)
	m.profiles.Persist(c)
	if m.Objective == Links {
		persist.Value(c, &m.loads)
	}
	if c.Version >= 3 {
		persist.Value(c, &m.bill)
	}
}
