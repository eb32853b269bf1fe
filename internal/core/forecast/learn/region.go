package learn

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// WholeRegion is the site of a forecast for all sites together. That is learned as a site's is. The sum of theirs would
// miss what shows only in the region: an item that goes round the sites, or one whose demand has just begun or ended.
const WholeRegion = topology.Origin

// regionOf is the pair of all sites together. One that is made late starts from the item's counts.
func (l *itemTables) regionOf(id recordID) pairID {
	r := l.record(id)
	if r.Region == 0 {
		r.Region = l.Pairs.Add(pair{Record: id, Site: WholeRegion, Tally: r.Tally})
	}
	return r.Region
}

// priceRegion follows an announced item's forecasts for the sites, if the learner is Regional.
func (l *Learner) priceRegion(item model.ItemID, second int64, emit Emit) {
	if id := l.state.Ledger.find(item); l.Regional && id != 0 {
		l.price(l.state.Ledger.regionOf(id), false, second, emit)
	}
}

// shareOf is a site's part of the region's requests.
func (f *regionFacts) shareOf(site topology.SiteID) float32 {
	if site == WholeRegion {
		return 1
	}
	return f.Shares[site]
}
