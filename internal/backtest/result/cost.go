package result

import (
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Money is what something cost. It is empty without prices.
type Money struct {
	Cost  *float64      `json:"cost,omitempty"`
	Parts *traffic.Cost `json:"cost_parts,omitempty"`
}

// MoneyOf adds up the parts of a cost.
func MoneyOf(parts traffic.Cost) Money {
	total := parts.Total()
	return Money{&total, &parts}
}

// BilledRate is what a link with a peak price is billed for. A link whose price changed has one for each price.
type BilledRate struct {
	// From and To give the busier direction.
	From string `json:"from"`
	To   string `json:"to"`
	// Rate is the 95th percentile of five-minute means in the Seconds from Start, in bits a second.
	Rate      float64 `json:"p95_bps"`
	Start     int64   `json:"start"`
	Seconds   int64   `json:"seconds"`
	PeakPrice float64 `json:"peak_price"`
	Cost      float64 `json:"cost"`
}

func (r *Result) addCosts(topo *topology.Topology, ledger *traffic.Ledger) {
	from, to := ledger.Span()
	span, peaks := traffic.Window{From: from, To: to}, ledger.Peaks()
	// price gives sites and links their part of an account, and returns the whole.
	price := func(account traffic.Account, w traffic.Window, sites []Site, links []Link) Money {
		for i, id := range topo.CacheSites() {
			sites[i].Money = MoneyOf(account.SiteCost(id))
		}
		billed := make([]float64, len(links))
		for _, charge := range peaks.Charges {
			billed[charge.Link] += charge.CostIn(w)
		}
		for id := range links {
			cost := account.LinkCost(topology.LinkID(id))
			cost.Peak = billed[id]
			links[id].Money = MoneyOf(cost)
		}
		cost := account.Cost()
		cost.Peak = peaks.CostIn(w)
		return MoneyOf(cost)
	}
	r.Currency = topo.Currency
	r.Money = price(traffic.Sum(topo, ledger.Days()).Account, span, r.Sites, r.Links)
	for i, entries := range ledger.Days() {
		day := &r.Days[i]
		day.Money = price(entries.Account, entries.Within(span), day.Sites, day.Links)
	}
	for _, charge := range peaks.Charges {
		link := r.Links[charge.Link]
		r.BilledRates = append(r.BilledRates, BilledRate{
			From: link.From, To: link.To, Rate: charge.Rate, Start: charge.From, Seconds: charge.To - charge.From,
			PeakPrice: charge.Price, Cost: charge.CostIn(span),
		})
	}
}
