package traffic_test

import (
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
)

const (
	tb = 1e12
	// megabit is the bytes that 1 Mbit/s moves in five minutes.
	megabit = 37_500_000
)

// pricedFork has links of 8 Mbit/s. A TB costs 10 from the origin, 1 on origin-m, 2 on m-a, 3 on m-b, and 5 written at a.
func pricedFork(peakPrice float64) topology.Spec {
	spec := coretest.Spec(10*tb, "origin-m-a", "m-b")
	spec.OriginPrice, spec.Sites[1].WritePrice, spec.Links[1].PeakPrice = 10, 5, peakPrice
	for i := range spec.Links {
		spec.Links[i].Price, spec.Links[i].Bandwidth = float64(i+1), "8Mbps"
	}
	return spec
}

func stream(r *coretest.Region, ledger *traffic.Ledger, path string, bytes, seconds int64) {
	ledger.Add([]model.Decision{r.Decide("stream x "+path, bytes)}, []model.Viewing{{Delivered: bytes, Duration: seconds, Size: bytes}})
}

// endAfter makes the span so many seconds from Midnight long.
func endAfter(r *coretest.Region, ledger *traffic.Ledger, seconds int64) {
	r.Now = coretest.Midnight + seconds - 1
	enter(ledger, r.Decide("hit x a", 100))
}

func TestEachByteIsChargedWhereItGoes(t *testing.T) {
	r := coretest.NewRegion(t, pricedFork(0))
	ledger := traffic.NewLedger(r.Topo, 0)
	enter(ledger, r.Decide("prefetch x origin>m>a #1", tb), r.Decide("prefetch x origin>m>b #1", tb))
	stream(r, ledger, "a>m>b", tb/2, 60)
	sum := traffic.Sum(r.Topo, ledger.Days())
	coretest.Equal(t, sum.Cost(), traffic.Cost{Origin: 10, Links: 6 + 2.5, Writes: 5})
	coretest.Equal(t, sum.SiteCost(r.Site("b")), traffic.Cost{Links: 3 + 2.5})
	coretest.Equal(t, sum.LinkCost(r.Link("m>b")), traffic.Cost{Links: 4.5})
}

func TestTheBilledRateIsTheBusierDirectionsPercentile(t *testing.T) {
	r := coretest.NewRegion(t, pricedFork(2))
	ledger := traffic.NewLedger(r.Topo, 0)
	// Of 40 intervals the two busiest are free. So m>a is billed for 2 Mbit/s, and a>m for 3.
	for i, rates := range [][2]int64{{7, 3}, {6, 4}, {2, 5}, {1, 1}} {
		r.Now = coretest.At(0, 0, 5*int64(i))
		stream(r, ledger, "m>a", rates[0]*megabit, 300)
		stream(r, ledger, "a>m>b", rates[1]*megabit, 300)
	}
	endAfter(r, ledger, 40*300)
	span := traffic.Window{From: coretest.Midnight, To: coretest.Midnight + 40*300}
	coretest.List(t, ledger.Peaks().Charges, traffic.PeakCharge{Window: span, Link: r.Link("a>m"), Rate: 3e6, Price: 2})
	coretest.Near(t, ledger.Peaks().CostIn(span), 3*2*12000.0/2592000)
}

func TestATransferIsSpreadOverItsTimeWithinTheSpan(t *testing.T) {
	for name, c := range map[string]struct {
		op                            string
		start, bytes, seconds, warmup int64
		rate                          float64
	}{
		"a stream across two intervals":  {op: "stream", start: 200, bytes: 4 * megabit, seconds: 400, rate: 3e6},
		"a stream that outlasts the run": {op: "stream", start: 800, bytes: 30 * megabit, seconds: 1000, rate: 3e6},
		"a stream from the warm-up":      {op: "stream", bytes: 5 * megabit, seconds: 500, warmup: 400, rate: 1e6},
		"a fill at the path's bandwidth": {op: "fill", start: 300, bytes: 10 * megabit, seconds: 5000, rate: 8e6},
	} {
		t.Run(name, func(t *testing.T) {
			r := coretest.NewRegion(t, pricedFork(1))
			ledger := traffic.NewLedger(r.Topo, time.Duration(c.warmup)*time.Second)
			endAfter(r, ledger, 1)
			r.Now += c.start
			ledger.Add([]model.Decision{r.Decide(c.op+" x origin>m>a", c.bytes)}, []model.Viewing{{Delivered: c.bytes, Duration: c.seconds, Size: c.bytes}})
			endAfter(r, ledger, 900)
			coretest.Near(t, ledger.Peaks().Charges[0].Rate, c.rate)
		})
	}
}

func TestEachPriceHoldsForItsOwnTime(t *testing.T) {
	r := coretest.NewRegion(t, pricedFork(2))
	first, dearer := r.Topo, pricedFork(5)
	dearer.OriginPrice = 100
	r.Reshape(dearer)
	ledger := traffic.NewLedger(r.Topo, 0)
	ledger.Reshape(first, 0)
	stream(r, ledger, "origin>m>a", 2*megabit, 600)
	r.Now += 600
	ledger.Reshape(r.Topo, r.Now)
	stream(r, ledger, "origin>m>a", 3*megabit, 300)
	endAfter(r, ledger, 900)
	coretest.Near(t, traffic.Sum(r.Topo, ledger.Days()).Cost().Origin, (2*10+3*100)*megabit/tb)
	coretest.Near(t, ledger.Peaks().CostIn(traffic.Window{To: r.Now + 1}), (1*2*600+3*5*300)/2592000.0)
}

func TestWhatComesBeforeTheFirstRequestCountsOnlyWithoutAWarmUp(t *testing.T) {
	for warmup, want := range map[time.Duration]int64{0: 100, time.Minute: 0} {
		r := fork(t)
		ledger := traffic.NewLedger(r.Topo, warmup)
		ledger.Open(new(r.Decide("prefetch x origin>m>a", 100)))
		endAfter(r, ledger, 1000)
		endAfter(r, ledger, 2000)
		from, _ := ledger.Span()
		coretest.List(t, []int64{totalsOf(r, ledger).OriginBytes, from}, want, coretest.Midnight+999+int64(warmup.Seconds()))
	}
}
