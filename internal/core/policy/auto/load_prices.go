package auto

import (
	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

const (
	pricingMinutes = 30
	// The busiest link costs highestSurcharge more than an idle one, and surchargePower says how fast that falls off.
	highestSurcharge = 0.5
	surchargePower   = 6
	// loadKept is the share of a link's load that is remembered from one pricing to the next: about a day's.
	loadKept = 0.98
)

// loadPrices are for objective=links. A byte costs 1 on any link, and more as the link's recent
// load, for its bandwidth, nears that of the busiest. So the total falls, and the bottleneck with it.
type loadPrices struct {
	Loads []float64 // fading bytes, by link
	Next  int64
}

func (t *loadPrices) count(e *model.Event) { *model.At(&t.Loads, e.Link) += float64(e.Bytes) }

func (t *loadPrices) advance(history *forecast.History, out *model.Penalties) {
	if history.Now() < t.Next {
		return
	}
	t.Next = (history.Now()/pricingMinutes + 1) * pricingMinutes
	links, busiest := history.Topology().Links, 0.0
	model.At(&t.Loads, len(links)-1)
	for id, link := range links {
		busiest = max(busiest, t.Loads[id]/float64(link.Bandwidth))
	}
	for id, link := range links {
		if busiest > 0 && !link.Retired {
			surcharge := highestSurcharge
			for range surchargePower {
				surcharge *= t.Loads[id] / float64(link.Bandwidth) / busiest
			}
			out.Add(model.Penalty{Link: topology.LinkID(id), Value: float32(1 + float64(surcharge))})
		}
		t.Loads[id] *= loadKept
	}
}
