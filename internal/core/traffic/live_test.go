package traffic_test

import (
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/testkit/coretest"
)

type liveState struct {
	*traffic.Live
	topo *topology.Topology
}

func (s liveState) Persist(c *persist.Codec) { s.Live.Persist(c, s.topo) }

func restored(t *testing.T, r *coretest.Region, live *traffic.Live) *traffic.Live {
	t.Helper()
	next := traffic.NewLive(r.Topo)
	coretest.Restore(t, liveState{live, r.Topo}, liveState{next, r.Topo})
	return next
}

func TestLiveCountsAsALedgerDoesAcrossRestarts(t *testing.T) {
	r := coretest.NewRegion(t, pricedFork(0))
	live := traffic.NewLive(r.Topo)
	add := func(e *model.Event, decisions ...model.Decision) {
		live.Add(e, decisions)
		live = restored(t, r, live)
	}
	add(r.Tick(r.Now), r.Decide("prefetch x origin>m>a #1", 100), r.Decide("prefetch x origin>m>b #1", 100))
	add(r.Request("a", "x", 100), r.Decide("hit x a", 100))
	r.Now++
	within, beyond := r.Watch("a", "x", 500), r.Watch("a", "x", 500)
	add(within, r.Decide("stream x origin>m>a", 100))
	add(beyond, r.Decide("stream x origin>m>a", 100))
	r.Now++
	dearer := pricedFork(0)
	dearer.OriginPrice = 1000
	add(r.Reshape(dearer))
	add(r.End(within, 100))
	add(r.End(beyond, 101))
	coretest.Equal(t, live.Totals(r.Topo).Counts, traffic.Counts{
		Requests: 3, Hits: 1, DeliveredBytes: 301, HitBytes: 100, MissBytes: 301, OriginBytes: 201, WriteBytes: 200, Writes: 2,
	})
	coretest.Near(t, live.Statement().Cost.Origin, 201*10/tb) // a session keeps the prices of its start
}

func TestLiveKeepsThirtyDaysAndStillBillsTheRest(t *testing.T) {
	r := coretest.NewRegion(t, pricedFork(2))
	live := traffic.NewLive(r.Topo)
	play := func(days, megabits int64) {
		for range days * 24 {
			session := r.Watch("a", "x", 12*megabits*megabit)
			live.Add(session, []model.Decision{r.Decide("stream x m>a", session.Size)})
			r.Now += 3600
			live.Add(r.End(session, session.Size), nil)
		}
	}
	play(90, 3)
	coretest.Near(t, live.Statement().Cost.Peak, 3*3*2)
	play(31, 1)
	live.Add(r.Tick(r.Now+3599), nil) // so that the last day's hours have one session's end each
	statement := restored(t, r, live).Statement()
	coretest.Near(t, statement.Monthly.Peak, 1*2)
	coretest.Near(t, statement.Monthly.Links, 30*288*megabit*2/tb)
	if kept := len(live.Books.Meter.Links[r.Link("m>a")]); kept > 30*288 || len(live.Marks) > 25 {
		t.Errorf("%d intervals and %d marks are kept", kept, len(live.Marks))
	}
}

func TestTheBillBeginsWhenPricesCome(t *testing.T) {
	r := fork(t)
	live := traffic.NewLive(r.Topo)
	live.Add(r.Request("a", "x", tb), []model.Decision{r.Decide("stream x origin>m>a", tb)})
	r.Now += 5000
	live.Add(r.Reshape(pricedFork(0)), nil)
	live.Add(r.Request("a", "x", tb), []model.Decision{r.Decide("stream x origin>m>a", tb)})
	coretest.Equal(t, live.Statement().Since, r.Now)
	coretest.Equal(t, live.Statement().Cost, traffic.Cost{Origin: 10, Links: 3})
}
