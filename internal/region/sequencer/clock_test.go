package sequencer

import (
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

const year = 365 * day

func TestALateEventCountsAtTheClock(t *testing.T) {
	r := newRig(t, Options{})
	r.arrived = 100
	r.gives(request(100), "100 start x a 1B")
	r.gives(request(40), "100 start x a 1B")
	r.gives(`{"site":"b","item":"y"}`, "100 start y b 1B")
	r.gives(`{"source":"node-1","seq":1,"time":@-86400,"site":"a","item":"x"}`, "100 start x a 1B")
	coretest.Equal(t, r.Counts(), Counts{Accepted: 4, Late: 2, Stale: 1})
}

func TestAnEventFromTheFutureDoesNotMoveTheClock(t *testing.T) {
	r := newRig(t, Options{})
	r.rejects(request(year), "--trust-times")
	r.gives(request(10), "10 start x a 1B")
	r.gives(request(year), "10 start x a 1B")
	r.gives(request(year), "10 start x a 1B")
	r.gives(request(maxSkew), "120 start x a 1B")
	coretest.Equal(t, r.Counts(), Counts{Accepted: 4, Rejected: 1, Future: 2})

	newRig(t, Options{TrustTimes: true}).gives(request(year), "31536000 start x a 1B")
}

func TestALeapInHistoryWaitsForTheNextEvent(t *testing.T) {
	r := newRig(t, Options{})
	r.arrived = year
	r.gives(request(0), "0 start x a 1B")
	r.gives(request(year))
	r.gives(request(5), "0 start x a 1B", "5 start x a 1B")
	coretest.Equal(t, r.Counts().Future, 1)

	r.gives(request(2000))
	r.gives(request(2001), "900 tick", "1800 tick", "2000 start x a 1B", "2001 start x a 1B")
	r.gives(request(3000))
	coretest.Equal(t, len(r.Flush(nil)), 2)
	coretest.Equal(t, r.Clock(), coretest.Midnight+3000)
}

func TestTheWallClockBearsOutALeapInALiveRegion(t *testing.T) {
	r := newRig(t, Options{})
	r.gives(request(0), "0 start x a 1B")
	r.arrived = 1000
	r.gives(request(1000), "900 tick", "1000 start x a 1B")
}

func TestIdleTicksKeepAsFarBehindAsTheEventsRun(t *testing.T) {
	r := newRig(t, Options{})
	r.gives(idleTick(0))
	r.arrived = 30
	r.gives(request(0), "0 start x a 1B")
	r.arrived = 90
	r.gives(idleTick(90), "60 tick")
	r.gives(idleTick(year), "180 tick")
	coretest.Equal(t, r.Counts().IdleTicks, 2)
}

func TestIdleTicksLeaveHistoryAlone(t *testing.T) {
	r := newRig(t, Options{})
	r.arrived = year
	r.gives(request(0), "0 start x a 1B")
	r.gives(idleTick(year))
	r.gives(request(1), "1 start x a 1B")
}

func TestALiveEventAfterHistoryIsBelievedWhenNothingSpeaksAgainstIt(t *testing.T) {
	r := newRig(t, Options{})
	r.arrived = year
	r.gives(request(0), "0 start x a 1B")
	r.gives(request(year))
	r.arrived += 60
	lines, _ := r.read(idleTick(year + 60))
	coretest.List(t, lines[len(lines)-3:], "863100 tick", "31536000 start x a 1B", "31536060 tick")
}

func TestAFlowFromTheFutureCountsInThePresentMinute(t *testing.T) {
	r := newRig(t, Options{})
	r.gives(request(60), "60 start x a 1B")
	events, err := r.Read(1, coretest.Midnight, withTimes(`{"kind":"flow","link":"a>b","time":@99999,"flows":2}`), nil)
	coretest.Must(t, err)
	coretest.Equal(t, events[0].Minute, coretest.Midnight/60+1)
}
