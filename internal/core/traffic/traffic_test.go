package traffic_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
)

// fork is the region origin - m, with a and b below m.
func fork(t *testing.T) *coretest.Region {
	return coretest.NewRegion(t, coretest.Spec(1000, "origin-m-a", "m-b"))
}

// enter gives every request 30 delivered bytes.
func enter(ledger *traffic.Ledger, decisions ...model.Decision) {
	for i := range decisions {
		ledger.Add(decisions[i:i+1], []model.Viewing{{Delivered: 30}})
	}
}

func TestEachOpMovesItsOwnBytes(t *testing.T) {
	r := fork(t)
	ledger := traffic.NewLedger(r.Topo, 0)
	enter(ledger, r.Decide("fill x origin>m>a", 100), r.Decide("hit x a", 100), r.Decide("stream x a>m>b", 100), r.Decide("evict x a", 100))
	coretest.Equal(t, totalsOf(r, ledger), traffic.Totals{
		Counts: traffic.Counts{
			Requests: 3, Hits: 1, DeliveredBytes: 90, HitBytes: 30, MissBytes: 130, OriginBytes: 100, WriteBytes: 100, Writes: 1,
		},
		LinkBytes: 2*100 + 2*30, BottleneckBytes: 100, MinLinkBytes: 0, // b>m is idle
	})
}

func TestTheQuietestLinkIsNotOneIntoTheOrigin(t *testing.T) {
	r := coretest.NewRegion(t, coretest.Spec(1000, "origin-a"))
	ledger := traffic.NewLedger(r.Topo, 0)
	enter(ledger, r.Decide("fill x origin>a", 100))
	coretest.Equal(t, totalsOf(r, ledger).MinLinkBytes, 100)
}

func TestAMulticastCrossesEachLinkOnce(t *testing.T) {
	for _, c := range []struct {
		name, second  string
		later         int64
		origin, links int64
	}{
		{"one group", "prefetch x origin>m>b #1", 0, 100, 300},
		{"another group", "prefetch x origin>m>b #2", 0, 200, 400},
		{"no group", "prefetch x origin>m>b", 0, 200, 400},
		{"another item", "prefetch y origin>m>b #1", 0, 200, 400},
		{"another second", "prefetch x origin>m>b #1", 1, 200, 400},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := fork(t)
			ledger := traffic.NewLedger(r.Topo, 0)
			enter(ledger, r.Decide("prefetch x origin>m>a #1", 100))
			r.Now += c.later
			enter(ledger, r.Decide(c.second, 100))
			totals := totalsOf(r, ledger)
			coretest.List(t, []int64{totals.MissBytes, totals.OriginBytes, totals.LinkBytes}, 200, c.origin, c.links)
		})
	}
}

func TestACopyPrefetchedInTheSecondOfARequestIsNoHit(t *testing.T) {
	r := fork(t)
	ledger := traffic.NewLedger(r.Topo, 0)
	enter(ledger, r.Decide("prefetch x origin>m>a", 100), r.Decide("hit x a", 100))
	coretest.Equal(t, totalsOf(r, ledger).Hits, 0)

	enter(ledger, r.Decide("prefetch y origin>m>a", 100), r.Decide("evict y a", 100), r.Decide("fill y origin>m>a", 100), r.Decide("hit y a", 100))
	coretest.Equal(t, totalsOf(r, ledger).Hits, 1) // that copy came by a fill

	r.Now++
	enter(ledger, r.Decide("hit x a", 100))
	coretest.Equal(t, totalsOf(r, ledger).Hits, 2)
}

func TestTheWarmUpEndsOnTheSecond(t *testing.T) {
	r := fork(t)
	ledger := traffic.NewLedger(r.Topo, time.Minute)
	for _, second := range []int64{0, 59} {
		r.Now = coretest.Midnight + second
		enter(ledger, r.Decide("hit x a", 100))
	}
	from, to := ledger.Span()
	coretest.List(t, []int64{totalsOf(r, ledger).Requests, to - from}, 0, 0)

	r.Now++
	enter(ledger, r.Decide("hit x a", 100))
	from, to = ledger.Span()
	coretest.List(t, []int64{totalsOf(r, ledger).Requests, from, to}, 1, r.Now, r.Now+1)
}

func TestDaysAreLocalAndLeaveOutGaps(t *testing.T) {
	spec := coretest.Spec(1000, "origin-a")
	spec.Timezone = "Europe/Berlin"
	r := coretest.NewRegion(t, spec)
	ledger := traffic.NewLedger(r.Topo, 0)
	for _, r.Now = range []int64{coretest.At(0, 22, 59), coretest.At(0, 23, 0), coretest.At(1, 22, 0), coretest.At(5, 0, 0)} {
		enter(ledger, r.Decide("hit x a", 100))
	}
	var starts, requests []int64
	for _, day := range ledger.Days() {
		starts, requests = append(starts, day.Start), append(requests, day.Totals(r.Topo).Requests)
	}
	coretest.List(t, starts, coretest.At(-1, 23, 0), coretest.At(0, 23, 0), coretest.At(4, 23, 0))
	coretest.List(t, requests, 1, 2, 1)
}

func TestADayWithoutAMidnightBeginsAtItsFirstSecond(t *testing.T) {
	zone, err := time.LoadLocation("America/Sao_Paulo")
	coretest.Must(t, err)
	start := traffic.Midnight(time.Date(2018, 11, 3, 12, 0, 0, 0, zone), 1)
	coretest.Equal(t, time.Unix(start, 0).In(zone).Format(time.DateTime), "2018-11-04 01:00:00")
}

func TestWatchSeesOnlyTheLinksThatAMulticastAdds(t *testing.T) {
	r := fork(t)
	ledger := traffic.NewLedger(r.Topo, time.Hour)
	var seen []topology.LinkID
	ledger.Watch = func(_ *model.Decision, links []topology.LinkID, _ model.Viewing) { seen = append(seen, links...) }
	enter(ledger, r.Decide("prefetch x origin>m>a #1", 100), r.Decide("prefetch x origin>m>b #1", 100))
	coretest.List(t, seen, r.Link("origin>m"), r.Link("m>a"), r.Link("m>b"))
}

func TestTheLogQuotesNamesAndLeavesOutTheRoutersNews(t *testing.T) {
	r := fork(t)
	var text strings.Builder
	log := traffic.NewLog(&text, r.Topo, nil)
	decisions := []model.Decision{
		r.Decide("prefetch x origin>m #7", 1), r.Decide("adopt y a", 1), r.Decide(`stream =1,"2" origin>m>a`, 1), r.Decide("evict x m", 1),
	}
	coretest.Must(t, errors.Join(log.Write(decisions, r.Catalog.Names()), log.Flush()))
	coretest.Equal(t, text.String(), `time,op,site,item,path,group
1767571200,prefetch,m,x,origin>m,7
1767571200,stream,a,"=1,""2""",origin>m>a,
1767571200,evict,m,x,,
`)
}

func totalsOf(r *coretest.Region, ledger *traffic.Ledger) traffic.Totals {
	return traffic.Sum(r.Topo, ledger.Days()).Totals(r.Topo)
}
