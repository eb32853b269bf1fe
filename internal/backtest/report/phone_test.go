package report

import (
	"fmt"
	"testing"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/coretest"
)

// crowded has many sites, long names, large sums and a logged cache.
func crowded(t *testing.T, capacities ...float64) *result.Report {
	var sites []string
	for i := range 30 {
		sites = append(sites, fmt.Sprintf("%c.edge_frankfurt_am_main_rack%02d", 'a'+i%26, i))
	}
	report := run(t, sites...)
	for _, capacity := range capacities {
		for i, name := range []string{"auto", "window-lfu:pool=hashed:local=0.25:admit=nhit:n=2", "lru"} {
			add(report, name, policy.Conventional, capacity, float64(600+i)*terabyte)
			r := &report.Results[len(report.Results)-1]
			r.Money, r.Currency = result.MoneyOf(traffic.Cost{Origin: float64(2e7+i) - capacity/1e7, Links: 1e6, Peak: 1e6, Writes: 1e6}), "JPY"
			r.Sites[0].Money, r.Links[0].Money = r.Money, r.Money
		}
	}
	today := result.MoneyOf(traffic.Cost{Origin: 5e7})
	report.Logged = &logged.Totals{DeliveredBytes: 1, MissBytes: 2000 * terabyte, Cost: today.Cost, Parts: today.Parts}
	return report
}

func TestASweepCanBeReadOnAPhoneInChromium(t *testing.T) {
	tab := open(t, sweep(t, "v1"))
	tab.CheckLayout()
	coretest.List(t, tab.Columns("[data-table=policies] table"), "Miss traffic", "Saved over LRU")
	const hitRatio = `document.querySelector("tr.best [data-label='Hit ratio']")`
	coretest.Equal(t, browsertest.Eval[string](tab, `getComputedStyle(`+hitRatio+`, "::before").content + `+hitRatio+`.innerText`), `"Hit ratio "75.0%`)

	tap := func(selector string) string {
		return browsertest.Eval[string](tab, fmt.Sprintf(`document.querySelector(%q).dispatchEvent(new PointerEvent("pointerup", {pointerType: "touch", bubbles: true})),
			document.querySelector("#tapped:not([hidden])")?.innerText ?? "hidden"`, selector))
	}
	coretest.Equal(t, tap(".narrow .site.origin circle"), "origin")
	coretest.Equal(t, tap("h1"), "hidden")
}

func TestACrowdedReportCanBeReadOnAPhoneInChromium(t *testing.T) {
	for name, capacities := range map[string][]float64{"bars": {terabyte}, "close capacities": {terabyte, 1.04 * terabyte, 2 * terabyte, 40 * terabyte}} {
		t.Run(name, func(t *testing.T) {
			tab := open(t, crowded(t, capacities...))
			tab.CheckLayout()
			coretest.List(t, tab.Columns("[data-table=costs] table"), "Cost", "Saved over your cache today")
			coretest.List(t, tab.Columns("[data-table=sites] table"), "Miss traffic", "Cost a month")
		})
	}
}
