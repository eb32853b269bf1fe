package services_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/forecaster"
)

// newestDemandRows has the demand topic's last snapshot, by horizon, level and names.
func (d *deployment) newestDemandRows() map[string]schemas.Demand {
	records := d.topic(d.config.Names.DemandTopic())
	newest := records[len(records)-1]
	envelope, err := schemas.ParseEnvelope(newest.Header)
	coretest.Must(d.t, err)
	coretest.Equal(d.t, envelope.Snapshot && envelope.Parts == 1 && string(newest.Key) == north, true)
	rows, err := schemas.DemandTable.Decode(nil, schemas.Message{Envelope: envelope, Body: newest.Value})
	coretest.Must(d.t, err)
	named := map[string]schemas.Demand{}
	for _, row := range rows {
		named[fmt.Sprint(row.Horizon, " ", row.Level, " ", row.Site, row.Title, row.Link)] = row
	}
	return named
}

func about[N int64 | float32](t *testing.T, what string, got N, want, share float64) {
	t.Helper()
	if math.Abs(float64(got)-want) > share*want {
		t.Errorf("%s: got %v, want about %v", what, got, want)
	}
}

// viewingsOfOneTitle has a viewer at v1 every ten minutes, who asks for a playlist, an init segment and five segments.
func viewingsOfOneTitle(days int64) (messages []string) {
	for n := range days * 24 * 6 {
		for k, name := range []string{"main.m3u8", "720p/init.mp4", "720p/1.m4s", "720p/2.m4s", "720p/3.m4s", "720p/4.m4s", "720p/5.m4s"} {
			messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"v1","item":"/vod/heat/%s","size":1000}`, coretest.At(0, 0, 10*n)+int64(k), name))
		}
	}
	return append(messages, fmt.Sprintf(`{"kind":"tick","time":%d}`, coretest.At(days, 0, 0)))
}

func TestDemandCountsSessionsOfTitlesUnderEveryPolicy(t *testing.T) {
	for _, policy := range []string{"auto", "lru", "nac"} {
		t.Run(policy, func(t *testing.T) {
			d := newDeployment(t, policy, north)
			d.playAndStop(viewingsOfOneTitle(3))
			rows := d.newestDemandRows()
			coretest.Equal(t, len(rows), 3*4) // and no link
			for _, horizon := range []int64{900, 3600, 86400} {
				for _, name := range []string{"region ", "site v1", "title v1/vod/heat"} {
					row, sessions := rows[fmt.Sprint(horizon, " ", name)], float64(horizon)/600
					coretest.Equal(t, row.Time, coretest.At(3, 0, 0))
					share := 0.1
					if horizon == 900 { // quarters have one viewer and two in turn
						share = 0.4
					}
					about(t, name+" sessions", row.Requests, sessions, share)
					about(t, name+" bytes", row.Bytes, 7000*sessions, share)
					coretest.Equal(t, row.Low < row.Requests && row.Requests < row.High, true)
				}
				coretest.Equal(t, rows[fmt.Sprint(horizon, " site v2")].Requests, 0)
			}
			requests := d.newestDemand()
			coretest.List(t, slices.Collect(maps.Keys(requests)), "/vod/heat")
			about(t, "the forecasts topic's requests", requests["/vod/heat"], 6*6, 0.1)
		})
	}
}

func TestDemandHasTheHorizonsAskedForAndTheLinksThatReport(t *testing.T) {
	d := newDeployment(t, "lru", north)
	var messages []string
	for minute := range int64(121) {
		at := coretest.At(0, 0, minute)
		messages = append(messages, fmt.Sprintf(`{"time":%d,"site":"v1","item":"a"}`, at), fmt.Sprintf(`{"time":%d,"site":"v1","item":"b%d"}`, at, minute%9),
			fmt.Sprintf(`{"kind":"flow","time":%d,"link":"origin>v1","flows":3,"bytes":10}`, at))
	}
	last := d.send(north, messages...)
	p := d.start(func(ctx context.Context, c region.Config) error {
		return forecaster.Run(ctx, forecaster.Config{Config: c, DemandHorizons: []time.Duration{2 * time.Hour}, MaxRows: 1})
	})
	p.shows(last, "region_offset")
	coretest.Must(t, p.stop())
	rows := d.newestDemandRows()
	coretest.Equal(t, len(rows), 1+2+6+1)
	about(t, "the region", rows["7200 region "].Requests, 240, 0.01)
	about(t, "its top title", rows["7200 title v1a"].Requests, 120, 0.2)
	coretest.Equal(t, rows["7200 link origin>v1"], schemas.Demand{
		Level: schemas.DemandLink, Time: coretest.At(0, 2, 0), Horizon: 7200, Link: "origin>v1", Flows: 3, Bytes: 1200,
	})
}

// The checkpoints are all that is left of two days, with a viewing each half hour or a request each ten minutes.
func TestDemandIsForecastFromTheCheckpointsOfEveryLayout(t *testing.T) {
	for version := 1; version <= persist.Version; version++ {
		for _, c := range []struct {
			folder, policy string
			log            []string
			inADay         float64
		}{
			{"auto-segments", "auto", segmentLog()[:goldenSegmentEvents], 48},
			{"nac", "nac", goldenLog()[:goldenEvents], 144},
		} {
			folder := fmt.Sprintf("testdata/checkpoints/%d/%s", version, c.folder)
			t.Run(folder, func(t *testing.T) {
				d := newDeployment(t, c.policy, north)
				d.send(north, c.log...)
				d.installGolden(folder, int64(len(c.log)))
				tick := fmt.Sprintf(`{"kind":"tick","time":%d}`, coretest.At(2, 2, 0))
				last := d.send(north, tick, tick) // the second bears out the leap
				p := d.start(forecasting)
				p.shows(last, "region_offset")
				coretest.Must(t, p.stop())
				about(t, "sessions", d.newestDemandRows()["86400 region "].Requests, c.inADay, 0.3)
			})
		}
	}
}

func TestAForecasterWithNoRightToTheDemandTopicDoesAllElse(t *testing.T) {
	for name, denied := range map[string]kmsg.Key{"to see it": kmsg.Metadata, "to write it": kmsg.Produce} {
		t.Run(name, func(t *testing.T) {
			d := newDeployment(t, "auto", north)
			d.broker.Fault(kfake.Fault{Keys: []kmsg.Key{denied}, Topic: d.config.Names.DemandTopic(), Err: kerr.TopicAuthorizationFailed, Count: -1})
			last := d.send(north, viewingsOfOneTitle(1)...)
			p := d.start(forecasting)
			d.start(placing).shows(last, "region_offset")
			await(t, func() string {
				skipped, _ := p.figure("demand_snapshots_skipped_total")
				if sent, _ := p.figure("forecasts_total"); skipped == 0 || sent == 0 {
					return fmt.Sprintf("%d were skipped, and %d sent on the other topic", skipped, sent)
				}
				return ""
			})
			p.shows(0, "demand_snapshots_total")
		})
	}
}
