package traffic

import (
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
)

// Quoter prices decisions one by one, as a Ledger would. No peak price is in its figures: no single
// transfer sets a percentile.
type Quoter struct {
	books   books
	account Account
}

// Reshape takes on a topology's prices. It comes before the first Cost.
func (q *Quoter) Reshape(topo *topology.Topology) {
	q.books.follow(topo, q.books.Now)
	q.account.fit(topo)
}

// Cost takes an item's next decision, with the viewing if it serves a request.
func (q *Quoter) Cost(d *model.Decision, viewing model.Viewing) Cost {
	if d.Time != q.books.Now {
		q.books.advance(d.Time)
	}
	q.account.SiteCharges[d.Site] = charges{}
	if d.Op.Serves() {
		var served serving
		q.books.request(&q.account, d, viewing.Size, &served)
		q.books.deliver(&q.account, &served, viewing.Delivered, viewing.Duration)
	}
	q.books.change(&q.account, d)
	return q.account.SiteCost(d.Site)
}
