package report

import (
	"strings"
	"testing"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/coretest"
)

// pricedSweep has a pool that moves the most and is the cheapest conventional policy. A month is 15 such runs.
func pricedSweep(t *testing.T, currency string) *result.Report {
	report := run(t, "v1")
	for i, capacity := range []float64{terabyte, 5 * terabyte} {
		for _, c := range []struct {
			name       string
			kind       policy.Kind
			miss, cost float64
		}{{"lru", policy.Conventional, 8, 100}, {"lru:pool=hashed", policy.Conventional, 12, 80}, {"auto", policy.Predictive, 9, 60}} {
			add(report, c.name, c.kind, capacity, c.miss*terabyte)
			r := &report.Results[len(report.Results)-1]
			r.Money, r.Currency = result.MoneyOf(traffic.Cost{Origin: c.cost - 20*float64(i) - 10, Links: 10}), currency
		}
	}
	return report
}

func TestWithPricesTheAnswerIsMoneyAMonth(t *testing.T) {
	report := pricedSweep(t, "EUR")
	got := compose(report)
	coretest.Equal(t, got.Headline, "auto would cost 900.00 EUR a month, 40.0% less than lru")
	coretest.List(t, got.Sentences[:2],
		"Today: 1,500 EUR a month. The log does not say what your cache did, so lru stands in for it. auto would cost 900.00 EUR a month, 40.0% less than that. "+
			"The best conventional policy of this run, lru:pool=hashed, would cost 1,200 EUR: auto costs 25.0% less than that.",
		"Disk: this is with 1 TB at each site. With 5 TB, which is 4 TB more in the region, auto would save 300.00 EUR a month: 75.00 EUR for each TB.")
	coretest.List(t, got.Capacities[0].Costs.Rows[0].Cells, "900.00", "40.0%", "750.00", "150.00", "75.00")

	today := result.MoneyOf(traffic.Cost{Origin: 50})
	report.Logged = &logged.Totals{DeliveredBytes: 1, Cost: today.Cost, Parts: today.Parts}
	coretest.Equal(t, compose(report).Headline, "auto would cost 900.00 EUR a month, 20.0% more than your cache today")
}

func TestTheCurrencyStaysTextInChromium(t *testing.T) {
	const currency = `<i id=x>&lt;`
	tab := open(t, pricedSweep(t, currency))
	text := func(expression string) string { return browsertest.Eval[string](tab, "String("+expression+")") }
	coretest.Equal(t, text(`document.querySelector(".tiles b").innerText`), "1,500 "+currency)
	coretest.Equal(t, text(`document.querySelectorAll("i, #x").length`), "0")
	coretest.Equal(t, strings.Contains(text(`document.querySelector("[data-figure=cost] .plot").textContent`), "Cost a month, in "+currency), true)
	coretest.Equal(t, text(`[...document.querySelector("[data-table=disk] tbody tr").cells].map(cell => cell.innerText)`), "1 TB to 5 TB,4 TB,75.00,75.00,75.00")
}
