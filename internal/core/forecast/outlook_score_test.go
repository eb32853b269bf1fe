package forecast_test

import (
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

func TestAnOutlookIsScoredOnceItsHourHasPassed(t *testing.T) {
	r := coretest.NewRegion(t, coretest.Spec(100, "origin-a"))
	var latest forecast.Outlook
	published := 0
	f := forecast.New(r.Topo, nil, forecast.Options{Publish: func(o *forecast.Outlook) { latest, published = *o, published+1 }})
	defer f.Release()
	request := func(day int64, item string, times int) {
		r.Now = at(day, 0, 0)
		for range times {
			f.Observe(r.Request("a", item, 10), new(model.Penalties))
		}
	}
	request(0, "x", 19)
	f.Observe(r.Flow("origin>a", at(0, 0, 5), 120, 7000), new(model.Penalties))
	request(1, "x", 38)
	request(2, "x", 30)
	request(2, "y", 2)
	coretest.Equal(t, published, 3)
	coretest.Equal(t, latest.Span, span(at(2, 0, 0), 60))
	coretest.Equal(t, len(latest.Demand), 1)
	coretest.Near(t, latest.Demand[0].Requests, 34)   // (0.3 × 38 + 0.08 × 19) / 0.38
	coretest.Near(t, latest.Links[0].Flows, 2*8.0/38) // a mean of 2 a minute, two days ago
	coretest.Near(t, latest.Links[0].Bytes, 7000*8.0/38)

	f.Observe(r.Tick(at(2, 1, 0)), new(model.Penalties))
	score := latest.Score.Sites[r.Site("a")]
	coretest.Equal(t, score.Requests, 32)
	coretest.Near(t, score.Forecast.Absolute, 4+2)
	coretest.Near(t, score.Forecast.Squared, 16+4)
	coretest.Equal(t, score.Yesterday, forecast.Errors{Absolute: 8 + 2, Squared: 64 + 4})
}
