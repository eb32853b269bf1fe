package policy

import (
	"fmt"
	"time"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

func buildPBC(s *settings) builders {
	rule, weights := readReplacement(s), readWeights(s)
	length := s.minutes("epoch", "6h", time.Minute, "length of an epoch, which must divide a day")
	if forecast.Day%length != 0 {
		s.fail(fmt.Errorf("an epoch of %d minutes does not divide a day", length))
	}
	return builders{
		forecast: pbcFigures,
		model: func(h *forecast.History) forecast.Model {
			return &pbcModel{history: h, weights: weights, length: length}
		},
		rules: func(p *place.Placer) place.Rules {
			planner := &pbcPlanner{placer: p, length: length}
			return place.Rules{Planner: planner, Evictor: func(cache *place.Cache) place.Evictor {
				site := &pbcSite{planner: planner, rule: rule, seenHeaps: seenHeaps{cache: cache, beta: &planner.beta}}
				*model.At(&planner.sites, cache.Site) = site
				return site
			}}
		},
	}
}

// popularity holds the requests predicted for a period, and those seen in it so far.
type popularity struct{ Predicted, Seen float32 }

// at blends the two. Beta runs from 0 to 1 over the period.
func (p popularity) at(beta float64) float64 {
	return float64(beta*float64(p.Seen)) + float64((1-beta)*float64(p.Predicted))
}

func periodShare(period forecast.Span, minute int64) float64 {
	return float64(minute-period.From) / float64(period.Len())
}

// pbcModel sends a pair's popularity as terms when a period starts and when the pair is requested.
// The placer blends them, so the passing minutes cost nothing.
type pbcModel struct {
	unmarked
	history *forecast.History
	weights forecast.Weights
	length  int64
	state   struct {
		Epoch           forecast.Span // the period; checkpoints have this name
		Predicted, Seen forecast.Tally
	}
	changed forecast.Tally
}

func (m *pbcModel) Advance(out *model.Penalties) {
	s, now := &m.state, m.history.Now()
	if s.Epoch.Has(now) {
		return
	}
	m.changed.Reset()
	m.changed.Include(&s.Predicted)
	m.changed.Include(&s.Seen)
	s.Predicted.Reset()
	s.Seen.Reset()
	s.Epoch = forecast.Period(m.history.Topology().Zone, now, m.length, 0)
	m.history.AddInitial(&s.Predicted, s.Epoch, &m.weights)
	m.changed.Include(&s.Predicted)
	for _, pair := range m.changed.Pairs {
		m.send(pair, out)
	}
}

func (m *pbcModel) Observe(e *model.Event, pair forecast.PairID, out *model.Penalties) {
	if e.Kind == model.Start {
		m.state.Seen.Add(pair, 1)
		m.send(pair, out)
	}
}

// Forget implements forecast.Forgetter. A copy of such an item is worth nothing from now on.
func (m *pbcModel) Forget(gone forecast.PairSet, out *model.Penalties) {
	m.changed.Reset()
	m.changed.Include(&m.state.Predicted)
	m.changed.Include(&m.state.Seen)
	m.state.Predicted.Drop(gone)
	m.state.Seen.Drop(gone)
	for _, pair := range m.changed.Pairs {
		if gone.Has(pair) {
			m.send(pair, out)
		}
	}
}

// Succeed implements forecast.Successor.
func (m *pbcModel) Succeed(earlier forecast.Model, out *model.Penalties) {
	before := earlier.(*pbcModel).history
	for was, pair := range m.history.Match(before) {
		if pair == 0 {
			out.Add(pairRow(before, was, 0), 0, 0)
		} else {
			m.send(pair, out)
		}
	}
}

func (m *pbcModel) send(pair forecast.PairID, out *model.Penalties) {
	p := popularity{m.state.Predicted.Of(pair), m.state.Seen.Of(pair)}
	out.Add(pairRow(m.history, pair, p.at(periodShare(m.state.Epoch, m.history.Now()))), p.Predicted, p.Seen)
}

func (m *pbcModel) Persist(c *persist.Codec) { persist.Value(c, &m.state) }

type pbcPlanner struct {
	unmarked
	placer *place.Placer
	length int64
	sites  []*pbcSite
	period forecast.Span
	beta   float64
	offer  offer[popularity]
}

func (p *pbcPlanner) Price(row *model.Penalty) {
	if len(row.Terms) != 2 {
		return
	}
	value := popularity{row.Terms[0], row.Terms[1]}
	p.offer.set(row, value)
	if slot := p.placer.Find(row.Site, row.Item); slot != 0 {
		p.sites[row.Site].set(slot, value)
	}
}

func (p *pbcPlanner) Plan(e *model.Event) {
	p.offer.keepFor(e)
	if !e.Timed() {
		return
	}
	minute := forecast.Minute(e.Time)
	if !p.period.Has(minute) {
		p.period = forecast.Period(p.placer.Topology().Zone, minute, p.length, 0)
	}
	p.beta = periodShare(p.period, minute)
}

func (p *pbcPlanner) Moved(model.ItemID) {}

func (p *pbcPlanner) Persist(c *persist.Codec) {
	persist.Value(c, &p.period)
	persist.Value(c, &p.beta)
}

type pbcSite struct {
	unmarked
	seenHeaps
	planner *pbcPlanner
	rule    replacement
}

func (s *pbcSite) Hit(place.Slot, *model.Event) {}
func (s *pbcSite) Missed(*model.Event)          {}

func (s *pbcSite) Wants(e *model.Event) bool {
	return s.rule.allows(s.cache, s, e.Size, s.planner.offer.of(e.Item).at(s.planner.beta))
}

func (s *pbcSite) Victim(*model.Event) place.Slot {
	slot, _ := s.Lowest()
	return slot
}

func (s *pbcSite) Stored(slot place.Slot, e *model.Event) { s.set(slot, s.planner.offer.of(e.Item)) }
