package services_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"example.com/foresite/internal/region/status"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
)

// toldState waits until the placer of an epoch above the given one has told the state at an offset.
func (d *deployment) toldState(offset, after int64) (state *status.State) {
	d.t.Helper()
	await(d.t, func() string {
		report, err := status.Read(d.t.Context(), d.streams, d.config.Names, north)
		if err != nil || len(report.Regions) == 0 {
			return fmt.Sprint("no region is reported: ", err)
		}
		state = report.Regions[0].State
		if state == nil || state.Offset != offset || state.Epoch <= after || state.CatchingUp {
			return fmt.Sprintf("the state is %+v, and not that of offset %d", state, offset)
		}
		return ""
	})
	return state
}

func TestTheStatusOutlastsThePlacerAndItsCheckpointHasAllOfIt(t *testing.T) {
	d := newDeployment(t, "s3fifo", north)
	placer := d.start(placing)
	last := d.send(north, append(sessions(t),
		`{"kind":"pin","item":"typo","site":"v2"}`, `{"kind":"withdraw","item":"banned","block":true}`, `{"kind":"withdraw","item":"banned"}`,
		`{"kind":"announce","item":"next","requests":500}`, `{"kind":"drain","site":"v2"}`, `{"kind":"health","site":"v2","down":true}`)...)
	placer.shows(last, "region_offset")
	coretest.Must(t, placer.stop())
	before := d.toldState(last, 0)
	coretest.Equal(t, before.Sites[0].Name+" "+before.Sites[0].Condition()+", "+before.Sites[1].Condition(), "v2 down and drained, in service")
	coretest.List(t, before.Pins, status.Pin{Order: status.Order{Item: "typo", Given: before.Clock, Unmatched: true}, Site: "v2"})
	coretest.Equal(t, before.Withdrawals[0].Block, true)
	coretest.Equal(t, before.Announcements[0].Requests, 500)
	coretest.Equal(t, len(before.LastDay.Spans) == 96 && before.LastDay.Saving != nil, true)

	for partition := range bustest.Partitions { // only the checkpoint is left to tell
		_, end, err := d.events.Offsets(t.Context(), partition)
		coretest.Must(t, err)
		coretest.Must(t, d.broker.DeleteRecords(d.events.Name, int32(partition), end))
	}
	d.start(placing)
	after := d.toldState(last, before.Epoch)
	after.Epoch, after.AsOf = before.Epoch, before.AsOf
	if !reflect.DeepEqual(after, before) {
		t.Errorf("after a restart the state is %+v, and was %+v", after, before)
	}
}

func TestAfterAnUpgradeTheLRUIsHeldBackAtFirst(t *testing.T) {
	d, log := newDeployment(t, "nac", north), goldenLog()
	d.send(north, log[:goldenEvents]...)
	d.installGolden("testdata/checkpoints/3/nac", goldenEvents)
	d.start(forecasting)
	d.start(placing)
	day := d.toldState(d.send(north, log[goldenEvents:goldenEvents+3]...), 0).LastDay
	if day.Total.Requests != 3 || day.Saving != nil || !strings.Contains(status.Basis(&day), "held back") {
		t.Errorf("just after the upgrade: %+v", day)
	}
	day = d.toldState(d.send(north, log[goldenEvents+3:]...), 0).LastDay
	coretest.Equal(t, !day.Cold && day.Saving != nil, true)
}
