package policy

import (
	"time"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

type nacSettings struct {
	correction       forecast.Correction
	horizon, refresh int64
	metric           route.Metric
	method           forecast.LinkMethod
	memory           float64
}

func readNAC(s *settings) nacSettings {
	defaults := forecast.DefaultCorrection()
	metrics := map[string]route.Metric{"transfer": route.Widest, "weights": route.ShortestSum, "hops": route.Hops}
	return nacSettings{
		horizon: s.minutes("delta", "60m", time.Minute, "how far ahead requests are predicted"),
		metric:  metrics[s.choice("cost", "fetch cost", "transfer", "weights", "hops")],
		method: forecast.LinkMethod(s.choice("fpm", "predictor of link flows",
			string(forecast.ByFeedback), string(forecast.ByMean), string(forecast.ByMovingAverage))),
		memory:  s.number("beta", 0.8, 0, 0.9999, "weight of the old value in fpm=ema, each minute"),
		refresh: s.minutes("refresh", "15m", time.Minute, "how often unrequested items and links are priced again"),
		correction: forecast.Correction{
			Weights:   readWeights(s),
			Warmup:    s.minutes("feedback-warmup", "30m", 0, "time at the start of a day without feedback"),
			Smoothing: s.number("smoothing", defaults.Smoothing, 1e-6, 1e6, "requests added to both sides of observed / predicted"),
			Floor:     s.number("floor", defaults.Floor, 0, 1e6, "requests a day added to every initial prediction"),
		},
	}
}

func buildNAC(s *settings) builders {
	rule, set := readReplacement(s), readNAC(s)
	s.onlyWith("fpm", string(forecast.ByMovingAverage), "beta")
	return builders{
		metric:     set.metric,
		readsFlows: set.metric != route.Hops,
		model: func(h *forecast.History) forecast.Model {
			return &nacModel{
				nacSettings: set, history: h,
				demand:  forecast.NewDemand(h, set.correction, set.horizon),
				traffic: forecast.NewTraffic(h, set.method, set.correction, set.memory),
			}
		},
		rules: func(p *place.Placer) place.Rules {
			planner := &nacPlanner{placer: p}
			return place.Rules{Planner: planner, Evictor: func(cache *place.Cache) place.Evictor { return planner.newSite(cache, rule) }}
		},
	}
}

// nacModel sends predicted requests and link prices. The placer, which knows the holders, multiplies.
type nacModel struct {
	unmarked
	nacSettings
	history *forecast.History
	demand  *forecast.Demand
	traffic *forecast.Traffic
	state   struct {
		Next            int64
		Requests, Bytes float64
		Sent            []float32 // by pair
	}
	changed forecast.Tally
}

func (m *nacModel) Advance(out *model.Penalties) {
	now := m.history.Now()
	if now < m.state.Next && !m.demand.Stale() {
		return
	}
	m.state.Next = (now/m.refresh + 1) * m.refresh
	m.changed.Reset()
	m.demand.Refresh(&m.changed)
	for _, pair := range m.changed.Pairs {
		if row := m.row(pair); row.Value != *model.At(&m.state.Sent, pair) {
			m.state.Sent[pair] = row.Value
			out.Add(row)
		}
	}
	if m.metric != route.Hops {
		m.priceLinks(out)
	}
}

func (m *nacModel) row(pair forecast.PairID) model.Penalty {
	return pairRow(m.history, pair, m.demand.Requests(pair))
}

func (m *nacModel) Observe(e *model.Event, pair forecast.PairID, out *model.Penalties) {
	switch e.Kind {
	case model.Start:
		m.state.Requests++
		m.state.Bytes += float64(e.Size)
		m.demand.Count(pair)
		row := m.row(pair)
		*model.At(&m.state.Sent, pair) = row.Value
		out.Add(row)
	case model.Flow:
		m.traffic.Count(e)
	default:
	}
}

// Forget implements forecast.Forgetter. A copy of such an item is worth nothing from now on.
func (m *nacModel) Forget(gone forecast.PairSet, out *model.Penalties) {
	m.demand.Forget(gone)
	for pair, sent := range m.state.Sent {
		if sent != 0 && gone.Has(forecast.PairID(pair)) {
			m.state.Sent[pair] = 0
			out.Add(pairRow(m.history, forecast.PairID(pair), 0))
		}
	}
}

// Succeed implements forecast.Successor.
func (m *nacModel) Succeed(earlier forecast.Model, out *model.Penalties) {
	before := earlier.(*nacModel).history
	for was, pair := range m.history.Match(before) {
		if pair == 0 {
			out.Add(pairRow(before, was, 0))
			continue
		}
		row := m.row(pair)
		*model.At(&m.state.Sent, pair) = row.Value
		out.Add(row)
	}
	if m.metric != route.Hops {
		m.priceLinks(out)
	}
}

func (m *nacModel) priceLinks(out *model.Penalties) {
	m.traffic.Refresh()
	now, links := m.history.Now(), m.history.Topology().Links
	prices, total := make([]float64, len(links)), 0.0
	for i, link := range links {
		id := topology.LinkID(i)
		switch {
		case link.Retired:
		case m.metric == route.ShortestSum:
			// One byte more keeps an idle link from being free, and an idle network from dividing by zero.
			prices[i] = m.traffic.Predict(id, forecast.Span{From: now, To: now + m.horizon}).Bytes + 1
			total += prices[i]
		default:
			// Time per byte hardly depends on the size, so one item of the mean size stands for all.
			size := max(1, m.state.Bytes/max(1, m.state.Requests))
			prices[i] = forecast.TransferMinutes(size, link.Bandwidth, func(ahead int64) float64 {
				return m.traffic.Predict(id, forecast.Span{From: now + ahead, To: now + ahead + 1}).Flows
			}) / size
		}
	}
	for i, price := range prices {
		if !links[i].Retired {
			out.Add(model.Penalty{Link: topology.LinkID(i), Value: float32(price / max(1, total))})
		}
	}
}

func (m *nacModel) Persist(c *persist.Codec) {
	persist.Value(c, &m.state)
	m.demand.Persist(c)
	m.traffic.Persist(c)
}
