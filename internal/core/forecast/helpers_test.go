package forecast_test

import (
	"testing"

	"github.com/apache/arrow/go/v15/arrow/memory"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/testkit/coretest"
)

var at = coretest.At

// probe is a model that sends no penalties. It keeps one of each predictor up to date for a test to read.
type probe struct {
	history *forecast.History
	demand  *forecast.Demand
	traffic map[forecast.LinkMethod]*forecast.Traffic
}

var methods = []forecast.LinkMethod{forecast.ByFeedback, forecast.ByMean, forecast.ByMovingAverage}

func (p *probe) Advance(*model.Penalties) { p.demand.Refresh(new(forecast.Tally)) }
func (p *probe) Mark(func(model.ItemID))  {}

func (p *probe) Observe(e *model.Event, pair forecast.PairID, _ *model.Penalties) {
	if e.Kind == model.Start {
		p.demand.Count(pair)
	}
	for _, method := range methods {
		if e.Kind == model.Flow {
			p.traffic[method].Count(e)
		}
	}
}

func (p *probe) Persist(c *persist.Codec) {
	p.demand.Persist(c)
	for _, method := range methods {
		p.traffic[method].Persist(c)
	}
}

// scene is a forecaster for the sites a and b, which must free all of its Arrow buffers in the end.
type scene struct {
	*coretest.Region
	probe
	forecaster *forecast.Forecaster
	memory     *memory.CheckedAllocator
}

func newScene(t *testing.T, zone string) *scene {
	t.Helper()
	spec := coretest.Spec(100, "origin-a-b")
	spec.Timezone = zone
	s := &scene{Region: coretest.NewRegion(t, spec), memory: memory.NewCheckedAllocator(memory.NewGoAllocator())}
	s.start()
	t.Cleanup(func() {
		s.forecaster.Release()
		s.memory.AssertSize(t, 0)
	})
	return s
}

func (s *scene) start() {
	s.forecaster = forecast.New(s.Topo, func(h *forecast.History) forecast.Model {
		correction := forecast.DefaultCorrection()
		correction.Floor = 0
		p := &probe{h, forecast.NewDemand(h, correction, forecast.Hour), map[forecast.LinkMethod]*forecast.Traffic{}}
		for _, method := range methods {
			p.traffic[method] = forecast.NewTraffic(h, method, correction, 0.8)
		}
		s.probe = *p
		return p
	}, forecast.Options{Allocator: s.memory})
}

func (s *scene) restart() {
	s.T.Helper()
	old := s.forecaster
	s.start()
	coretest.Restore(s.T, old, s.forecaster)
	old.Release()
}

func (s *scene) observe(e *model.Event) { s.forecaster.Observe(e, new(model.Penalties)) }

func (s *scene) tick(time int64) { s.observe(s.Tick(time)) }

// request asks for an item at a, so many times.
func (s *scene) request(time int64, item string, times int) {
	s.Now = time
	for range times {
		s.observe(s.Request("a", item, 10))
	}
}

func (s *scene) pair(site, item string) forecast.PairID {
	return s.history.Find(s.Catalog.Find(item), s.Site(site))
}

func span(time, minutes int64) forecast.Span {
	return forecast.Span{From: time / 60, To: time/60 + minutes}
}

// initial is the initial prediction for the next minutes.
func (s *scene) initial(site, item string, minutes int64) float32 {
	var tally forecast.Tally
	weights := forecast.DefaultCorrection().Weights
	s.history.AddInitial(&tally, span(s.Now, minutes), &weights)
	return tally.Of(s.pair(site, item))
}

func (s *scene) load(method forecast.LinkMethod, link string, minutes int64) forecast.Load {
	s.traffic[method].Refresh()
	return s.traffic[method].Predict(s.Link(link), span(s.Now, minutes))
}
