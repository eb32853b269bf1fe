package explain

import (
	"fmt"
	"slices"
	"strings"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
)

// Money is what transfers cost by their bytes. It is empty without prices.
type Money result.Money

func newMoney() Money { return Money(result.MoneyOf(traffic.Cost{})) }

func (m Money) add(cost traffic.Cost) {
	m.Parts.Add(cost)
	*m.Cost = m.Parts.Total()
}

// describe names the parts that are not zero.
func (m Money) describe(currency string) string {
	var parts []string
	for i, amount := range []float64{m.Parts.Origin, m.Parts.Links, m.Parts.Writes} {
		if amount > 0 {
			parts = append(parts, []string{"origin", "links", "writes"}[i]+" "+units.FormatMoney(amount, ""))
		}
	}
	text := units.FormatMoney(*m.Cost, currency)
	if len(parts) > 0 {
		text += fmt.Sprintf(" (%s)", strings.Join(parts, ", "))
	}
	return text
}

func (o *observer) takePrices(topo *topology.Topology) {
	o.quoter.Reshape(topo)
	if !topo.Priced() {
		return
	}
	if o.answer.Cost == nil {
		o.answer.Money = newMoney()
	}
	o.answer.Currency = topo.Currency
	o.answer.PeakPrices = o.answer.PeakPrices || slices.ContainsFunc(topo.Links, func(l topology.Link) bool { return l.PeakPrice > 0 && !l.Retired })
}

// Done prices the event's transfers. Only now does a prefetch say which multicast it belongs to.
func (o *observer) Done(decisions []model.Decision, viewing model.Viewing) {
	for i := 0; len(o.unpriced) > 0; i++ {
		if d := &decisions[i]; d.Path != nil && o.parts[o.names[d.Item]] {
			cost := o.quoter.Cost(d, viewing)
			o.unpriced[0].add(cost)
			o.unpriced = o.unpriced[1:]
			if o.question.covers(o.siteName(d.Site), d.Time) {
				o.answer.add(cost)
			}
		}
	}
}
