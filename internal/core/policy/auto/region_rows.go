package auto

import (
	"example.com/foresite/internal/core/forecast/learn"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// leastRequests keeps a share defined where nothing is expected.
const leastRequests = 1e-9

// regionRow makes the row of a forecast for the whole region. Its terms are that forecast, and then each site's share of it.
type regionRow struct {
	// sites are those that the item's latest forecasts were for.
	item  model.ItemID
	sites []siteRequests
	terms []float32 // scratch
}

type siteRequests struct {
	site     topology.SiteID
	requests float32
}

// IsRegional reports whether the terms of a row, which is no profile, forecast the whole region.
func IsRegional(terms []float32) bool { return len(terms) > learn.Terms }

// note takes in a site's forecast, which comes before the region's.
func (r *regionRow) note(item model.ItemID, site topology.SiteID, f *learn.Forecast) {
	if item != r.item {
		r.item, r.sites = item, r.sites[:0]
	}
	r.sites = append(r.sites, siteRequests{site, f.Requests(0, 1) + leastRequests})
}

// send adds the row, under the last of those sites.
func (r *regionRow) send(row model.Penalty, f *learn.Forecast, learner *learn.Learner, out *model.Penalties) {
	if row.Item != r.item || len(r.sites) == 0 {
		return
	}
	r.terms = learner.AppendTastes(append(r.terms[:0], f[:]...), row.Item)
	shares := r.terms[learn.Terms:]
	var covered, requests float32
	for _, s := range r.sites {
		covered += shares[s.site]
		requests += s.requests
	}
	for _, s := range r.sites { // their forecasts know more than their counts
		shares[s.site] = covered * s.requests / requests
	}
	row.Site = r.sites[len(r.sites)-1].site
	out.Add(row, r.terms...)
	r.sites = r.sites[:0]
}
