package engine_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace/workload"
)

// play returns a ring of slow links, and the events of a synthetic trace on it.
func play(t *testing.T) (r *coretest.Region, events []model.Event) {
	r = coretest.NewRegion(t, coretest.Spec(20e9, "origin-v1-v2-v3-origin"))
	source := workload.Cable(workload.Config{Seed: 1, Start: workload.DefaultStart, Days: 2, Sites: 3, Items: 200, PerDay: 1000, Users: 500})
	played := playback.New(source, r.Topo, r.Catalog, playback.Options{})
	for {
		var batch playback.Batch
		err := played.Next(&batch)
		if errors.Is(err, io.EOF) {
			return r, events
		}
		coretest.Must(t, err)
		events = append(events, batch.Events...)
	}
}

func newEngine(r *coretest.Region, text string, options engine.Options) *engine.Engine {
	spec, err := policy.Parse(text)
	coretest.Must(r.T, err)
	return engine.New(spec, r.Topo, options)
}

func step(e *engine.Engine, events []model.Event) (decisions []model.Decision) {
	for i := range events {
		decisions = e.Step(events[i:i+1], nil, decisions)
	}
	return decisions
}

func TestAForecasterThatRunsAheadChangesNoDecision(t *testing.T) {
	r, events := play(t)
	for _, text := range []string{"auto", "pbc", "spa"} {
		split := newEngine(r, text, engine.Options{})
		if !split.CanForecastAhead() {
			t.Fatalf("%s does not split", text)
		}
		batches := slices.Collect(slices.Chunk(events, 397))
		penalties := make([]engine.Penalties, len(batches))
		for i, batch := range batches {
			coretest.Must(t, split.ForecastAhead(t.Context(), batch, &penalties[i]))
		}
		var decisions []model.Decision
		for i, batch := range batches {
			decisions = split.Step(batch, &penalties[i], decisions)
		}
		if !slices.Equal(r.Spell(decisions), r.Spell(step(newEngine(r, text, engine.Options{}), events))) {
			t.Errorf("%s decides differently in two halves", text)
		}
	}
}

// The steps last from minutes to many hours, against flows that are an hour late.
func TestAForecasterThatReadsFlowsRunsAheadOnlyAsFarAsTheyAllow(t *testing.T) {
	r, events := play(t)
	want := r.Spell(step(newEngine(r, "nac", engine.Options{}), events))
	for _, length := range []int{3, 40, 397} {
		split, batches := newEngine(r, "nac", engine.Options{}), slices.Collect(slices.Chunk(events, length))
		forecast := make(chan *engine.Penalties, len(batches))
		go func() {
			defer close(forecast)
			for _, batch := range batches {
				var penalties engine.Penalties
				if err := split.ForecastAhead(t.Context(), batch, &penalties); err != nil {
					t.Error(err)
				}
				forecast <- &penalties
			}
		}()
		var decisions []model.Decision
		for _, batch := range batches {
			decisions = split.Step(batch, <-forecast, decisions)
		}
		if !slices.Equal(r.Spell(decisions), want) {
			t.Errorf("nac decides differently in two halves, in steps of %d", length)
		}
	}
}

func TestAForecasterStopsWaitingForAPlacerThatHasGone(t *testing.T) {
	r, events := play(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	split, half := newEngine(r, "nac", engine.Options{}), len(events)/2
	coretest.Must(t, split.ForecastAhead(ctx, events[:half], new(engine.Penalties)))
	if err := split.ForecastAhead(ctx, events[half:], new(engine.Penalties)); !errors.Is(err, context.Canceled) {
		t.Errorf("it returns %v", err)
	}
}

func TestTheLengthOfAStepChangesNoDecision(t *testing.T) {
	r, events := play(t)
	for _, text := range []string{"lru", "auto", "nac"} {
		atOnce := newEngine(r, text, engine.Options{}).Step(events, nil, nil)
		if len(atOnce) < 1000 || !slices.Equal(r.Spell(atOnce), r.Spell(step(newEngine(r, text, engine.Options{}), events))) {
			t.Errorf("%s made %d decisions in one step: too few, or not those of many steps", text, len(atOnce))
		}
	}
}

func TestSimulatedFlowsReachAPolicyThatReadsThem(t *testing.T) {
	r, events := play(t)
	fed, starved := newEngine(r, "nac", engine.Options{}), newEngine(r, "nac", engine.Options{RecordedFlows: true})
	if slices.Equal(r.Spell(step(fed, events)), r.Spell(step(starved, events))) {
		t.Error("nac decides the same with and without flows")
	}
}

func TestPublishingForecastsChangesNoDecision(t *testing.T) {
	r, events := play(t)
	for _, text := range []string{"lru", "auto", "nac"} {
		published := 0
		options := engine.Options{Forecast: forecast.Options{Publish: func(*forecast.Outlook) { published++ }}}
		same := slices.Equal(r.Spell(step(newEngine(r, text, options), events)), r.Spell(step(newEngine(r, text, engine.Options{}), events)))
		if !same || published < 47 {
			t.Errorf("%s: %d forecasts in two days; the same decisions: %v", text, published, same)
		}
	}
}

func TestAnEngineKeepsWhatEitherHalfRefersTo(t *testing.T) {
	for text, want := range map[string][]string{"lru": {"held"}, "pbc": {"too-large", "held"}} {
		r := coretest.NewRegion(t, coretest.Spec(10, "origin-a"))
		e := newEngine(r, text, engine.Options{})
		step(e, []model.Event{*r.Request("a", "too-large", 11), *r.Request("a", "held", 10)})
		coretest.List(t, r.Marked(e), want...)
	}
}
