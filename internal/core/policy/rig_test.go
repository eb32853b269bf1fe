package policy_test

import (
	"bytes"
	"fmt"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
)

// rig plays a script as the services would: with a catalog of its own, and parts that can be restarted.
type rig struct {
	*script
	spec       policy.Spec
	own        *model.Catalog
	forecaster *forecast.Forecaster
	placer     *place.Placer
	nodes      *engine.SimulatedNodes
	watched    map[model.SessionID]model.ItemID
	penalties  model.Penalties
}

// outcome is a decision with its item's name, which is all that two rigs agree on.
type outcome struct {
	model.Decision
	name string
}

func (o outcome) String() string {
	path := ""
	if o.Path != nil {
		path = o.Path.Text
	}
	return fmt.Sprint(o.Time, " ", o.Op, " site ", o.Site, " ", o.name, " ", path, " group ", o.Group, " command ", o.Sequence)
}

func newRig(text string, s *script) *rig {
	r := &rig{script: s, spec: must(backtest.ParsePolicy(text)), own: model.NewCatalog(), watched: map[model.SessionID]model.ItemID{}}
	for i := range s.events {
		r.spec.Study(&s.events[i])
	}
	if err := r.spec.Studied(); err != nil {
		panic(err)
	}
	if r.spec.ReadsFlows(s.topo) {
		r.nodes = engine.NewSimulatedNodes(s.topo, engine.DefaultFlowDelay)
	}
	r.build()
	return r
}

func (r *rig) build() []persist.State {
	r.placer = r.spec.NewPlacer(r.topo)
	if r.spec.HasPenalties() {
		r.forecaster = r.spec.NewForecaster(r.topo, forecast.Options{})
	}
	return r.states()
}

func (r *rig) states() []persist.State {
	if r.forecaster == nil {
		return []persist.State{r.own, r.placer}
	}
	return []persist.State{r.own, r.placer, r.forecaster}
}

func (r *rig) save() []byte {
	var saved bytes.Buffer
	if err := persist.Save(&saved, r.states()...); err != nil {
		panic(err)
	}
	return saved.Bytes()
}

func (r *rig) restore(saved []byte) {
	r.own = model.NewCatalog()
	if err := persist.Load(bytes.NewReader(saved), r.build()...); err != nil {
		panic(err)
	}
}

func (r *rig) sweep() {
	if r.forecaster == nil {
		r.own.Sweep(r, r.placer)
	} else {
		r.own.Sweep(r, r.placer, r.forecaster)
	}
}

func (r *rig) Mark(keep func(model.ItemID)) {
	for _, item := range r.watched {
		keep(item)
	}
}

// play calls before, if it is not nil, ahead of each event.
func (r *rig) play(before func(step int)) []outcome {
	var outcomes []outcome
	for step, e := range r.events {
		if before != nil {
			before(step)
		}
		for _, d := range r.step(e) {
			outcomes = append(outcomes, outcome{d, r.own.Name(d.Item)})
		}
	}
	return outcomes
}

func (r *rig) step(e model.Event) []model.Decision {
	for _, id := range []*model.ItemID{&e.Item, &e.Title} {
		if *id != 0 {
			*id = r.own.Intern(r.catalog.Name(*id))
		}
	}
	switch e.Kind {
	case model.Start:
		r.watched[e.Session] = e.Item
	case model.End:
		delete(r.watched, e.Session)
	default:
	}
	if r.nodes == nil {
		return r.apply(&e)
	}
	for _, flow := range r.nodes.Due(e.Time) {
		r.apply(&flow)
	}
	decisions := r.apply(&e)
	r.nodes.Observe(&e, decisions)
	return decisions
}

func (r *rig) apply(e *model.Event) []model.Decision {
	if r.forecaster != nil {
		r.penalties.Reset()
		r.forecaster.Observe(e, &r.penalties)
		for i := range r.penalties.Rows {
			r.placer.Price(&r.penalties.Rows[i])
		}
	}
	return r.placer.Apply(e, nil)
}
