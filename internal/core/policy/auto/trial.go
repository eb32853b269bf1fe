package auto

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/topology"
)

// A sample is halved when a miniature holds mostCopies. A busy site soon has requests enough to judge by, so there
// it is also halved after every halvingRequests, down to leastCopies.
const (
	mostCopies      = 4096
	leastCopies     = 64
	halvingRequests = 5000
)

// trial is one site in miniature, once for each contender: a sample of the items, and that share of the capacity.
type trial struct {
	site       *place.Cache
	forecasts  [firstRival]*evictor // by mood
	miniatures []*place.Miniature
	state      trialState
}

type trialState struct {
	Site     topology.SiteID
	Halvings uint8
	// Requests counts those sampled since the last halving.
	Requests int64
}

func newTrial(c *contest, site topology.SiteID) *trial {
	t := &trial{site: c.planner.placer.Cache(site), state: trialState{Site: site}}
	for mood, admission := range [firstRival]place.Admission{wary: waryAdmission{c}} {
		t.miniatures = append(t.miniatures, place.NewMiniature(site, func(cache *place.Cache) place.Evictor {
			t.forecasts[mood] = newEvictor(c.planner, cache)
			return t.forecasts[mood]
		}, admission))
	}
	for _, rival := range c.rivals {
		t.miniatures = append(t.miniatures, place.NewMiniature(site, rival.Evictor, rival.Admission(miniatureTracked)))
	}
	return t
}

func (t *trial) samples(key uint64) bool { return key>>(64-t.state.Halvings) == 0 }

// copies is the most that a contender holds.
func (t *trial) copies() (most int) {
	for _, m := range t.miniatures {
		most = max(most, m.Len())
	}
	return most
}

// take passes a whole item's forecast on to its copies in the miniatures.
func (t *trial) take(row *forecastRow) {
	if row.site != t.state.Site {
		return
	}
	for i, forecasts := range t.forecasts {
		if slot := t.miniatures[i].Find(row.item); slot != 0 {
			forecasts.follow(slot, &row.forecast)
		}
	}
}

func (t *trial) serve(e *model.Event) outcome {
	made := outcome{Halvings: t.state.Halvings}
	for i, m := range t.miniatures {
		m.Resize(t.site.Capacity()>>t.state.Halvings, e)
		switch m.Serve(e) {
		case model.Fill:
			made.Filled |= 1 << i
		case model.Stream:
			made.Streamed |= 1 << i
		default:
		}
	}
	t.state.Requests++
	if copies := t.copies(); copies >= mostCopies || (copies >= 2*leastCopies && t.state.Requests >= halvingRequests) {
		t.state.Halvings++
		t.state.Requests = 0
		for _, m := range t.miniatures {
			m.Keep(t.samples)
		}
	}
	return made
}
