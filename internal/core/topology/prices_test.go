package topology

import (
	"strings"
	"testing"
)

const pricedExample = `currency: EUR
origin_price: 10
sites:
  - {name: a, capacity: 1TB, write_price: 0.5}
links:
  - {between: [origin, a], price: 1.25, peak_price: 2e-1}
`

func TestPricesHoldInBothDirectionsAndSurviveTheBus(t *testing.T) {
	read := parse(t, pricedExample)
	sent, err := read.Spec().Build()
	if err != nil {
		t.Fatal(err)
	}
	changed, err := parse(t, example).Succeed(read)
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, changed.Spec(), read.Spec())
	for _, topo := range []*Topology{read, sent} {
		wantSame(t, topo.Currency, "EUR")
		wantSame(t, []float64{topo.OriginPrice, topo.Sites[1].WritePrice}, []float64{10, 0.5})
		for _, link := range topo.Links {
			wantSame(t, []float64{link.Price, link.PeakPrice}, []float64{1.25, 0.2})
		}
	}
}

func TestAnyOnePriceAboveZeroMakesARegionPriced(t *testing.T) {
	prices := []string{"10", "0.5", "1.25", "2e-1"}
	for _, kept := range append(prices, "") {
		text := pricedExample
		for _, price := range prices {
			if price != kept {
				text = strings.Replace(text, price, "0", 1)
			}
		}
		wantSame(t, parse(t, text).Priced(), kept != "")
	}
}

func TestPricesOfRetiredLinksDoNotCount(t *testing.T) {
	changed, err := parse(t, pricedExample).Succeed(parse(t, example))
	if err != nil || changed.Priced() {
		t.Errorf("got %+v, %v", changed, err)
	}
}

func TestABadPriceNamesItsLineAndKey(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"10", "-10", "line 2: origin_price is -10"},
		{"10", "10 EUR", "line 2: a plain number belongs here"},
		{"0.5", ".nan", `line 4: site "a": write_price is NaN`},
		{"1.25", ".inf", `line 6: link 1 ["origin" "a"]: price is +Inf`},
		{"2e-1", "2e13", "peak_price is 2e+13"},
		{"peak_price", "peak", `line 6: unknown key "peak"`},
		{"EUR", "euros and cents", "line 1: currency is longer"},
		{"EUR", `"E\eR"`, "line 1: currency holds a control character"},
	} {
		_, err := ParseRegions([]byte(strings.Replace(pricedExample, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.new, err, c.want)
		}
	}
}
