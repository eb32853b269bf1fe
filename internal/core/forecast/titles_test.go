package forecast_test

import (
	"fmt"
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/coretest"
)

// plain is the forecaster of a conventional policy, with the demand of its last outlook.
type plain struct {
	*coretest.Region
	*forecast.Forecaster
	demand map[string]float32
}

func newPlain(t *testing.T, maxItems int) *plain {
	p := &plain{Region: coretest.NewRegion(t, coretest.Spec(100, "origin-a"))}
	p.Forecaster = forecast.New(p.Topo, nil, forecast.Options{MaxItems: maxItems, Publish: func(o *forecast.Outlook) {
		p.demand = map[string]float32{}
		for _, d := range o.Demand {
			p.demand[p.Catalog.Name(d.Item)] = d.Requests
		}
	}})
	t.Cleanup(p.Release)
	return p
}

// view has a viewer ask for the first ten segments of a film.
func (p *plain) view() {
	for segment := range int32(10) {
		e := p.Request("a", fmt.Sprint("film#", segment), 1)
		e.Segment, e.Move = segment+1, model.Advances
		if segment == 0 {
			e.Move = model.Begins
		}
		p.Observe(e, new(model.Penalties))
	}
}

func TestTheWindowCountsViewingsAndAnOutlookGivesTheirRequests(t *testing.T) {
	p := newPlain(t, 0)
	for ; p.Now <= at(1, 2, 0); p.Now += 600 {
		p.view()
	}
	coretest.Equal(t, p.Pairs(), 1)
	coretest.List(t, p.Marked(p.Forecaster), "film")
	coretest.Near(t, p.demand["film"], 6*10)
}

func TestJunkLeavesTheWindowAndChangesNoOtherForecast(t *testing.T) {
	p := newPlain(t, 40)
	for ; p.Now <= at(1, 2, 0); p.Now += 600 {
		p.view()
		p.view()
		for n := range 7 {
			p.Observe(p.Request("a", fmt.Sprint("junk", p.Now, n), 1), new(model.Penalties))
		}
		if p.Pairs() > 1+40/4+1 {
			t.Fatalf("the window has %d pairs", p.Pairs())
		}
	}
	coretest.Near(t, p.demand["film"], 2*6*10)
	coretest.Equal(t, p.Evicted() > 1000, true)
}
