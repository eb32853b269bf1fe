package policy_test

import (
	"bytes"
	"fmt"

	"example.com/foresite/internal/core"
	"example.com/foresite/internal/forecast"
	"example.com/foresite/internal/persist"
	"example.com/foresite/internal/place"
	"example.com/foresite/internal/policy"
	"example.com/foresite/internal/sim"
)

// rig plays a script as the services would: with a catalog of its own, and parts that can be restarted.
type rig struct {
	*script
	spec       policy.Spec
	own        *core.Catalog
	forecaster *forecast.Forecaster
	placer     *place.Placer
	nodes      *sim.Nodes
	watched    map[core.SessionID]core.ItemID
	penalties  core.Penalties
}

// outcome is a decision with its item's name, which is all that two rigs agree on.
type outcome struct {
	core.Decision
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
	r := &rig{script: s, spec: must(policy.Parse(text)), own: core.NewCatalog(), watched: map[core.SessionID]core.ItemID{}}
	for i := range s.events {
		r.spec.Study(&s.events[i])
	}
	if err := r.spec.Studied(); err != nil {
		panic(err)
	}
	if r.spec.ReadsFlows() {
		r.nodes = sim.NewNodes(s.topo, sim.DefaultFlowDelay)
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
	r.own = core.NewCatalog()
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

func (r *rig) Mark(keep func(core.ItemID)) {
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

func (r *rig) step(e core.Event) []core.Decision {
	for _, id := range []*core.ItemID{&e.Item, &e.Title} {
		if *id != 0 {
			*id = r.own.Intern(r.catalog.Name(*id))
		}
	}
	switch e.Kind {
	case core.Start:
		r.watched[e.Session] = e.Item
	case core.End:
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

func (r *rig) apply(e *core.Event) []core.Decision {
	if r.forecaster != nil {
		r.penalties.Reset()
		r.forecaster.Observe(e, &r.penalties)
		for i := range r.penalties.Rows {
			r.placer.Price(&r.penalties.Rows[i])
		}
	}
	return r.placer.Apply(e, nil)
}
