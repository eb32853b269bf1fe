package traffic

import "example.com/foresite/internal/core/topology"

// PeakPeriod is the seconds that a peak price is for. Money "a month" is for as long.
const PeakPeriod = topology.PeakDays * 24 * 3600

// PeakCharge is what a connection's billed rate costs, over a time in which it had one peak price.
type PeakCharge struct {
	Window
	// Link is the busier direction, and Rate its 95th percentile in bits a second.
	Link        topology.LinkID
	Rate, Price float64
}

// Monthly is what the rate costs for a whole period.
func (c PeakCharge) Monthly() float64 { return c.Rate / topology.PeakBits * c.Price }

// CostIn is the share of the charge that falls in a window.
func (c PeakCharge) CostIn(w Window) float64 { return c.Monthly() * c.within(w).Seconds() / PeakPeriod }

// Peaks is a reading of the links that have a peak price.
type Peaks struct {
	// Charges are by connection, then by time.
	Charges []PeakCharge
	meter   *meter
}

func readPeaks(m *meter, history *tariffs, w Window) Peaks {
	peaks := Peaks{meter: m.readAt(w.To)}
	for link := topology.LinkID(0); int(link) < len(m.Links); link += 2 {
		for _, term := range history.terms(link, w) {
			charge := PeakCharge{Window: term.Window, Link: link, Price: term.price}
			charge.Rate, _ = peaks.meter.rates(link, term.Window)
			if back, _ := peaks.meter.rates(link.Reverse(), term.Window); back > charge.Rate {
				charge.Link, charge.Rate = link.Reverse(), back
			}
			peaks.Charges = append(peaks.Charges, charge)
		}
	}
	return peaks
}

// CostIn is the share of all charges that falls in a window.
func (p Peaks) CostIn(w Window) (cost float64) {
	for _, charge := range p.Charges {
		cost += charge.CostIn(w)
	}
	return cost
}

// Rates is as Window.Rates, for a link that had one peak price throughout the window.
func (p Peaks) Rates(link topology.LinkID, w Window) (p95, peak float64, metered bool) {
	for _, charge := range p.Charges {
		if (charge.Link == link || charge.Link == link.Reverse()) && charge.within(w) == w {
			p95, peak = p.meter.rates(link, w)
			return p95, peak, true
		}
	}
	return 0, 0, false
}
