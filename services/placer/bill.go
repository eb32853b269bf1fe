package placer

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/schemas"
)

const (
	// A bill sorts a month's intervals for each peak-priced link. So it serves for billReuse times as long as it
	// took to make, but for no more than billSeconds of event time, which pass quickly in a log of history.
	billReuse   = 50
	billSeconds = 3600
	// billedLinks keeps the header small in a region of any size. The metrics have every link.
	billedLinks = 5
)

// bill is the header that tells routers what the region costs.
type bill struct {
	text  string
	until time.Time
	clock int64
}

// header is empty without prices.
func (b *bill) header(totals *traffic.Live, topo *topology.Topology, clock int64) string {
	if !topo.Priced() {
		return ""
	}
	if began := time.Now(); began.After(b.until) || clock-b.clock >= billSeconds {
		text, _ := json.Marshal(spellBill(totals.Statement(), topo)) // text and finite numbers always encode
		*b = bill{string(text), began.Add(billReuse * time.Since(began)), clock}
	}
	return b.text
}

func spellBill(s traffic.Statement, topo *topology.Topology) schemas.Bill {
	spelt := schemas.Bill{Currency: topo.Currency, Since: s.Since, Cost: spellCost(s.Cost), Monthly: spellCost(s.Monthly)}
	slices.SortStableFunc(s.Billed, func(a, b traffic.PeakCharge) int { return cmp.Compare(b.Monthly(), a.Monthly()) })
	for _, charge := range s.Billed[:min(len(s.Billed), billedLinks)] {
		spelt.Links = append(spelt.Links, schemas.BilledLink{Name: topo.LinkName(charge.Link), Rate: charge.Rate, Monthly: charge.Monthly()})
	}
	return spelt
}

func spellCost(c traffic.Cost) schemas.Cost {
	return schemas.Cost{Total: c.Total(), Origin: c.Origin, Links: c.Links, Peak: c.Peak, Writes: c.Writes}
}
