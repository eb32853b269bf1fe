package policy

import (
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
)

// builders make the two halves of a policy. They may be called many times, concurrently.
type builders struct {
	// model is nil for a policy without penalties.
	model func(*forecast.History) forecast.Model
	rules func(*place.Placer) place.Rules
	// forecast, if set, names the terms of the model's rows.
	forecast func(terms []float32) []Figure
	// metric is how the placer and the router price paths.
	metric     route.Metric
	readsFlows bool
	// study is set by a policy that knows the future.
	study func(*model.Event)
	// studied, if set, says whether the policy can run on the trace that it has seen.
	studied func() error
}

// perSite is for a policy that needs only an evictor at each site.
func perSite(evictor func(*place.Cache) place.Evictor) builders {
	return builders{rules: func(*place.Placer) place.Rules { return place.Rules{Evictor: evictor} }}
}

// Spec is a policy with its settings.
type Spec struct {
	Definition
	text      string
	builders  builders
	admission func() place.Admission
	pooling   pooling
	loadRates RatesLoader
}

// Find returns the table's line for a name.
func Find(name string) (Definition, error) {
	table := Table()
	at := slices.IndexFunc(table, func(d Definition) bool { return d.Name == name })
	if at < 0 {
		var names []string
		for _, d := range table {
			names = append(names, d.Name)
		}
		return Definition{}, fmt.Errorf("unknown policy %q: choose from %s", name, strings.Join(names, ", "))
	}
	return table[at], nil
}

// Parse reads "name" or "name:key=value:key=value".
func Parse(text string) (Spec, error) { return ParseWithRates(text, nil) }

// ParseWithRates is Parse that also accepts perfect, whose rates are in a file.
func ParseWithRates(text string, loadRates RatesLoader) (Spec, error) {
	text = strings.TrimSpace(text)
	name, rest, _ := strings.Cut(text, ":")
	definition, err := Find(name)
	if err != nil {
		return Spec{}, err
	}
	given := parseSettings(rest)
	given.loadRates = loadRates
	spec := Spec{Definition: definition, text: text, loadRates: loadRates, builders: definition.build(given), admission: buildAdmission(given)}
	spec.pooling = readPooling(given, definition)
	if err := given.finish(); err != nil {
		return Spec{}, fmt.Errorf("policy %q: %w", text, err)
	}
	return spec, nil
}

// Settings lists what a policy can be given, beside AdmissionSettings and PoolSettings.
func (d Definition) Settings() []Setting {
	none := parseSettings("")
	d.build(none)
	return none.known
}

// String is the text that was parsed.
func (s Spec) String() string { return s.text }

// KnowsFuture reports whether the policy is for backtests only. Such a Spec must be given the whole
// trace through Study before its placers are built.
func (s Spec) KnowsFuture() bool { return s.Kind == Clairvoyant }

// Unstudied returns the same policy as it was before any call to Study.
func (s Spec) Unstudied() (Spec, error) { return ParseWithRates(s.text, s.loadRates) }

// Study shows a policy that knows the future the next event of a first pass over the trace. Items
// may be numbered differently in the run itself, so it goes by their keys.
func (s Spec) Study(e *model.Event) {
	if s.builders.study != nil {
		s.builders.study(e)
	}
}

// Studied ends the first pass. It fails if the policy's settings do not fit the trace.
func (s Spec) Studied() error {
	if s.builders.studied == nil {
		return nil
	}
	if err := s.builders.studied(); err != nil {
		return fmt.Errorf("policy %q: %w", s.text, err)
	}
	return nil
}

// Deployable fails for a policy that cannot run live.
func (s Spec) Deployable() error {
	if s.KnowsFuture() {
		return fmt.Errorf("policy %q knows the future, so only backtest can run it", s.Name)
	}
	return nil
}

// HasPenalties reports whether the placer needs the forecaster's rows.
func (s Spec) HasPenalties() bool { return s.builders.model != nil }

// ReadsFlows reports whether Flow events can change a decision in a region.
func (s Spec) ReadsFlows(topo *topology.Topology) bool {
	return s.builders.readsFlows || (s.builders.metric == route.Bill && topo.Priced())
}

// Metric is how a router must price paths to agree with the placer.
func (s Spec) Metric() route.Metric { return s.builders.metric }

// Pooled reports whether each item has a home, through which a router must send its misses.
func (s Spec) Pooled() bool { return s.pooling.hashed }

// NewForecaster builds the policy's forecaster for a region.
func (s Spec) NewForecaster(topo *topology.Topology, options forecast.Options) *forecast.Forecaster {
	return forecast.New(topo, s.builders.model, options)
}

// NewPlacer builds the policy's placer for a region.
func (s Spec) NewPlacer(topo *topology.Topology) *place.Placer {
	build := func(p *place.Placer) place.Rules {
		rules := s.builders.rules(p)
		rules.Metric = s.builders.metric
		rules.Admission = s.admission()
		return rules
	}
	if s.Pooled() {
		return place.NewPool(topo, s.pooling.local, build)
	}
	return place.New(topo, build)
}
