package forecast_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/testkit/coretest"
)

// follower reads a prediction only when its pair is requested or listed as changed.
type follower struct {
	t      *testing.T
	demand *forecast.Demand
	known  map[forecast.PairID]float64
}

func (f *follower) Mark(func(model.ItemID)) {}
func (f *follower) Persist(*persist.Codec)  {}

func (f *follower) Advance(*model.Penalties) {
	var changed forecast.Tally
	f.demand.Refresh(&changed)
	for _, pair := range changed.Pairs {
		f.known[pair] = f.demand.Requests(pair)
	}
	for pair, known := range f.known {
		if now := f.demand.Requests(pair); now != known {
			f.t.Fatalf("pair %d went from %v to %v unlisted", pair, known, now)
		}
	}
}

func (f *follower) Observe(e *model.Event, pair forecast.PairID, _ *model.Penalties) {
	if e.Kind == model.Start {
		f.demand.Count(pair)
		f.known[pair] = f.demand.Requests(pair)
	}
}

func TestARefreshListsEveryPredictionThatHasMoved(t *testing.T) {
	for _, horizon := range []int64{5, forecast.Hour} {
		r, random := coretest.NewRegion(t, coretest.Spec(100, "origin-a")), rand.New(rand.NewPCG(1, uint64(horizon)))
		f := forecast.New(r.Topo, func(h *forecast.History) forecast.Model {
			return &follower{t, forecast.NewDemand(h, forecast.DefaultCorrection(), horizon), map[forecast.PairID]float64{}}
		}, forecast.Options{})
		for ; r.Now < at(6, 0, 0); r.Now += []int64{0, 0, 60, 60, 600, 6000}[random.IntN(6)] {
			item := fmt.Sprint("t", (r.Now-coretest.Midnight)/20_000+random.Int64N(12))
			e := r.Request("a", item, 1)
			if random.IntN(20) == 0 {
				e = r.Event(model.Announce, "origin", item, 1, &model.Detail{Minute: r.Now/60 - random.Int64N(forecast.Day), Requests: 50})
			}
			f.Observe(e, new(model.Penalties))
		}
		f.Release()
	}
}
