package learn

import (
	"fmt"
	"testing"
)

// Each item is asked for at a, five minutes later at b, and never again. No forecast for a can say that.
func TestTheRegionsForecastSeesAnItemGoFromSiteToSite(t *testing.T) {
	p := newPupil(t)
	p.Regional = true
	var own, first, second float32
	for i := range 3000 {
		p.Now += 60
		own = chanceSoon(p.ask("a", fmt.Sprint(i+2)))
		first = chanceSoon(p.at("origin"))
		p.Now += 60
		p.ask("b", fmt.Sprint(i))
		second = chanceSoon(p.at("origin"))
	}
	if first < 0.6 || second > 0.1 || own > 0.1 {
		t.Errorf("the chance of another within nine minutes is %v after the first request, %v of it at that site, and %v after the second", first, own, second)
	}
}

func TestTheRegionsPairComesWhenAskedForAndGoesWithItsItem(t *testing.T) {
	p := newPupil(t)
	p.ask("a", "film")
	if _, found := p.latest[WholeRegion]; found {
		t.Error("a learner that is not regional forecasts the region")
	}
	p.Regional = true
	p.ask("b", "film")
	if evidence := p.at("origin")[evidenceTerm]; evidence < 2.99 || evidence > 3 {
		t.Errorf("the region's forecast rests on %v, where the prior and two requests make 3", evidence)
	}
	p.forget(func(*record) bool { return true })
	if left := p.state.Ledger.Pairs.Len(); left != 0 {
		t.Errorf("%d pairs are left", left)
	}
}
