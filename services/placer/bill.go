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
	// billEvery spares a busy placer the sorting of a month's intervals after every fetch.
	billEvery = time.Second
	// billedLinks keeps the header small in a region of any size. The metrics have every link.
	billedLinks = 5
)

// bill is the header that tells routers what the region costs.
type bill struct {
	text string
	made time.Time
}

// header is empty without prices.
func (b *bill) header(totals *traffic.Live, topo *topology.Topology) string {
	if !topo.Priced() {
		return ""
	}
	if time.Since(b.made) >= billEvery {
		text, _ := json.Marshal(spellBill(totals.Statement(), topo)) // text and finite numbers always encode
		b.text, b.made = string(text), time.Now()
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
