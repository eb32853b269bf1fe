package totals

import (
	"example.com/foresite/internal/core/forecast/reach"
	"example.com/foresite/internal/core/topology"
)

// Total is what is expected in a span.
type Total struct {
	Sessions, Bytes float64
	// Doubt is as in reach.Interval.
	Doubt float64
}

// Forecast returns the totals of the sites, by site, for each horizon in minutes from now. They sum to the region's.
// Sites that are not in service get nothing, and their demand goes to the others.
func (r *Region) Forecast(horizons []int64, inService []topology.SiteID) (region []Total, sites [][]Total) {
	s := &r.state
	t := &s.Timeline
	region, sites = make([]Total, len(horizons)), make([][]Total, len(horizons))
	size := 0
	for _, id := range inService {
		size = max(size, int(id)+1)
	}
	for h := range sites {
		sites[h] = make([]Total, size)
	}
	if !r.started() {
		return region, sites
	}
	intoStep := s.Now - reach.Step(s.Now)*reach.StepMinutes
	total := func(p *place, sessions, bytes *outlook, minutes int64) Total {
		return Total{
			Sessions: p.Sessions.expect(t, sessions, intoStep, minutes), Bytes: p.Bytes.expect(t, bytes, intoStep, minutes),
			Doubt: reach.MixOf(minutes).Of(p.Sessions.Doubts),
		}
	}
	sessions := s.Whole.Sessions.look(t, s.Advice[t.open()])
	bytes := s.Whole.Bytes.look(t, sessions.lifts)
	for _, id := range inService {
		if int(id) >= len(s.Sites) || s.Sites[id].Sessions.Values == nil {
			continue
		}
		site := &s.Sites[id]
		siteSessions, siteBytes := site.Sessions.look(t, sessions.lifts), site.Bytes.look(t, bytes.lifts)
		for h, minutes := range horizons {
			sites[h][id] = total(site, &siteSessions, &siteBytes, minutes)
		}
	}
	for h, minutes := range horizons {
		region[h] = total(&s.Whole, &sessions, &bytes, minutes)
		reconcile(&region[h], sites[h])
	}
	return region, sites
}

// reconcile scales the sites to the region, whose larger counts are the surer.
func reconcile(region *Total, sites []Total) {
	var sum Total
	for _, site := range sites {
		sum.Sessions += site.Sessions
		sum.Bytes += site.Bytes
	}
	if sum.Sessions == 0 {
		region.Sessions = 0
	}
	if sum.Bytes == 0 {
		region.Bytes = 0
	}
	for i := range sites {
		sites[i].Sessions *= amount{region.Sessions, sum.Sessions}.rate(0)
		sites[i].Bytes *= amount{region.Bytes, sum.Bytes}.rate(0)
	}
}
