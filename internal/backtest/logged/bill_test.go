package logged_test

import (
	"testing"

	"example.com/foresite/internal/backtest/logged"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
)

func TestTodaysCostIsOfWhatTheMissesFetchedFromTheOrigin(t *testing.T) {
	spec := coretest.Spec(1000, "origin-a-b", "origin-c-d-b")
	spec.OriginPrice, spec.Links[0].Price, spec.Links[1].Price = 1e12, 1e12, 1e12 // 1 for each byte; the longer way is free
	spec.Sites[1].WritePrice, spec.Links[0].PeakPrice = 4e11, 1
	for bytes, rows := range map[float64][]trace.Request{
		1000: {start(40, miss), start(900, hit)},
		940:  {start(40, miss), start(30, hit), start(900, miss)},
		300:  {part(0, 40, miss), part(40, 40, hit), part(80, 40, miss), part(950, 50, miss)},
	} {
		meter := logged.NewMeter(0, 100)
		meter.Price(coretest.NewRegion(t, spec).Topo)
		rows = append(rows, trace.Request{Time: 299, Item: "g", Size: 1, Cache: hit})
		for i := range rows {
			rows[i].Site = "b"
		}
		meter.Observe(rows)
		got := meter.Totals().Parts
		coretest.List(t, []float64{got.Origin, got.Links, got.Writes}, bytes, 2*bytes, 0.4*bytes)
		coretest.Near(t, got.Peak, 8*bytes/300/1e6*300/2592000)
	}
}
