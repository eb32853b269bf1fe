package sequencer

import (
	"bytes"
	"fmt"
	"testing"

	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/testkit/coretest"
)

const relearnTick = `{"kind":"tick","idle":true,"relearn":true}`

// liveRig has its clock at midnight.
func liveRig(t *testing.T) *rig {
	r := newRig(t, Options{})
	r.gives(request(0), "0 start x a 1B")
	return r
}

func sentBy(source string, seq, seconds int64) string {
	return fmt.Sprintf(`{"source":%q,"seq":%d,"time":@%d,"site":"a","item":"x"}`, source, seq, seconds)
}

func marked(seconds int64) string {
	return fmt.Sprintf(`{"time":@%d,"site":"a","item":"x","history":true}`, seconds)
}

func TestAnEventOverAnHourBehindIsHistoryAndCountsOnce(t *testing.T) {
	r := liveRig(t)
	r.gives(sentBy("late", 1, -3600), "0 start x a 1B")
	r.gives(sentBy("log", 1, -3601))
	r.gives(sentBy("log", 1, -3601))
	r.rejects(`{"time":@-9999,"site":"nowhere","item":"x"}`, "unknown site")
	coretest.Equal(t, r.Counts(), Counts{Accepted: 3, Duplicates: 1, Rejected: 1, Late: 1, History: 1})
	coretest.Equal(t, r.Clock(), coretest.Midnight)
}

func TestTheLastHourOfALogIsHistoryUntilItsSenderCatchesUp(t *testing.T) {
	r := liveRig(t)
	r.gives(sentBy("log", 1, -5000))
	r.gives(sentBy("log", 2, -4000))
	r.gives(sentBy("other", 1, -1000), "0 start x a 1B")
	r.gives(sentBy("log", 3, -10), "0 start x a 1B") // over an hour on
	r.gives(sentBy("log", 4, -1000))
	r.gives(sentBy("log", 5, -1))
	r.arrived = 60
	r.gives(request(60), "60 start x a 1B")
	r.gives(sentBy("log", 6, 30), "60 start x a 1B")
}

func TestNeitherAStragglerNorAnOldRunMakesHistoryOfLateEvents(t *testing.T) {
	r := liveRig(t)
	r.gives(sentBy("log", 1, -3700))
	r.gives(sentBy("log", 2, -600), "0 start x a 1B")
	r.gives(sentBy("log", 3, -3650))
	r.arrived = runPause + 1
	r.gives(sentBy("log", 4, -600), "0 start x a 1B")
}

func TestTheEndOfALiveSessionIsNeverHistory(t *testing.T) {
	r := liveRig(t)
	r.gives(`{"kind":"start","site":"a","item":"x","session":"s"}`, "0 start x a")
	r.gives(`{"kind":"end","time":@-9999,"site":"a","session":"s","history":true}`, "0 end x a 1B")
	r.gives(`{"kind":"start","time":@-9999,"site":"a","item":"x","session":"old"}`)
	r.gives(`{"kind":"end","time":@-9000,"site":"a","session":"old"}`)
	coretest.Equal(t, r.Counts().History, 2)
	coretest.Equal(t, r.OpenSessions(), 0)
}

func TestAVerbatimLogHasNoHistory(t *testing.T) {
	newRig(t, Options{Verbatim: true}).gives(marked(5), "5 start x a")
}

func TestMarkedHistorySetsTheClockOnlyWhenItIsLearnt(t *testing.T) {
	r := newRig(t, Options{})
	r.arrived = day
	r.gives(relearnTick)
	r.gives(marked(500))
	r.gives(marked(100))
	r.rejects(marked(2*day), "marked as history")
	coretest.Equal(t, r.Clock(), 0)
	coretest.Equal(t, r.LatestTime(), coretest.Midnight+500)
	coretest.Equal(t, r.Relearns([]byte(`{"item":"relearn"}`)), false)
	coretest.Equal(t, r.Relearns([]byte(`{"kind":"tick","relearn":true,"region":"other"}`)), false)
	coretest.Equal(t, r.Relearns([]byte(relearnTick)), true)
	r.gives(relearnTick, "500 relearn")
	coretest.Equal(t, r.Relearns([]byte(relearnTick)), false)
	r.gives(relearnTick)
	r.gives(request(510), "510 start x a 1B")
}

func TestTheRelearnEventIsAnIdleTickThatDoesNothingToAnOlderBuild(t *testing.T) {
	r := liveRig(t)
	r.arrived = 100
	event := r.RelearnEvent()
	event.Relearn = false
	text, err := event.AppendJSON(nil)
	coretest.Must(t, err)
	r.gives(string(text))
}

func TestARunAndUnlearntHistoryOutliveARestart(t *testing.T) {
	r := liveRig(t)
	r.gives(sentBy("log", 1, -5000))
	r.gives(sentBy("log", 2, -4000))
	r.gives(marked(50))
	var saved bytes.Buffer
	coretest.Must(t, persist.Save(&saved, r.catalog, r.Sequencer))
	r = newRig(t, Options{})
	coretest.Must(t, persist.Load(&saved, r.catalog, r.Sequencer))
	r.gives(sentBy("log", 3, -1000))
	unlearnt, isMarked := r.Unlearnt()
	coretest.Equal(t, unlearnt == 4 && isMarked, true)
	r.gives(relearnTick, "50 relearn")
}
