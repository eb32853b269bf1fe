package auto

import (
	"slices"

	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// regionRow adds up the forecasts that the learner makes for an item at some sites, into one for the whole region.
// Its terms are that forecast, and then each site's share of it.
type regionRow struct {
	row   model.Penalty
	sum   learn.Forecast
	sites []siteRequests
	terms []float32 // scratch
}

type siteRequests struct {
	site     topology.SiteID
	requests float32
}

// IsRegional reports whether the terms of a row, which is no profile, forecast the whole region.
func IsRegional(terms []float32) bool { return len(terms) > learn.Terms }

// continues reports whether a forecast belongs with those that have been added.
func (r *regionRow) continues(item model.ItemID, site topology.SiteID, f *learn.Forecast) bool {
	repeats := slices.ContainsFunc(r.sites, func(s siteRequests) bool { return s.site == site })
	return item == r.row.Item && f.Age() == r.sum.Age() && !repeats
}

func (r *regionRow) add(row model.Penalty, f *learn.Forecast) {
	r.row = row
	r.sum.Add(f)
	r.sites = append(r.sites, siteRequests{row.Site, f.Requests(0, 1) + leastRequests})
}

// leastRequests keeps a share defined where nothing is expected.
const leastRequests = 1e-9

// send adds the row, if there is one, and starts the next.
func (r *regionRow) send(learner *learn.Learner, out *model.Penalties) {
	if len(r.sites) == 0 {
		return
	}
	r.terms = learner.AppendTastes(append(r.terms[:0], r.sum[:]...), r.row.Item)
	shares := r.terms[learn.Terms:]
	var covered, requests float32
	for _, s := range r.sites {
		covered += shares[s.site]
		requests += s.requests
	}
	for _, s := range r.sites { // their forecasts know more than their counts
		shares[s.site] = covered * s.requests / requests
	}
	whole := r.sum.Scaled(1/covered, r.sum.Watched())
	copy(r.terms, whole[:])
	r.row.Value = whole.Watched() * whole.Rates()[0]
	out.Add(r.row, r.terms...)
	r.sum, r.sites = learn.Forecast{}, r.sites[:0]
}
