package services_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
)

const (
	viewingSegments = 12
	// segmentViewings make a log of three days, of which golden checkpoints cover two.
	segmentViewings, goldenViewings = 144, 96
	pinnedTitle, withdrawnTitle     = "/vod/t3", "/vod/t2"
	goldenSegmentEvents             = 2 + goldenViewings*viewingSegments
)

// segmentLog has two orders and then a viewing every half hour, of 12 segments of 400 MB. Half are for t0, and the rest
// for t1 to t4 in turn. Those at v1 are as a node of the first release reported them, and those at v2 as its ingest did.
func segmentLog() []string {
	messages := []string{
		fmt.Sprintf(`{"kind":"pin","id":"pin","site":"v1","item":%q}`, pinnedTitle+"/360p"),
		fmt.Sprintf(`{"kind":"withdraw","id":"withdrawal","item":%q}`, withdrawnTitle),
	}
	for n := range int64(segmentViewings) {
		title, site := n%2*(1+n/2%4), 1+n/8%2
		for k := range int64(viewingSegments) {
			folder := fmt.Sprintf("/vod/t%d/%s", title, []string{"360p", "720p"}[min(k/2, 1)])
			sender := `"source":"ingest"`
			if site == 1 {
				sender = fmt.Sprintf(`"source":"node-1","title":%q,"segment":%d`, folder, k+2)
			}
			messages = append(messages, fmt.Sprintf(`{%s,"seq":%d,"time":%d,"site":"v%d","item":"%s/%d.ts","size":400000000}`,
				sender, len(messages), coretest.At(0, 0, 30*n)+6*k, site, folder, k+1))
		}
	}
	return messages
}

// The figures of the first two days are those that the release itself showed when it stored these checkpoints.
func TestSegmentsOfTheFirstReleaseKeepTheirCopiesOrdersTotalsAndHistory(t *testing.T) {
	d, log := newDeployment(t, "auto", north), segmentLog()
	d.send(north, log[:goldenSegmentEvents]...)
	d.installGolden("testdata/checkpoints/1/auto-segments", goldenSegmentEvents)
	placer := d.start(placing)
	forecaster := d.start(forecasting)
	placer.shows(goldenSegmentEvents, "events_total", "accepted")
	for name, want := range map[string][2]int64{
		"requests_total": {576, 576}, "hits_total": {327, 314}, "miss_bytes_total": {99.6e9, 104.8e9},
		"writes_total": {233, 254}, "evictions_total": {208, 229}, "site_used_bytes": {10e9, 10e9},
	} {
		placer.shows(want[0], name, "v1")
		placer.shows(want[1], name, "v2")
	}

	// Its first forecast comes before any new request, and so is all from the history.
	resent := log[goldenSegmentEvents-50 : goldenSegmentEvents]
	tick := fmt.Sprintf(`{"kind":"tick","time":%d}`, coretest.At(2, 0, 0))
	d.send(north, resent...)
	last := d.send(north, tick, tick) // the second bears out the leap
	forecaster.shows(last, "region_offset")
	forecaster.shows(1, "forecasts_total")
	demand := d.newestDemand()
	coretest.List(t, slices.Sorted(maps.Keys(demand)), "/vod/t0", "/vod/t1", "/vod/t2", "/vod/t3", "/vod/t4")
	if hourly := demand["/vod/t0"]; hourly < viewingSegments/2 || hourly > 2*viewingSegments || hourly < 2*demand["/vod/t1"] {
		t.Errorf("t0 has had a viewing an hour, and t1 a quarter of that; the requests forecast are %v", demand)
	}

	last = d.send(north, log[goldenSegmentEvents:]...)
	placer.shows(last, "region_offset")
	placer.shows(int64(len(resent)), "events_total", "duplicate")
	placer.shows(segmentViewings*viewingSegments, "requests_total")
	commands := d.commandsFrom(map[string]uint64{"v1": 233 + 208, "v2": 254 + 229})
	if hits, _ := placer.figure("hits_total"); hits-327-314 < (327+314)/2*9/10 || len(commands) == 0 {
		t.Errorf("the third day has %d hits and %d commands", hits-327-314, len(commands))
	}
	for _, line := range commands {
		if strings.Contains(line, "fill "+withdrawnTitle) || (strings.HasPrefix(line, "v1") && strings.Contains(line, pinnedTitle+"/360p")) {
			t.Errorf("%q goes against an order, or stores what was held", line)
		}
	}
}

// newestDemand sums the last forecast over the sites.
func (d *deployment) newestDemand() map[string]float32 {
	records := d.topic(d.config.Names.ForecastsTopic())
	newest := records[len(records)-1]
	envelope, err := schemas.ParseEnvelope(newest.Header)
	coretest.Must(d.t, err)
	rows, err := schemas.ForecastTable.Decode(nil, schemas.Message{Envelope: envelope, Body: newest.Value})
	coretest.Must(d.t, err)
	demand := map[string]float32{}
	for _, row := range rows {
		if row.Kind == schemas.ForecastDemand {
			demand[row.Item] += row.Value
		}
	}
	return demand
}

// commandsFrom lists the commands, and checks that each site's are numbered on from its last.
func (d *deployment) commandsFrom(last map[string]uint64) (lines []string) {
	for _, data := range d.published(schemas.Commands) {
		batch, err := schemas.ParseCommandBatch(data)
		coretest.Must(d.t, err)
		for _, c := range batch.Commands {
			last[batch.Site]++
			coretest.Equal(d.t, c.Sequence, last[batch.Site])
			lines = append(lines, spellCommand(batch.Site, c.Sequence, string(c.Op), c.Item, c.Time))
		}
	}
	return lines
}

func TestSegmentsAreDecidedAlikeThroughRestarts(t *testing.T) {
	d, log := newDeployment(t, "auto", north), segmentLog()[2:]
	for part := range slices.Chunk(log, 500) { // each ends in the middle of a viewing
		d.playAndStop(part)
	}
	d.checkCommands(d.config.Regions[0])
}

func TestAFloodOfJunkIsServedAndForgotten(t *testing.T) {
	for _, name := range []string{"auto", "lru", "pbc", "nac"} {
		t.Run(name, func(t *testing.T) {
			d := newDeployment(t, name, north)
			d.config.Sequence.MaxItems = 400
			messages := sessions(t)[:600]
			for n := range 3000 {
				messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"v1","item":"/junk%d/%d.ts","size":1000}`, workload.DefaultStart+2*24*3600+n, n, n%2))
			}
			last := d.send(north, messages...)
			forecaster, placer := d.start(forecasting), d.start(placing)
			forecaster.shows(last, "region_offset")
			placer.shows(last, "region_offset")
			placer.shows(int64(len(messages)), "requests_total")
			forecaster.shows(0, "events_total", "rejected")
			// The sessions are for 80 titles at two sites.
			if pairs, _ := forecaster.figure("tracked_pairs"); pairs < 60 || pairs > 2*80+400/4+1 {
				t.Errorf("the window has %d pairs", pairs)
			}
			d.checkCommands(d.config.Regions[0])
		})
	}
}
